"""YAML text as a document whose values remember their places, and changes to it."""
