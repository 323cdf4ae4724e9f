"""Trace steps for pieces and boxes, in the user's names and sense."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...core.names import Names, counted
from ...core.run import Run
from ...core.table import Table, cell_text
from ...core.trace import Trace
from ...intervals.functions import Enclosure
from ...search.incumbent import Incumbent
from .cut import Cut
from .family import Family
from .interval_bounds import BOUNDS
from .underestimators import UNDERESTIMATORS, Under

# Where on its piece an underestimator is drawn: more densely at the ends, where it is steep.
_SAMPLES = (1 - np.cos(np.linspace(0, np.pi, 33)))[:, None] / 2
NOTES = 256  # nodes of a round whose region is spelled out
ROUNDS = 60  # whose surviving boxes are kept for drawing
BOX_CELLS = 4000  # boxes times variables that are kept of one round
_ROWS = 24  # of a table: the thesis's 16 pieces fit, and so does the table on a screen
_DRAWN = 1024  # pieces: more are finer than a picture's pixels
_SIDES = 4  # of a box that a note spells out


class Boxes(NamedTuple):
    name: str
    boxes: Floats
    on: Enclosure
    bound: Floats
    monotone: Bools
    shrunk: Floats


def span(low: float, high: float) -> str:
    """Write an interval with enough digits to tell its ends apart."""
    digits = next((d for d in range(6, 17) if cell_text(low, d) != cell_text(high, d)), 5)
    if digits > 6 or low == high:
        digits += 1
    return f"[{cell_text(low, digits)}, {cell_text(high, digits)}]"


def region(columns: Ints, box: Floats, names: Names) -> str:
    sides = [
        f"{names.variable(j)} "
        + (f"= {cell_text(low)}" if low == high else f"in {span(low, high)}")
        for j, (low, high) in zip(columns[:_SIDES], box.T, strict=False)
    ]
    if len(columns) > _SIDES:
        sides.append("...")
    return ", ".join(sides)


def pieces(
    trace: Trace,
    name: str,
    family: Family,
    cut: Cut,
    under: Under,
    bound: Floats,
    incumbent: Incumbent,
    run: Run,
) -> None:
    """Record a round: each piece that is kept, and the runs of pieces that are not."""
    a, b, on, members, names = cut.a, cut.b, cut.on, cut.members, family.names
    columns, order = family.columns[0, members], np.lexsort((a, members))
    kept = bound < incumbent.cutoffs[family.parts[members]]
    monotone = on.defined & ((on.gradient[0, 0, 0] >= 0) | (on.gradient[1, 0, 0] <= 0))
    reasons = np.select(
        [kept, on.empty, bound == math.inf, monotone & (name == "kbbm")],
        ["kept", "discarded: undefined", "discarded: infeasible", "discarded: monotone"],
        "discarded",
    )
    rows: list[list[object]] = []
    few = len(order) <= _ROWS
    for _, run_of in itertools.groupby(order, lambda i: (columns[i], i if few or kept[i] else -1)):
        first, *others = group = list(run_of)
        last, least = group[-1], run.shown(bound[group].min())
        where = f"{names.variable(columns[first])} in {span(a[first], b[last])}"
        figures = [under.k[first], under.where[first], run.shown(under.least[first])]
        if others or not on.defined[first] or not np.isfinite(figures).all():
            figures = [None] * 3
        fate = f"{len(group)} pieces discarded" if others else str(reasons[first])
        rows.append([where, *figures, least if math.isfinite(least) else None, fate])
        if len(rows) > _ROWS:
            break
    side, best = ("over", "max") if run.maximize else ("under", "min")
    kind = UNDERESTIMATORS[name]
    table = Table(
        ["piece", kind.parameter, "x*", f"{best} {kind.symbol}", "bound", "fate"],
        rows[:_ROWS],
        f"The first {_ROWS} rows:" if len(rows) > _ROWS else "",
    )
    text = f"{kind.title} puts {kind.symbol} {side} f on {counted(len(a), 'piece')}"
    text += f" and keeps {int(kept.sum())}."
    if math.isfinite(incumbent.value):
        text += f" The best value is {cell_text(run.shown(incumbent.value), 9)}."
    if not trace.of_kind("pieces"):
        text = f"{_definitions(name, run)}\n{text}"
    drawn = order[:_DRAWN]
    x, y = (array.T[drawn] for array in _sampled(name, family, cut, under.k))
    data = {"x": x, "y": -y if run.maximize else y, "kept": kept[drawn], "column": columns[drawn]}
    trace.add("pieces", text, table, **data)


def _definitions(name: str, run: Run) -> str:
    """Say what the symbols of the tables of pieces stand for."""
    kind = UNDERESTIMATORS[name]
    side, best, sign = ("over", "greatest", "+") if run.maximize else ("under", "least", "-")
    top = "the chord of f" if kind.on_chord else "f(x)"
    curvature = "f''" if kind.on_chord != run.maximize else "-f''"
    text = (
        "Let f be the objective, or its terms in one variable x. On a piece "
        f"[a, b], {kind.parameter} is a number no less than 0 or than {curvature} anywhere on it, "
        f"and {kind.symbol}(x) = {top} {sign} {kind.parameter} (x - a)(b - x) / 2. Then "
        f"{kind.symbol} lies {side} f, so its {best} value, at x*, is a bound."
    )
    if name == "kbbm":
        text += " The slopes and the range of f on the piece may give a better one."
    return f"{text} A piece is kept if its bound can beat the best value."


def _sampled(name: str, family: Family, cut: Cut, k: Floats) -> tuple[Floats, Floats]:
    """Return points on each underestimator, or on the natural bound where there is none."""
    x = (1 - _SAMPLES) * cut.a + _SAMPLES * cut.b
    if not UNDERESTIMATORS[name].on_chord:
        found = family.at(x.reshape(1, -1), np.tile(cut.members, len(x)), order=2)
        top = found.value[0, 0].reshape(x.shape)
    else:
        left, right = cut.both_ends(cut.at.value[0, 0])
        top = (1 - _SAMPLES) * left + _SAMPLES * right
    y = top - 0.5 * k * (x - cut.a) * (cut.b - x)
    return x, np.where(cut.on.defined & np.isfinite(y).all(axis=0), y, cut.on.value[0, 0])


def curve(
    trace: Trace, name: str, turns: int, on_curve: float, incumbent: Incumbent, run: Run
) -> None:
    """Record what one of Aliénor's curves gave."""
    text = f"Aliénor: KBBm follows the {name} curve, of about {turns} swings, "
    if math.isfinite(on_curve):
        found, best = (cell_text(run.shown(value), 9) for value in (on_curve, incumbent.value))
        text += f"and finds {found} on it. After a local search the best value is {best}."
    else:
        text += "and finds no feasible point on it."
    trace.add("curve", f"{text} A bound along the curve holds only on the curve.")


