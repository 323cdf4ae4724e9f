"""Exact linear rewrites of abs, min, max, floor, ceil, Expr_if and products with a binary."""
