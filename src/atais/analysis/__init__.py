"""Specs, comparisons, verdicts and their result files."""
