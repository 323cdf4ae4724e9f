"""What a solve costs besides its algorithm: reading, and the child process for integer programs."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.environ as pyo

from benchmarks.harness import print_header, print_row, print_versions, time_solve
from pyomo_globopt.reading.reader import read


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
    print_header("Reading an objective", ["objective", "variables", "seconds"])
    sizes = {products: (316, 1000), square: (20_000, 200_000), sines: (20_000, 200_000)}
    for objective, counts in sizes.items():
        for count in counts:
            model = pyo.ConcreteModel()
            model.x = pyo.Var(range(count), bounds=(0, 1))
            weight = np.random.default_rng(0).random
            model.goal = pyo.Objective(expr=objective(list(model.x.values()), weight))
            start = time.perf_counter()
            read(model)
            print_row([objective.__name__, count, time.perf_counter() - start])
    print_header("A knapsack of four items, handed to HiGHS", ["solve", "seconds"])
    print_row(["first", time_solve("globopt", knapsack)])
    print_row(["later", time_solve("globopt", knapsack, repeats=101)])


if __name__ == "__main__":
    main()
