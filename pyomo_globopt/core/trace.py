"""The record of an algorithm's steps."""

import html
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from .markup import latex, markdown, terminal_width, wrapped
from .model import Model
from .table import Table

_MAX_CELLS = 500_000  # of all tables together
_MAX_HISTORY = 1000
_INDENT = "    "
_PREAMBLE = r"""\documentclass{article}
\setlength{\textwidth}{16cm}\setlength{\oddsidemargin}{0cm}
\setlength{\textheight}{23cm}\setlength{\topmargin}{-1.5cm}
\begin{document}"""


@dataclass(frozen=True)
class Step:
    """One step: a sentence and tables for the reader, and `data` for plots and programs."""

    kind: str
    text: str
    tables: Sequence[Table] = ()
    data: Mapping[str, Any] = field(default_factory=dict)

    def __str__(self) -> str:
        return self.to_text(terminal_width())

    def to_text(self, width: int | None = None, label: str = "") -> str:
        inner = None if width is None else width - len(_INDENT)
        tables = (textwrap.indent(table.to_text(inner), _INDENT) for table in self.tables)
        return "\n".join([*wrapped(label + self.text, width, " " * len(label)), *tables])

    def _repr_html_(self) -> str:
        tables = "".join(
            f'<div style="overflow-x:auto">{table.to_html()}</div>' for table in self.tables
        )
        return f'<div style="white-space:pre-wrap">{html.escape(self.text)}</div>{tables}'


class Trace:
    """A sequence of steps that stops growing at `limit`. It prints to the terminal's width."""

    def __init__(self, limit: int = 1000, solver: str = "") -> None:
        self.solver = solver
        self.limit = limit
        self.steps: list[Step] = []
        self.truncated = False
        # (seconds, bound, best value) over the whole solve, in the user's sense.
        self.history: list[tuple[float, float, float]] = []
        # The model that the algorithm saw, and its answer: the plots draw them.
        self.model: Model | None = None
        self.x: Any = None
        self.status = ""
        # What a solver leaves for one plot, even when the steps are full: "flows", "path", ...
        self.data: dict[str, Any] = {}
        self._cells = 0

    def has_room(self) -> bool:
        """Return whether one more step fits; ask only when there is one to add."""
        self.truncated = len(self.steps) >= self.limit or self._cells >= _MAX_CELLS
        return not self.truncated

    def add(self, kind: str, text: str, *tables: Table, **data: Any) -> None:
        if self.has_room():
            self.steps.append(Step(kind, text, tables, data))
            self._cells += sum(len(table.header) * len(table.rows) for table in tables)

    def add_bounds(self, seconds: float, bound: float, value: float) -> None:
        history = self.history
        if len(history) >= _MAX_HISTORY:
            del history[1::2]
        # Keep points evenly spread in time, so that thinning does not erase the start.
        if len(history) > _MAX_HISTORY // 4 and seconds - history[-2][0] < seconds / _MAX_HISTORY:
            history.pop()
        history.append((seconds, bound, value))

    def of_kind(self, kind: str) -> list[Step]:
        return [step for step in self.steps if step.kind == kind]

    def __len__(self) -> int:
        return len(self.steps)

    def __iter__(self) -> Iterator[Step]:
        return iter(self.steps)

    def __getitem__(self, index: int) -> Step:
        return self.steps[index]

    def __repr__(self) -> str:
        return f"<Trace of {len(self)} steps>"

    def _ending(self) -> list[str]:
        if not self.truncated:
            return []
        advice = " Raise trace_limit to see more." if len(self) >= self.limit else ""
        return [f"The trace stops after {len(self)} steps; the solve went on.{advice}"]

    def __str__(self) -> str:
        return self.to_text(terminal_width())

    def to_text(self, width: int | None = None) -> str:
        """Return the steps as text, in lines of at most `width` characters if that is given."""
        steps = [
            step.to_text(width, f"{k}. ") + ("\n" if step.tables else "")
            for k, step in enumerate(self, 1)
        ]
        ending = [part for line in self._ending() for part in wrapped(line, width)]
        return "\n".join(steps + ending).rstrip()

    def to_markdown(self) -> str:
        """Return the steps as Markdown, with tables as GitHub and notebooks read them."""
        parts = []
        for k, step in enumerate(self, 1):
            parts.append(f"**{k}.** " + "  \n".join(map(markdown, step.text.split("\n"))))
            parts += [table.to_markdown() for table in step.tables]
        return "\n\n".join([*parts, *map(markdown, self._ending())]) + "\n"

    def to_latex(self, document: bool = False) -> str:
        """Return the steps as LaTeX that needs no package.

        Args:
            document: Whether to make a whole document of them, or else a part to `\\input`.
        """
        parts = [r"\begingroup\raggedright"]
        for k, step in enumerate(self, 1):
            text = "\\par\n".join(map(latex, step.text.split("\n")))
            parts.append(rf"\medskip\noindent\textbf{{{k}.}} {text}\par")
            parts += [table.to_latex() for table in step.tables]
        parts += [rf"\medskip\noindent {latex(line)}\par" for line in self._ending()]
        parts.append(r"\endgroup" if self.steps else r"No steps were recorded.\par\endgroup")
        return "\n".join([_PREAMBLE, *parts, r"\end{document}"] if document else parts) + "\n"

    def to_html(self) -> str:
        """Return the steps as a fragment of HTML."""
        steps = "".join(f'<li style="margin:0.5em 0">{s._repr_html_()}</li>' for s in self)
        return f"<ol>{steps}</ol>" + "".join(f"<p>{line}</p>" for line in self._ending())

    _repr_html_ = to_html
