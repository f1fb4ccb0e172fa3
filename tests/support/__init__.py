"""Builders of cases, and the independent computations that tests compare with."""
