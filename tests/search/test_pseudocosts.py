import math

import numpy as np

from pyomo_globopt.search.pseudocosts import Pseudocosts

COLUMNS = np.arange(3)


def test_without_a_history_the_most_fractional_variable_is_chosen():
    assert Pseudocosts(3).best_to_round(COLUMNS, np.array([0.1, 2.45, -0.2])) == 1


def test_a_rise_in_both_children_beats_a_larger_one_in_a_single_child():
    costs = Pseudocosts(3)
    for column, rises in enumerate([(10, 0), (3, 3), (1, math.inf)]):
        for side, rise in enumerate(rises):
            costs.record(side, column, rise, 0.5)
    assert costs.best_to_round(COLUMNS, np.full(3, 0.5)) == 1
