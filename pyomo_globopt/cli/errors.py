"""The error that the command reports in one line."""


class BadInput(Exception):
    """The user's mistake, in words that say where it is."""
