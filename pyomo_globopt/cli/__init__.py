"""The `pyomo-globopt` command."""

from .program import main

__all__ = ["main"]
