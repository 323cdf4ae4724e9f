"""Karmarkar's projective method."""
