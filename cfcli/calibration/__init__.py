"""Fitting a law to test data."""
