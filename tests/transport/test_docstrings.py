import doctest

import pytest

from pyomo_globopt.methods.transport import arrays
from pyomo_globopt.plugin.solvers import al_pt4c


@pytest.mark.parametrize("module", [arrays, al_pt4c])
def test_the_examples_of_help_run(module):
    failed, attempted = doctest.testmod(module)
    assert attempted and not failed
