"""Bound tightening: ways to shrink a box and keep a best point in it."""
