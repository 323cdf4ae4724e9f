"""Write a plain model in disguise, and judge a solver's answer to it in exact arithmetic."""

import math
import operator
import random
from dataclasses import dataclass
from fractions import Fraction

import mpmath
import pyomo.environ as pyo
from pyomo.contrib.solver.common.util import IncompatibleModelError
from pyomo.repn import generate_standard_repn

from tests.support import solve

from .random_models import random_model

INF = math.inf
AGREEMENT = 2e-5  # of the plain optimum, or of 1
NODES = 20_000


@dataclass
class Written:
    """The model's objective is `factor` times the plain one."""

    model: object
    factor: float


def written(plain, rng=None, bounded=True):
    """Return the model as it is, or with `rng` in disguise. Loose bounds need it `bounded`."""

    def does(share=0.5):
        return rng is not None and rng.random() < share

    def power(low, high):
        return 10 ** rng.uniform(low, high)

    in_units, shifts, loose, in_row_units, big_m = (does() for _ in range(5))
    model, x = pyo.ConcreteModel(), []
    model.v = pyo.Var(range(len(plain.bounds)))
    switches = {binary for _, binary, _ in plain.switches}
    for j, (v, ends) in enumerate(zip(model.v.values(), plain.bounds, strict=True)):
        unit = power(-6, 6) if in_units and j not in plain.integers else 1
        shift = rng.choice([-1, 1]) * round(power(0, 5)) if shifts and j not in switches else 0
        lower, upper = (unit * (end + shift) for end in ends)
        if loose:
            far = max(unit, 1) * power(8, 30) if bounded else power(20, 30)
            lower, upper = (-far if lower == -INF else lower), (far if upper == INF else upper)
        v.bounds = lower, upper
        v.domain = pyo.Integers if j in plain.integers else pyo.Reals
        x.append((v / unit if unit != 1 else v) - shift)

    rows = list(plain.rows)
    if rows and does():
        rows += rng.choices(rows, k=2)
    model.rows = pyo.ConstraintList()
    for lower, body, upper in rows:
        unit = power(-6, 6) if in_row_units else 1
        expression = unit * body(x)
        if lower == upper:
            model.rows.add(expression == unit * lower)
        else:
            model.rows.add((unit * lower, expression, unit * upper))
    for j, binary, least in plain.switches:
        model.rows.add(x[j] <= (power(3, 9) if big_m else least) * x[binary])

    factor = (power(-6, 6) if does() else 1) * (-1 if does() else 1)
    objective = factor * plain.objective(x)
    if does(0.3):
        model.z = pyo.Var(bounds=(-1e25, 1e25) if loose else None)
        pushed = model.z >= objective if factor > 0 else model.z <= objective
        model.rows.add(model.z == objective if does() else pushed)
        objective = model.z
    model.goal = pyo.Objective(expr=objective, sense=pyo.minimize if factor > 0 else pyo.maximize)
    return Written(model, factor)


_OPERATIONS = {
    "neg": operator.neg,
    "prod": operator.mul,
    "mon": operator.mul,
    "div": operator.truediv,
    "pow": lambda base, exponent: Fraction(base**exponent),
    "sum": lambda *args: sum(args),
    "abs": abs,
}


def exact(expression):
    """Return a Pyomo expression's value as a fraction; a function is taken to 50 digits."""
    if not hasattr(expression, "is_expression_type") or not expression.is_expression_type():
        return Fraction(pyo.value(expression))
    args, name = [exact(arg) for arg in expression.args], expression.getname()
    if name in _OPERATIONS:
        return _OPERATIONS[name](*args)
    with mpmath.workdps(50):
        return Fraction(
            str(getattr(mpmath, name)(mpmath.mpf(args[0].numerator) / args[0].denominator))
        )


def is_feasible(model):
    """Return whether the loaded point is whole, and within 1e-6 * max(1, |side|) of each side."""
    used = [v for v in model.component_data_objects(pyo.Var) if v.value is not None]
    items = [(_meant(v.lb), v, _meant(v.ub)) for v in used]
    whole = all(v.value == round(v.value) for _, v, _ in items if v.is_integer())
    for lower, body, upper in [*items, *((c.lb, c.body, c.ub) for c in model.rows.values())]:
        for sign, side in ((-1, lower), (1, upper)):
            if side is not None and sign * (exact(body) - exact(side)) > _room(body, side):
                return False
    return whole


def _meant(bound):
    return None if bound is None or abs(bound) >= 1e20 else bound


def _room(body, side):
    """A constant in the body counts towards the side, and floats cannot cancel below rounding."""
    form = generate_standard_repn(body, quadratic=False)
    terms = zip(form.linear_coefs, form.linear_vars, strict=True)
    size = sum(abs(weight * v.value) for weight, v in terms if v.is_continuous())
    return 1e-6 * max(1, abs(side), abs(side - form.constant)) + 1e-13 * size


def answer(solver, form):
    """Return the status, and the value and the bound in the plain objective's units."""
    try:
        results = solve(solver, form.model, node_limit=NODES, time_limit=60)
    except IncompatibleModelError:
        return "refused", None, -INF
    value = None
    if results.incumbent_objective is not None:
        value = float(exact(form.model.goal.expr)) / form.factor
    return results.extra_info.status, value, results.objective_bound / form.factor


def judge(kind, seed):
    """Solve one model as written and in disguise. Return both statuses, and any falsehood."""
    plain, rng = random_model(kind, seed), random.Random(f"disguise {kind} {seed}")
    solver = rng.choice(plain.solvers)
    forms = [written(plain)]
    answers = [answer(solver, forms[0])]
    forms.append(written(plain, rng, bounded=answers[0][0] in ("optimal", "infeasible")))
    answers.append(answer(solver, forms[1]))
    statuses = [status for status, _, _ in answers]
    for form, (_, value, _) in zip(forms, answers, strict=True):
        if value is not None and not is_feasible(form.model):
            return statuses, f"{solver}: the point is not feasible"
    fault = _disagreement(*answers, forms[1].factor)
    return statuses, fault and f"{solver}: {fault}: {answers}"


def _disagreement(plain, disguised, factor):
    (status, value, bound), (other, other_value, other_bound) = plain, disguised
    if status == "infeasible":  # a disguise may put a point within the tolerance
        return ""
    if other == "infeasible":
        return "infeasible" if value is not None or status == "unbounded" else ""
    if "unbounded" in (status, other):
        return "unbounded" if "optimal" in (status, other) else ""
    if value is None:
        return ""
    # The default absolute gap is 1e-6 of the objective's terms, of up to about 100, or of 1.
    room = AGREEMENT * max(1, abs(value)) + min(1e-6 / abs(factor), 2e-4)
    if other_bound > value + room:
        return "a bound cuts off a point"
    # At a limit the point may lie far out on a level ray that the disguise's rounding has tilted.
    if other == "optimal" and other_value < bound - room:
        return "a point lies under a bound"
    if status == other == "optimal" and abs(value - other_value) > room:
        return "the optima differ"
    return ""
