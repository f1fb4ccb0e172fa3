"""Numbers about damage that hold alike for a loading of blocks and for a record."""

# The cap on a damage rate, so that a life of zero over a time of zero does no damage, and is no
# NaN. Its square is still a finite number.
LARGEST_RATE = 1e150

# About how much more than a damage its probability is in error, at β = 5 and a log_std of 0.25.
SENSITIVITY = 20.0

# A share of the damage below this is not worth a warning. It moves a small probability by about a
# tenth, where lives scatter as they usually do.
NOTABLE_SHARE = 0.02
