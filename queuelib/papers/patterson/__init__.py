"""Patterson: regression estimates of the input to an M(t)/G/inf system."""
