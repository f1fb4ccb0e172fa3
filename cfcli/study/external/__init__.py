"""Calling a case's external program, and running the analyses that depend on it."""
