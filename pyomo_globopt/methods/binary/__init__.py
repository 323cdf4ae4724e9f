"""Polynomials in binaries: enumeration in batches, and a tabu search for a first point."""
