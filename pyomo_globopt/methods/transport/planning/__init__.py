"""Transport inside a larger linear model: side rows, balance rows, extra columns, whole units."""
