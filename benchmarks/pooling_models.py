"""Seeded random models with products in their rows: pooling, water reuse and bimatrix games."""

from typing import Any

import numpy as np
import pyomo.environ as pyo


def pooling(
    seed: int,
    feeds: int = 5,
    pools: int = 2,
    products: int = 4,
    qualities: int = 2,
    form: str = "p",
) -> Any:
    """Return a pooling problem in the concentration form "p", or the proportion form "q".

    The form "pq" is "q" with the usual redundant rows. Flows are bounded only by rows. Every feed
    reaches every pool; the first also goes straight to the products.
    """
    rng = np.random.default_rng(seed)
    content = rng.uniform(0.5, 5, (feeds, qualities)).round(2)
    cost = (20 - 3 * content.mean(axis=1) + rng.uniform(-2, 2, feeds)).round(1)
    limit = np.quantile(content, rng.uniform(0.25, 0.7, products), axis=0).round(2)
    price = (22 - 3 * limit.mean(axis=1) + rng.uniform(-1, 2, products)).round(1)
    supply, demand = rng.integers(80, 200, feeds), rng.integers(50, 150, products)
    capacity = rng.integers(100, 300, pools)
    piping = rng.uniform(0, 1, (feeds + products, pools)).round(2)
    fs, ps, js, ks = range(feeds), range(pools), range(products), range(qualities)

    m = pyo.ConcreteModel()
    m.out = pyo.Var(ps, js, domain=pyo.NonNegativeReals)
    m.direct = pyo.Var(js, domain=pyo.NonNegativeReals)
    m.rows = pyo.ConstraintList()
    through = [sum(m.out[p, j] for j in js) for p in ps]
    if form == "p":
        m.into = pyo.Var(fs, ps, domain=pyo.NonNegativeReals)
        m.level = pyo.Var(ps, ks, bounds=lambda _, p, k: (min(content[:, k]), max(content[:, k])))
        into, level = m.into, m.level
        for p in ps:
            m.rows.add(sum(into[i, p] for i in fs) == through[p])
            for k in ks:
                m.rows.add(sum(content[i, k] * into[i, p] for i in fs) == level[p, k] * through[p])
    else:
        m.share = pyo.Var(fs, ps, bounds=(0, 1))
        into = {(i, p): m.share[i, p] * through[p] for i in fs for p in ps}
        level = {(p, k): sum(content[i, k] * m.share[i, p] for i in fs) for p in ps for k in ks}
        for p in ps:
            m.rows.add(sum(m.share[i, p] for i in fs) == 1)
    for p in ps if form == "pq" else ():
        for j in js:
            m.rows.add(sum(m.share[i, p] * m.out[p, j] for i in fs) == m.out[p, j])
        for i in fs:
            m.rows.add(into[i, p] <= capacity[p] * m.share[i, p])
    bought = [sum(into[i, p] for p in ps) for i in fs]
    bought[0] += sum(m.direct.values())
    sold = [sum(m.out[p, j] for p in ps) + m.direct[j] for j in js]
    for amounts, most in ((bought, supply), (through, capacity), (sold, demand)):
        for amount, side in zip(amounts, most.tolist(), strict=True):
            m.rows.add(amount <= side)
    for j in js:
        for k in ks:
            carried = sum(level[p, k] * m.out[p, j] for p in ps) + content[0, k] * m.direct[j]
            m.rows.add(carried <= limit[j, k] * sold[j])
    piped = sum(piping[i, p] * into[i, p] for i in fs for p in ps)
    piped += sum(piping[feeds + j, p] * m.out[p, j] for j in js for p in ps)
    m.profit = pyo.Objective(
        expr=sum(price[j] * sold[j] for j in js) - sum(cost[i] * bought[i] for i in fs) - piped,
        sense=pyo.maximize,
    )
    return m


def water_network(seed: int, units: int = 4, contaminants: int = 2) -> Any:
    """Return a network of processes that may reuse each other's water, using the least fresh."""
    rng = np.random.default_rng(seed)
    load = rng.uniform(500, 4000, (units, contaminants)).round()
    inlet = rng.uniform(0, 100, (units, contaminants)).round()
    outlet = inlet + rng.uniform(50, 300, (units, contaminants)).round()
    most = (load / (outlet - inlet)).max(axis=1)
    us, cs = range(units), range(contaminants)
    pairs = [(u, v) for u in us for v in us if u != v]

    m = pyo.ConcreteModel()
    m.fresh = pyo.Var(us, domain=pyo.NonNegativeReals)
    m.flow = pyo.Var(us, bounds=lambda _, u: (0, most[u]))
    m.reused = pyo.Var(pairs, domain=pyo.NonNegativeReals)
    m.level = pyo.Var(us, cs, bounds=lambda _, u, c: (0, outlet[u, c]))
    m.rows = pyo.ConstraintList()
    for u in us:
        others = [v for v in us if v != u]
        m.rows.add(m.fresh[u] + sum(m.reused[v, u] for v in others) == m.flow[u])
        m.rows.add(sum(m.reused[u, v] for v in others) <= m.flow[u])
        for c in cs:
            carried = sum(m.reused[v, u] * m.level[v, c] for v in others)
            m.rows.add(carried <= inlet[u, c] * m.flow[u])
            m.rows.add(carried + load[u, c] == m.level[u, c] * m.flow[u])
    m.use = pyo.Objective(expr=sum(m.fresh.values()))
    return m


def bimatrix_game(seed: int, strategies: int = 5) -> Any:
    """Return the search for the Nash equilibrium with the greatest total payoff."""
    first, noise = np.random.default_rng(seed).integers(0, 21, (2, strategies, strategies))
    # Interests are mostly opposed, so that the equilibria are mixed.
    payoffs = first.tolist(), ((2 * (20 - first.T) + noise) // 3).tolist()
    ss = range(strategies)
    m = pyo.ConcreteModel()
    m.play = pyo.Var([0, 1], ss, domain=pyo.NonNegativeReals)
    m.payoff = pyo.Var([0, 1], bounds=(0, 20))
    m.rows = pyo.ConstraintList()
    for player, table in enumerate(payoffs):
        m.rows.add(sum(m.play[player, s] for s in ss) == 1)
        for s in ss:
            regret = m.payoff[player] - sum(table[s][t] * m.play[1 - player, t] for t in ss)
            m.rows.add(regret >= 0)
            m.rows.add(m.play[player, s] * regret <= 0)
    m.welfare = pyo.Objective(expr=sum(m.payoff.values()), sense=pyo.maximize)
    return m
