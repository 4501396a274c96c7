"""Probability theory on plain arrays: moments, covariances and quadratic forms in, laws out."""
