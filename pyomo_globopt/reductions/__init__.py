"""Rewrites from a `Model` to a simpler one, each with its way back. `chain` puts them in order."""
