"""Proofs of convexity and concavity, with rounding accounted for: start at `concavity`."""
