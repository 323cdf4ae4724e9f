"""Find a problem class in a `Model`, or say what rules it out."""
