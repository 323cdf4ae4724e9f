"""Proved global minima of a function on a box: KBBm, Aliénor and interval branch and bound."""
