"""Many critical locations of one part, each of which is assessed by the same model."""
