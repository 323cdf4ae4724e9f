"""Outward-rounded arithmetic and derivatives over batches of boxes: start at `functions`."""
