"""Fendick (2011): a Gaussian fluid queue with autocorrelated input.

gmsi        the net input: Theorem 1, Corollary 1 and Propositions 1-3
reflection  from net input to queue: eq. 5.1
transient   the law of the queue's length: Theorems 3 and 4, and Corollary 7
"""
