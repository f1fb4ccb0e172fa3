"""Finding and running many cases at once."""
