"""From a `Model` to a verified `Outcome`: reduce, choose a method, solve, restore, verify."""
