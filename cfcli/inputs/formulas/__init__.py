"""Formulas: their syntax, their dimensions, and the temperatures in them."""
