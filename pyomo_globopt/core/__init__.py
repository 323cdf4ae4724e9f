"""What every layer shares: the model as arrays, the outcome, limits and the trace."""
