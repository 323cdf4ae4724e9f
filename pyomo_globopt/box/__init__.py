"""Global minima of a function on a box."""
