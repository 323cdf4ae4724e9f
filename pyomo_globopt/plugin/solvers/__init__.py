"""One file per solver name: its options, and the way to its algorithm."""
