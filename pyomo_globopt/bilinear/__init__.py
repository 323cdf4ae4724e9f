"""Disjoint bilinear programs."""
