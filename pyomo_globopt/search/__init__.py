"""The branch-and-bound loop that every solver shares."""
