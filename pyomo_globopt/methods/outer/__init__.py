"""Outer approximation, for convex models with or without integers."""
