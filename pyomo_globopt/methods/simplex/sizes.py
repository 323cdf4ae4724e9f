"""How large a model the tableau takes."""

from ...core.model import Model

# Rows, and cells: the tableau is dense, and a pivot touches every cell.
_LIMITS = (1000, 5_000_000)
_EXACT_LIMITS = (50, 5000)  # a fraction costs about a thousand floats, and grows
_HAND_ROWS = 20  # with the next, a tableau that fills a page
_HAND_VARIABLES = 25


def excess(model: Model, exact: bool) -> str | None:
    """Say how the model is too large, if it is."""
    rows = model.row_count
    cells = max(1, rows) * (model.column_count + rows)
    most_rows, most_cells = _EXACT_LIMITS if exact else _LIMITS
    if rows <= most_rows and cells <= most_cells:
        return None
    limit = "the limit with exact=True" if exact else "the limit"
    return (
        f"its tableau has {rows:,} rows and {cells:,} cells, and {limit}"
        f" is {most_rows:,} rows and {most_cells:,} cells; HiGHS has no such limit"
    )


def fits_a_page(model: Model) -> bool:
    """Return whether someone might follow the model's tableaux by hand."""
    return model.row_count <= _HAND_ROWS and model.column_count <= _HAND_VARIABLES
