"""Local search: ways from a point of a relaxation to a good feasible one. None gives a bound."""
