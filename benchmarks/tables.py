"""Time `transport_model` on a million routes, against pandas and a model written by hand.

python -m benchmarks.tables [SIDE]
"""

import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC

from pyomo_globopt import transport_model


def by_hand(*files: Path) -> Any:
    routes, stock, orders = map(pd.read_csv, files)
    cost = dict(zip(zip(routes.depot, routes.shop, strict=True), routes.cost, strict=True))
    with PauseGC():
        m = pyo.ConcreteModel()
        m.flow = pyo.Var(list(cost), within=pyo.NonNegativeReals)
        m.total = pyo.Objective(expr=sum(c * m.flow[key] for key, c in cost.items()))
        m.rows, depots, shops = pyo.ConstraintList(), list(stock.depot), list(orders.shop)
        for depot, supply in stock.itertuples(index=False):
            m.rows.add(sum(m.flow[depot, shop] for shop in shops) <= supply)
        for shop, demand in orders.itertuples(index=False):
            m.rows.add(sum(m.flow[depot, shop] for depot in depots) >= demand)
    return m


def main(side: int) -> None:
    depots, shops = ([f"{letter}{k}" for k in range(side)] for letter in "DS")
    routes = pd.MultiIndex.from_product([depots, shops], names=["depot", "shop"]).to_frame()
    routes["cost"] = np.random.default_rng(0).uniform(1, 1000, side**2).round(2)
    stock = pd.DataFrame({"depot": depots, "supply": 110})
    orders = pd.DataFrame({"shop": shops, "demand": 100})
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, f"{k}.csv") for k in range(3)]
        for table, file in zip((routes, stock, orders), files, strict=True):
            table.to_csv(file, index=False)
        for build in (transport_model, by_hand):
            start = time.process_time()
            count = len(build(*files).flow)
            print(f"{build.__name__}: {count:,} routes in {time.process_time() - start:.1f} s")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1000)
