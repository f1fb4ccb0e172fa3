"""The numba kernels that run a graph. Importing a module here imports numba, so do it late."""
