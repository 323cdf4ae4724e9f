"""One folder for each method: how it finds its problem in a `Model`, solves it, and tells of it."""
