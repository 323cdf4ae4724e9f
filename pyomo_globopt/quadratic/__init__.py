"""Spatial branch and bound for quadratic objectives and rows."""
