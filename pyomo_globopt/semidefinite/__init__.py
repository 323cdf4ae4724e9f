"""The semidefinite bound on a quadratic over a polytope. Start at `relaxation`."""
