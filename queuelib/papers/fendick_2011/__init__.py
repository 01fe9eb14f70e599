"""Fendick (2011): a Gaussian fluid queue with autocorrelated input."""
