"""A small table that prints as text, HTML or CSV."""

import csv
import html
import io
import math
import numbers
from collections.abc import Collection, Sequence
from dataclasses import dataclass

_TABLE_STYLE = "border-collapse:collapse;margin:0.4em 0;font-variant-numeric:tabular-nums"
_CELL_STYLE = "border:1px solid #bbb;padding:0.15em 0.6em"
_MARK_STYLE = ";background:#ffe9a8;color:#000;font-weight:bold"


def cell_text(cell: object, digits: int = 6) -> str:
    """Return a cell as a reader expects it: short floats, exact fractions, nothing for None."""
    if cell is None:
        return ""
    if isinstance(cell, numbers.Real) and not isinstance(cell, numbers.Rational):
        value = float(cell) + 0.0  # no minus zero
        return f"{value:.0f}" if value.is_integer() and abs(value) < 1e12 else f"{value:.{digits}g}"
    return str(cell)


@dataclass(frozen=True)
class Table:
    """Rows of names and numbers. `marked` holds the (row, column) of cells to stand out."""

    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    caption: str = ""
    marked: Collection[tuple[int, int]] = ()
    digits: int = 6

    def _alignments(self) -> list[str]:
        """Return left for each column that holds only words, and right for the others."""
        return [
            "right" if any(isinstance(row[k], numbers.Number) for row in self.rows) else "left"
            for k in range(len(self.header))
        ]

    def __str__(self) -> str:
        body = [
            [
                ("[{}]" if (i, k) in self.marked else "{}").format(cell_text(cell, self.digits))
                for k, cell in enumerate(row)
            ]
            for i, row in enumerate(self.rows)
        ]
        widths = [max(map(len, column)) for column in zip(self.header, *body, strict=True)]
        pads = [str.rjust if side == "right" else str.ljust for side in self._alignments()]
        lines = [
            "  ".join(pad(text, w) for text, w, pad in zip(row, widths, pads, strict=True)).rstrip()
            for row in (self.header, ["-" * width for width in widths], *body)
        ]
        return "\n".join([self.caption, *lines] if self.caption else lines)

    def to_html(self) -> str:
        styles = [f"{_CELL_STYLE};text-align:{side}" for side in self._alignments()]

        def line(tag: str, i: int, row: Sequence[object]) -> str:
            cells = (
                f'<{tag} style="{styles[k]}{_MARK_STYLE * ((i, k) in self.marked)}">'
                f"{html.escape(cell_text(cell, self.digits))}</{tag}>"
                for k, cell in enumerate(row)
            )
            return f"<tr>{''.join(cells)}</tr>"

        caption = f"<div><i>{html.escape(self.caption)}</i></div>" if self.caption else ""
        body = "".join(line("td", i, row) for i, row in enumerate(self.rows))
        return f'{caption}<table style="{_TABLE_STYLE}">{line("th", -1, self.header)}{body}</table>'

    def to_csv(self) -> str:
        out = io.StringIO()
        rows = (self.header, *self.rows)
        csv.writer(out, lineterminator="\n").writerows(map(_csv_cell, row) for row in rows)
        return out.getvalue()


def _csv_cell(cell: object) -> object:
    if isinstance(cell, float) and math.isinf(cell):
        cell = str(cell)
    # A spreadsheet would run such a name as a formula; the apostrophe keeps it text.
    if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")):
        return "'" + cell
    return cell
