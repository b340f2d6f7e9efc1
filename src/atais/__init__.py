"""Bayesian model comparison when the noise level is unknown."""

__version__ = "0.1.0"
