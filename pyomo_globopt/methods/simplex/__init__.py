"""The simplex method on a tableau, and branch and bound over it."""
