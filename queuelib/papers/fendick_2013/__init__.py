"""Fendick (2013): queues with censored demand and autoregressive net input."""
