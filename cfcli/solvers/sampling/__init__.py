"""Plain, importance and subset sampling, and the statistics of their samples."""
