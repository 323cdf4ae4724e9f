"""Axial transport with any number of indices."""
