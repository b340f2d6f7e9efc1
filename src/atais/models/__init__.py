"""Model components, noise models and their compiled kernels."""
