"""Priors, targets, the methods and their result. Knows nothing of stars."""
