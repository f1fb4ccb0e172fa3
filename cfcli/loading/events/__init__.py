"""Loads that come as random events, for any model."""
