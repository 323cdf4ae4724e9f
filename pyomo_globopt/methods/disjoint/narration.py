"""The trace's steps, in the model's names and sense."""

from collections.abc import Iterable
from itertools import islice, pairwise

from ...core.arrays import Floats
from ...core.run import Run
from ...core.table import Table, cell_text
from .block import Block
from .descent import Descent
from .interfaces import Estimate

_NAMED = 6  # items of a list in a sentence
_ROWS = 24  # of a table


def _caption(count: int) -> str:
    return f"The first {_ROWS} of {count}:" if count > _ROWS else ""


def _figure(value: float, run: Run) -> str:
    return cell_text(run.shown(value), 7)


def _variables(block: Block) -> str:
    return listed(map(block.names.variable, range(block.polytope.size)))


def start(descent: Descent, value: float, run: Run) -> None:
    if (trace := run.tracing()) is None:
        return
    if not descent.problem.products.nnz:
        trace.add("blocks", f"The part in {_variables(descent.x)} is linear: one LP solves it.")
        return
    trace.add(
        "blocks",
        f"The objective is x'Cy + p'x + q'y, where x stands for ({_variables(descent.x)}) and y "
        f"for ({_variables(descent.y)}). These two blocks share no row. "
        "With either fixed the problem is an LP, so some optimum is a pair of vertices.",
    )
    text = f"LPs on each block in turn reach a local optimum of value {_figure(value, run)}."
    trace.add("descent", text, value=run.shown(value))


def linearised(descent: Descent, method: str, size: str, found: Estimate, run: Run) -> None:
    if (trace := run.tracing()) is None:
        return
    text = (
        "The PPBA: each constraint on x is multiplied by each on y"
        if method == "tensor"
        else "The bounds of each product's two variables are multiplied"
    )
    text += (
        f", and each product x_i y_j becomes a variable W_ij. That LP has {size}, and gives "
        f"the {method} bound {_figure(found.bound, run)}."
    )
    tables = []
    if found.x is not None and found.y is not None and found.error is not None:
        name, size_x = descent.problem.names.variable, len(found.x)
        errors = [None] * size_x + [round(abs(error), 9) for error in found.error]
        values = [*found.x, *found.y]
        symbols = [f"x_{i + 1}" for i in range(size_x)] + [
            f"y_{j + 1}" for j in range(len(found.y))
        ]
        rows = [
            [name(j), symbols[j], round(values[j], 9), errors[j]]
            for j in range(len(values))[:_ROWS]
        ]
        header = ["variable", "symbol", "value in the LP", "error of W in its products"]
        tables.append(Table(header, rows, _caption(len(values))))
    trace.add("relaxation", text, *tables, bound=run.shown(found.bound))


def decomposed(descent: Descent, xi: Floats, found: Estimate, run: Run) -> None:
    if (trace := run.tracing()) is None or found.y is None:
        return
    block, best = descent.y, "greatest" if run.maximize else "least"
    rows: list[list[object]] = []
    for j in range(len(found.y))[:_ROWS]:
        shift = f" - {cell_text(block.lower[j])}".replace("- -", "+ ") if block.lower[j] else ""
        value = round(found.y[j] - block.lower[j], 9)
        own, total = descent.problem.q[j], round(run.shown(xi[j]), 7)
        product = round(total - run.shown(own), 7)
        rows.append([block.names.variable(j) + shift, product, run.shown(own), total, value])
    constant = round(run.shown(xi[-1]), 7)
    rows.append(["1", constant, 0, constant, 1])
    text = (
        "The PBAR: let h_j be y_j less its lower bound, and h_0 = 1. The objective is the sum of "
        "h_j (c_j(x) + q_j), with each c_j linear and q_0 = 0. No h_j is negative, so c_j(x) may "
        f"give way to its {best} value xi_j, which one LP on x finds. A last LP, on y, with the "
        f"costs xi_j + q_j gives the decomposed bound {_figure(found.bound, run)}."
    )
    header = ["h_j", "xi_j", "q_j", "xi_j + q_j", "h_j in the last LP"]
    table = Table(header, rows, _caption(len(found.y)))
    trace.add("relaxation", text, table, bound=run.shown(found.bound))


def penalties(bounds: list[float], run: Run) -> None:
    if (trace := run.tracing()) is None or len(bounds) < 2:
        return
    rows: list[list[object]] = [[0, run.shown(bounds[0]), None]]
    rows += [[k, run.shown(b), b - a] for k, (a, b) in enumerate(pairwise(bounds), 1)]
    text = (
        "Penalties on the rows that the PBAR leaves out move cost between its terms h_j c_j(x). "
        "The same small LPs then give a better bound, and each one is valid."
    )
    table = Table(["step", "bound", "gain"], rows, digits=7)
    trace.add("penalties", text, table, bounds=[run.shown(bound) for bound in bounds])


def split_root(method: str, bound: float, iterations: int, run: Run) -> None:
    if (trace := run.tracing()) is None:
        return
    text = (
        "The PPBA: each constraint on x is multiplied by each on y."
        if method == "tensor"
        else "That is far off, so the products must also form a positive semidefinite matrix."
    )
    text += f" After {iterations} iterations the {method} bound is {_figure(bound, run)}."
    trace.add("relaxation", text, bound=run.shown(bound))


def cut(block: Block, vertex: Floats, level: float, run: Run) -> None:
    if (trace := run.tracing()) is None:
        return
    where = listed(f"{block.names.variable(j)} = {cell_text(v, 4)}" for j, v in enumerate(vertex))
    trace.add(
        "cut",
        f"No point near ({where}) beats {_figure(level, run)}: that corner is cut off, "
        "and later bounds stop at that level.",
    )


def listed(items: Iterable[str]) -> str:
    """Join the first few items."""
    first = list(islice(items, _NAMED + 1))
    return ", ".join([*first[:_NAMED], "..."] if len(first) > _NAMED else first)
