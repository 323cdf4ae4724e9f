"""What the simplex method and Karmarkar's method share: the standard form, and its proofs."""
