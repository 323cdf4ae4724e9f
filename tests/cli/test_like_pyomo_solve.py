import json

import pytest

from pyomo_globopt.cli import main

CONCRETE = """\
import pyomo.environ as pyo
model = pyo.ConcreteModel()
model.x = pyo.Var(bounds=(0, 10))
model.gain = pyo.Objective(expr=model.x, sense=pyo.maximize)
"""
HOOKS = """\
def pyomo_print_model(options, model): print("model")
def pyomo_modify_instance(options, model, instance): instance.x.setub(3)
def pyomo_print_instance(options, instance): print("print", instance.x.ub)
def pyomo_save_instance(options, instance): print("save")
def pyomo_print_results(options, instance, results): print(results.solver.termination_condition)
def pyomo_save_results(options, instance, results): print(results.solution(0).variable["x"])
def pyomo_postprocess(options, instance, results): print(instance.x.value)
"""
ABSTRACT = """\
import pyomo.environ as pyo
model = pyo.AbstractModel()
model.I, model.room = pyo.Set(), pyo.Param()
model.coût = pyo.Param(model.I)
model.x = pyo.Var(model.I, bounds=lambda m, i: (0, m.room))
model.gain = pyo.Objective(rule=lambda m: pyo.summation(m.coût, m.x), sense=pyo.maximize)
"""


@pytest.fixture
def solve(capsys, tmp_path):
    def run(model, data=None):
        files = {tmp_path / "m.py": model} | ({tmp_path / "d.yml": data} if data else {})
        for path, text in files.items():
            path.write_text(text, encoding="utf-8")
        code = main(["solve", *map(str, files), "--json"])
        out, err = capsys.readouterr()
        return code, json.loads(out)["objective"] if out else None, err

    return run


def test_every_hook_is_called_in_order_on_a_concrete_model(solve):
    lines = ["model", "print 3", "save", "optimal", "{'Value': 3.0}", "3.0"]
    assert solve(CONCRETE + HOOKS) == (0, 3, "\n".join(lines) + "\n")


def test_a_hook_after_the_solve_runs_without_a_point_and_is_blamed_by_line(solve):
    hook = "def pyomo_postprocess(options, instance, results): print(1 / len(results.solution))\n"
    code, _, err = solve(CONCRETE + "model.x.setlb(11)\n" + hook)
    assert code == 2
    assert "m.py, line 6: ZeroDivisionError" in err


@pytest.mark.parametrize(
    "data",
    [
        "null:\n  I: {null: [a, é]}\n  coût: {a: 4, é: 5}\n  room: {null: 2}\n",
        "~:\n  I: [1, 2]\n  coût: {1: 4, 2: 5}\n  room: 2\nother:\n  room: {null: 7}\n",
        "I: [a, é]\ncoût: {a: 4, é: 5}\nroom: 2\n",
    ],
)
def test_yaml_is_read_with_namespaces_or_without(solve, data):
    assert solve(ABSTRACT, data)[:2] == (0, 18)


@pytest.mark.parametrize(
    ("data", "words"),
    [("null: [1]\n", "'null' must map"), ("null:\n  J: [1]\n", "data for J"), ("a: [\n", "line")],
)
def test_bad_yaml_is_named(solve, data, words):
    code, _, err = solve(ABSTRACT, data)
    assert code == 2
    assert "d.yml" in err
    assert words in err
