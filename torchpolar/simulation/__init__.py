"""Monte Carlo measurement of error rates."""
