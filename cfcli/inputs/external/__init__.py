"""The section `external`: a program of the user's, whose outputs become variables."""
