"""Tracing of NumPy arithmetic into a graph, and all that is worked out from such a graph."""
