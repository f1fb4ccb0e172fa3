"""The mode and the posterior distribution of the constants of a fitted law."""
