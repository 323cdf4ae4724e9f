"""Small problems for the search loop, each named for its edge."""

import itertools
import os
import time
from pathlib import Path

import numpy as np

from pyomo_globopt.search.problem import Expansion


class Knapsack:
    """A node holds 0, 1 or -1 (undecided) for each item. The bound is weak, so trees are big."""

    def __init__(self, seed, size=12, batch=1, pause=0.0):
        rng = np.random.default_rng(seed)
        self.profit, self.weight = rng.integers(1, 100, (2, size)).astype(float)
        self.room = self.weight.sum() / 2
        self.batch, self.pause = batch, pause
        self.root = np.full((1, size), -1.0)

    def optimum(self):
        points = np.array(list(itertools.product((0, 1), repeat=len(self.profit))))
        return -(points[points @ self.weight <= self.room] @ self.profit).max()

    def expand(self, nodes, incumbent, run):
        time.sleep(self.pause)
        taken, undecided = (nodes.data == 1) * 1.0, nodes.data == -1
        fits = taken @ self.weight <= self.room
        values = np.where(fits, -taken @ self.profit, np.inf)
        incumbent.offer(values.min(), taken[values.argmin()])
        parent = np.flatnonzero(fits & undecided.any(axis=1)).repeat(2)
        children = nodes.data[parent]
        rows = np.arange(len(parent))
        children[rows, undecided[parent].argmax(axis=1)] = rows % 2
        return Expansion(values - undecided @ self.profit, children, parent, iterations=len(nodes))


class LosesAWorker(Knapsack):
    """The first other process to expand a node ends itself, and leaves a file to say so."""

    def __init__(self, marker, **options):
        super().__init__(**options)
        self.marker, self.home = Path(marker), os.getpid()

    def expand(self, nodes, incumbent, run):
        if os.getpid() != self.home and not self.marker.exists():
            self.marker.touch()
            os._exit(1)
        return super().expand(nodes, incumbent, run)


class Fixed:
    """One node that cannot be branched, with a given bound and value."""

    batch = 1
    root = np.zeros((1, 1))

    def __init__(self, bound, value=np.inf):
        self.bound, self.value = bound, value

    def expand(self, nodes, incumbent, run):
        incumbent.offer(self.value, np.zeros(1))
        return Expansion(np.array([self.bound]))


class Parabolas:
    """The sum over parts k of (x[k] - centre[k])**2 + level[k], by bisection."""

    batch = 64

    def __init__(self, centre, level):
        self.centre, self.level = np.array(centre), np.array(level)
        self.root = np.tile([-10.0, 10.0], (len(centre), 1))

    def expand(self, nodes, incumbent, run):
        (a, b), part = nodes.data.T, nodes.part
        middle, centre = (a + b) / 2, self.centre[part]
        found = (middle - centre) ** 2 + self.level[part]
        order = np.argsort(-found)
        values, x = np.full(len(self.centre), np.inf), np.zeros(len(self.centre))
        values[part[order]], x[part[order]] = found[order], middle[order]
        incumbent.offer_parts(values, x)
        bound = (np.clip(centre, a, b) - centre) ** 2 + self.level[part] - (b - a) ** 2
        children = np.r_[np.c_[a, middle], np.c_[middle, b]]
        return Expansion(bound, children, np.tile(np.arange(len(a)), 2))