def boxes(
    trace: Trace, shown: Boxes, family: Family, members: Ints, incumbent: Incumbent, run: Run
) -> None:
    """Record how one box is bounded, or what the tests do to several."""
    low = shown.bound < incumbent.cutoffs[family.parts[members]]
    gone = low & (shown.shrunk[0] > shown.shrunk[1]).any(axis=0)
    smaller = low & ~gone & (shown.shrunk != shown.boxes).any(axis=(0, 1))
    form = BOUNDS[shown.name].title
    if len(members) > 1:
        newton = BOUNDS[shown.name].order == 2
        tests = "monotonicity and Newton tests" if newton else "monotonicity test"
        text = f"Of {len(members):,} boxes, {form} rules out {int((~low).sum()):,}."
        text += f" Discarded by the {tests}: {int(gone.sum()):,}; shrunk: {int(smaller.sum()):,}."
        trace.add("boxes", text)
        return
    gradient = shown.on.gradient[:, 0, :, 0]
    gradient = -gradient[::-1] if run.maximize else gradient
    rows = [
        [family.names.variable(j), span(*side), span(*slope), "monotone" if monotone else ""]
        for j, side, slope, monotone in zip(
            family.columns[:_ROWS, members[0]],
            shown.boxes[:, :, 0].T,
            gradient.T,
            shown.monotone[:, 0],
            strict=False,
        )
    ]
    text = f"On this box {form} gives the bound {cell_text(run.shown(shown.bound[0]), 9)}."
    if shown.bound[0] == math.inf:
        text = "This box holds no feasible point."
    caption = f"The first {_ROWS} variables:" if family.size > _ROWS else ""
    trace.add("boxes", text, Table(["variable", "range", "gradient", "test"], rows, caption))
