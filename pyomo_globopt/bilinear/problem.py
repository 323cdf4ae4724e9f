"""A disjoint bilinear program."""


class Disjoint:
    """Minimise x'Cy + p'x + q'y over two polytopes."""
