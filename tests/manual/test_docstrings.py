"""Everything public has a docstring with an example, and the example runs as it says."""

import doctest
import inspect

import matplotlib
import pyomo.environ as pyo
import pytest
from matplotlib import pyplot

import pyomo_globopt
from pyomo_globopt.plugin.registry import SOLVERS


def public(module):
    yield module.__name__, module
    for name in module.__all__:
        item = getattr(module, name)
        if inspect.ismodule(item):
            yield from public(item)
        elif callable(item):
            yield f"{module.__name__}.{name}", item


PUBLIC = {**dict(public(pyomo_globopt)), **SOLVERS}


@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_runs(name):
    matplotlib.use("agg")
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__ or "", {}, name, None, 0)
    failed, attempted = doctest.DocTestRunner(verbose=False).run(example)
    pyplot.close("all")
    assert attempted, "it has no example"
    assert not failed


@pytest.mark.parametrize("name", SOLVERS)
def test_help_on_a_solver_from_the_factory_shows_it(name):
    assert pyo.SolverFactory(name).__doc__ == SOLVERS[name].__doc__
