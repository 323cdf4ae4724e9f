"""Spatial branch and bound for models with a quadratic objective and quadratic rows."""
