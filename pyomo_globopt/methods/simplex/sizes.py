"""How large a model the tableau takes."""

from ...core.model import Model

_MOST_ROWS, _MOST_CELLS = 1000, 5_000_000
_MOST_EXACT_ROWS, _MOST_EXACT_CELLS = 50, 5000
_HAND_ROWS, _HAND_VARIABLES = 20, 25


def excess(model: Model, exact: bool) -> str | None:
    """Say how the model is too large, if it is."""
    rows = model.row_count
    cells = max(1, rows) * (model.column_count + rows)
    limits = (_MOST_EXACT_ROWS, _MOST_EXACT_CELLS) if exact else (_MOST_ROWS, _MOST_CELLS)
    if rows <= limits[0] and cells <= limits[1]:
        return None
    return (
        f"its tableau has {rows:,} rows and {cells:,} cells, and the limit"
        + " with exact=True" * exact
        + f" is {limits[0]:,} rows and {limits[1]:,} cells; HiGHS has no such limit"
    )


def fits_a_page(model: Model) -> bool:
    """Return whether someone might follow the model's tableaux by hand."""
    return model.row_count <= _HAND_ROWS and model.column_count <= _HAND_VARIABLES
