"""The numba kernels that draw samples. Importing a module here imports numba, so do it late."""
