"""The simplex method and Karmarkar's projective method."""
