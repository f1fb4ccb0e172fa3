"""Distributions whose parameters are variables or formulas.

`reading` looks the parameters up, and `standard_form` makes the variable a function of them and of
one random input of its own.
"""
