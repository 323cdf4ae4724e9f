"""What a solve costs besides its algorithm: reading, finding structure, and the child process."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.timing import HierarchicalTimer

from benchmarks.harness import print_header, print_row, print_versions, time_solve

LIMIT = 2.0


def products(x: list[Any], weight: Callable[[], float]) -> Any:
    return sum(weight() * a * b for k, a in enumerate(x) for b in x[k:])


def square(x: list[Any], weight: Callable[[], float]) -> Any:
    return sum(weight() * a for a in x) ** 2


def sines(x: list[Any], weight: Callable[[], float]) -> Any:
    return sum(pyo.sin(weight() * a) for a in x)


def knapsack() -> Any:
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(4), domain=pyo.Binary)
    model.room = pyo.Constraint(expr=sum((j + 3) * model.x[j] for j in model.x) <= 10)
    model.goal = pyo.Objective(expr=-sum((j * j + 7) * model.x[j] for j in model.x))
    return model


def main() -> None:
    print_versions()
    columns = ["objective", "variables", "to read", f"then, with a limit of {LIMIT:g}", "status"]
    print_header("Seconds", columns)
    sizes = {products: (316, 1000), square: (20_000, 200_000), sines: (20_000, 200_000)}
    for objective, counts in sizes.items():
        for count in counts:
            model = pyo.ConcreteModel()
            model.x = pyo.Var(range(count), bounds=(-1, 1))
            weight = np.random.default_rng(0).standard_normal
            model.goal = pyo.Objective(expr=objective(list(model.x.values()), weight))
            results = pyo.SolverFactory("globopt").solve(
                model, timer=(timer := HierarchicalTimer()), time_limit=LIMIT, load_solutions=False
            )
            seconds = [timer.get_total_time(step) for step in ("read", "solve")]
            print_row([objective.__name__, count, *seconds, results.solver.termination_message])
    print_header("A knapsack of four items, handed to HiGHS", ["solve", "seconds"])
    print_row(["first", time_solve("globopt", knapsack)])
    print_row(["later", time_solve("globopt", knapsack, repeats=101)])


if __name__ == "__main__":
    main()
