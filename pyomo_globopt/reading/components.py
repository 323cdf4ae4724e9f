"""Collect a model's active components, and refuse those that no solver here understands."""

from typing import Any, NamedTuple

from pyomo.contrib.solver.common.util import IncompatibleModelError
from pyomo.core.base.block import Block, BlockData
from pyomo.core.base.component import ActiveComponent
from pyomo.core.base.constraint import (
    Constraint,
    ConstraintData,
    ConstraintList,
    IndexedConstraint,
    ScalarConstraint,
)
from pyomo.core.base.objective import Objective
from pyomo.core.base.sos import SOSConstraint
from pyomo.core.base.suffix import Suffix
from pyomo.core.base.var import IndexedVar, Var, VarList

_UNDERSTOOD = (Block, Constraint, Objective, Suffix)
_PLAIN_CONTAINERS = {IndexedVar, VarList, IndexedConstraint, ConstraintList}
_PLAIN_CONSTRAINTS = {ConstraintData, ScalarConstraint}
_LOGIC = ("Disjunct", "Disjunction", "LogicalConstraint")
_GLOBOPT = "globopt and spatial_bb take it as written"
_ADVICE = {
    "Disjunct": f"{_GLOBOPT}, if it is in a Disjunction",
    "Disjunction": _GLOBOPT,
    "LogicalConstraint": _GLOBOPT,
    "SOSConstraint": _GLOBOPT,
    "Complementarity": "apply an mpec transformation first",
    "DerivativeVar": "discretise the model first",
    "Arc": "apply network.expand_arcs first",
    "Integral": "discretise the model first",
}


class HasLogic(IncompatibleModelError):  # type: ignore[misc]
    """The model has a disjunction or a logical constraint, and must be flattened to be read."""


class Components(NamedTuple):
    variables: list[Any]  # in order of declaration
    constraints: list[Any]
    objective: Any | None
    idle_objectives: list[Any]
    special_sets: list[Any]


def require_built(model: Any) -> None:
    if not isinstance(model, BlockData):
        message = f"expected a Pyomo ConcreteModel or Block, not {type(model).__name__}"
        if "kernel" in type(model).__module__:
            message += " (pyomo.kernel models are not supported)"
        raise TypeError(message)
    if not model.parent_component().is_constructed():
        raise ValueError("the model is abstract: solve the result of create_instance()")


def collect(model: Any, choices: bool = False) -> Components:
    """Special ordered sets are refused too, unless `choices`."""
    require_built(model)
    variables, constraints, objectives = list[Any](), list[Any](), list[Any]()
    blocks, sets = [model], list[Any]()
    while blocks:
        children: list[Any] = []
        for component in blocks.pop().component_objects(descend_into=False):
            kind = component.ctype
            if kind is Var:
                variables.extend(_members(component))
            elif kind is Objective:
                objectives.extend(_members(component))
            elif kind in (Constraint, Block) and component.active:
                target = constraints if kind is Constraint else children
                target.extend([item for item in _members(component) if item.active])
            elif kind is SOSConstraint and choices:
                sets.extend(
                    [item for item in component.values() if item.active and component.active]
                )
            elif kind not in _UNDERSTOOD:
                _refuse_if_active(component)
        blocks.extend(reversed(children))
    # A Reference lists the same data under a second name.
    constraints = list(dict.fromkeys(constraints))
    objectives = list({id(objective): objective for objective in objectives}.values())
    active = [objective for objective in objectives if objective.active]
    if len(active) > 1:
        listed = ", ".join(objective.name for objective in active[:5])
        raise IncompatibleModelError(
            f"the model has {len(active)} active objectives ({listed}): deactivate all but one"
        )
    return Components(variables, constraints, active[0] if active else None, objectives, sets)


def _members(component: Any) -> Any:
    # values() looks up each index in turn, which is ten times slower than the dict behind it.
    if type(component) in _PLAIN_CONTAINERS and type(component._data) is dict:
        return component._data.values()
    return component.values()


def sides_and_body(constraint: Any) -> tuple[Any, Any, Any]:
    """Return a constraint's lower side, body and upper side. A side may be None."""
    if hasattr(constraint, "template_expr"):
        _ = constraint.expr  # writes the template out
    if type(constraint) in _PLAIN_CONSTRAINTS:
        parts: tuple[Any, Any, Any] = constraint.to_bounded_expression()
        return parts
    # A row of a MatrixConstraint inherits that method, but not the slot that it reads.
    return constraint.lower, constraint.body, constraint.upper


def _refuse_if_active(component: Any) -> None:
    kind = component.ctype.__name__
    if isinstance(component, ActiveComponent):
        if not component.active or not any(item.active for item in component.values()):
            return
    elif kind not in _ADVICE:
        return
    advice = f": {_ADVICE[kind]}" if kind in _ADVICE else ""
    error = HasLogic if kind in _LOGIC else IncompatibleModelError
    where = " here" if _GLOBOPT in advice else ""
    raise error(f"{kind} {component.name} is not supported{where}{advice}")
