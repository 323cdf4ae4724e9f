"""Concave minimisation on a polytope."""
