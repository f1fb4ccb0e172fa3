"""One module for each `method` that an analysis may name."""
