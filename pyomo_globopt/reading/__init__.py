"""Pyomo model to `Model`."""
