"""Gaussian processes of a program's outputs, the choice of its calls, and the doubt left."""
