"""The four-index example of D. Aaid's thesis (Constantine, 2017, section 2.4).

The optimum is 50, at x[1,2,1,1] = 5, x[2,1,1,1] = 6, x[2,1,2,1] = 3 and x[2,2,1,1] = 1.
"""

from typing import Any

import pyomo.environ as pyo

# (origin, destination, vehicle, good): (unit cost, capacity)
CELLS = {
    (1, 1, 1, 1): (5, 15),
    (1, 1, 2, 1): (4, 10),
    (1, 2, 1, 1): (6, 8),
    (1, 2, 2, 1): (7, 9),
    (2, 1, 1, 1): (2, 7),
    (2, 1, 2, 1): (1, 11),
    (2, 2, 1, 1): (5, 11),
    (2, 2, 2, 1): (4, 9),
}

model = pyo.ConcreteModel()
model.x = pyo.Var(list(CELLS), bounds=lambda _, *cell: (0, CELLS[cell][1]))
model.cost = pyo.Objective(expr=sum(cost * model.x[cell] for cell, (cost, _) in CELLS.items()))


def totals(axis: int, amounts: dict[int, int]) -> Any:
    """Return the rows that give each value of one index its total."""

    def rule(m: Any, value: int) -> Any:
        return sum(m.x[cell] for cell in CELLS if cell[axis] == value) == amounts[value]

    return pyo.Constraint(list(amounts), rule=rule)


model.origin = totals(0, {1: 5, 2: 10})
model.destination = totals(1, {1: 9, 2: 6})
model.vehicle = totals(2, {1: 12, 2: 3})
model.good = totals(3, {1: 15})
