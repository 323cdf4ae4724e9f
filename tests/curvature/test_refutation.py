"""The quick refusal of a large quadratic agrees with its eigenvalues."""

import numpy as np
import pytest

from pyomo_globopt.core.graph import Graph
from pyomo_globopt.curvature.refutation import plainly_not_concave


def refuted(matrix, sign=1.0, shift=0.0):
    graph = Graph()
    x = [graph.sum([(1.0, graph.variable(j))], shift) for j in range(len(matrix))]
    root = graph.sum((matrix[i, j], graph.multiply(x[i], x[j])) for i, j in np.argwhere(matrix))
    return plainly_not_concave(graph, root, sign)


@pytest.mark.parametrize("shift", [0.0, 3.0])
@pytest.mark.parametrize("rank", [5, 40])
def test_only_a_positive_eigenvalue_refutes(rank, shift):
    factor = np.random.default_rng(rank).normal(size=(rank, 40))
    concave = -factor.T @ factor
    assert refuted(concave, shift=shift) is None
    assert refuted(concave, -1.0, shift).inputs == tuple(range(40))
    tilted = concave + (0.01 - np.linalg.eigvalsh(concave)[-1]) * np.eye(40)
    assert tilted.diagonal().max() < 0
    assert refuted(tilted, shift=shift) is not None


def test_small_blocks_are_left_to_their_neighbouring_terms():
    assert refuted(np.kron(np.eye(60), np.ones((4, 4)))) is None
