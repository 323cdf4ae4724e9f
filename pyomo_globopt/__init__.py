"""Pyomo solvers that find a model's structure. Importing this package registers them."""

from ._version import __version__
from .plugin.registry import register as _register

__all__ = ["__version__"]

_register()
