"""A small table that prints as text, HTML, Markdown, LaTeX or CSV."""

import csv
import html
import io
import math
import numbers
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import zip_longest

from .markup import latex, markdown, terminal_width, wrapped

_GAP = 2  # spaces between columns
_PROSE = 24  # characters: a column of sentences is not wrapped narrower than this
_PAGE = 92, 45  # the characters across, and the lines down, that fit on paper in small type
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

    def _texts(self) -> list[list[str]]:
        """Return the header and the rows as text."""
        return [[cell_text(cell, self.digits) for cell in row] for row in (self.header, *self.rows)]

    def __str__(self) -> str:
        return self.to_text(terminal_width())

    def to_text(self, width: int | None = None) -> str:
        """Return the table within `width`: sentences wrap, and other columns go on below."""
        texts, sides = self._texts(), self._alignments()
        for i, k in self.marked:
            texts[i + 1][k] = f"[{texts[i + 1][k]}]"
        cells, widths, panels = _fitted(texts, width)
        cells.insert(1, [["-" * size] for size in widths])
        pads = [str.rjust if side == "right" else str.ljust for side in sides]
        blocks = [
            "\n".join(
                (" " * _GAP).join(pads[k](text, widths[k]) for k, text in line).rstrip()
                for row in cells
                for line in _lines(row, panel)
            )
            for panel in panels
        ]
        caption = wrapped(self.caption, width) if self.caption else []
        return "\n".join([*caption, "\n\n".join(blocks)])

    def to_markdown(self) -> str:
        rows = [[markdown(text) for text in row] for row in self._texts()]
        for i, k in self.marked:
            rows[i + 1][k] = rows[i + 1][k] and f"**{rows[i + 1][k]}**"
        rows.insert(1, ["---:" if side == "right" else ":---" for side in self._alignments()])
        caption = [markdown(self.caption), ""] if self.caption else []
        return "\n".join([*caption, *(f"| {' | '.join(row)} |" for row in rows)])

    def to_latex(self) -> str:
        """Return plain tabulars, cut so that each fits on a page. A marked cell is boxed."""
        cells, _, panels = _fitted(self._texts(), _PAGE[0])
        sides, marks = self._alignments(), {(i + 1, k) for i, k in self.marked}
        parts = [rf"\noindent\emph{{{latex(self.caption)}}}\par\nobreak"] if self.caption else []
        for panel in panels:
            header, *rows = (
                [
                    " & ".join(_latex_cell(text, (i, k) in marks) for k, text in line) + r" \\"
                    for line in _lines(row, panel)
                ]
                for i, row in enumerate(cells)
            )
            lines = [line for row in rows for line in row]
            columns = "".join(sides[k][0] for k in panel)
            for first in range(0, len(lines) or 1, _PAGE[1]):
                parts += [
                    r"\smallskip\noindent{\footnotesize\setlength{\tabcolsep}{4pt}%",
                    rf"\begin{{tabular}}{{{columns}}}\hline",
                    *header,
                    r"\hline",
                    *lines[first : first + _PAGE[1]],
                    r"\hline\end{tabular}}\par\smallskip",
                ]
        return "\n".join(parts)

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


def _fitted(
    texts: list[list[str]], width: int | None
) -> tuple[list[list[list[str]]], list[int], list[list[int]]]:
    """Return each cell's lines, each column's width, and groups of columns that fit in `width`.

    Every group starts with the first column, which names the rows.
    """
    cells = [[[text] for text in row] for row in texts]
    widths = [max(map(len, column)) for column in zip(*texts, strict=True)]
    if width is None or not widths:
        return cells, widths, [list(range(len(widths)))]
    widest = widths.index(max(widths))
    excess = sum(widths) + _GAP * (len(widths) - 1) - width
    if excess > 0 and widths[widest] > _PROSE:
        for row, text in zip(cells, texts, strict=True):
            row[widest] = wrapped(text[widest], max(_PROSE, widths[widest] - excess))
        widths[widest] = max(len(line) for row in cells for line in row[widest])
    panels = [[0]]
    for k in range(1, len(widths)):
        if len(panels[-1]) > 1 and sum(widths[j] + _GAP for j in panels[-1]) + widths[k] > width:
            panels.append([0])
        panels[-1].append(k)
    return cells, widths, panels


def _lines(row: list[list[str]], panel: list[int]) -> list[list[tuple[int, str]]]:
    """Return the printed lines of one row, as (column, text) pairs."""
    lines = zip_longest(*(row[k] for k in panel), fillvalue="")
    return [list(zip(panel, line, strict=True)) for line in lines]


def _latex_cell(text: str, is_marked: bool) -> str:
    return rf"\fbox{{{latex(text)}}}" if is_marked and text else latex(text)


def _csv_cell(cell: object) -> object:
    if isinstance(cell, float) and math.isinf(cell):
        cell = str(cell)
    # A spreadsheet would run such a name as a formula; the apostrophe keeps it text.
    if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")):
        return "'" + cell
    return cell
