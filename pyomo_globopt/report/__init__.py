"""Explanations, comparisons and reports."""
