"""Flatten disjunctions and logical constraints, by Pyomo's `gdp.bigm` on a copy of the model.

Pyomo writes the rows among the binaries. It is told that each M is 0, and a disjunct's row is read
with the binaries that switch it on: an M is derived later, from more than Pyomo looks at. An M
that the model gives in a `BigM` suffix stands.
"""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from pyomo.common.collections import ComponentSet
from pyomo.common.errors import MouseTrap
from pyomo.contrib.solver.common.util import IncompatibleModelError
from pyomo.core.base import BooleanVar, Constraint, Suffix, TransformationFactory, Var
from pyomo.core.base.block import Block
from pyomo.gdp import Disjunct, GDP_Error
from pyomo.gdp.util import get_gdp_tree, get_src_constraint

from .components import Components, collect
from .variables import Variables

if TYPE_CHECKING:
    from .reader import Reading


class Flattened:
    """`components` are those of the copy. `switches` has the unfixed binaries of some rows."""

    def __init__(self, model: Any) -> None:
        self._root, self._copies = model.model() or model, dict[Any, Any]()
        self._copy = self._root.clone(self._copies)  # the whole, as a block may use what is outside
        block = self._copies[id(model)]
        if type(suffix := block.component("BigM")) is not Suffix:
            if suffix is not None:
                block.del_component(suffix)
            block.BigM = suffix = Suffix(direction=Suffix.LOCAL)
        suffix.activate()
        suffix.setdefault(None, 0)
        # The user may have transformed some disjunctions already: those rows stand as they are.
        self._given = ComponentSet(block.component_objects(Constraint))
        self._bigm = TransformationFactory("gdp.bigm")
        try:
            TransformationFactory("contrib.logical_to_disjunctive").apply_to(block)
            self._tree = get_gdp_tree([block], block)
            self._bigm.apply_to(block)
        except (GDP_Error, MouseTrap, ValueError, KeyError, AttributeError) as error:
            why = " ".join(str(error).split())
            raise IncompatibleModelError(
                f"Pyomo cannot transform the model's logic: {why}"
            ) from None
        self.switches: dict[Any, list[Any]] = {}
        found = collect(block, choices=True)
        rows = (self._as_written(row) for row in found.constraints)
        kept = list(dict.fromkeys(row for row in rows if row is not None))
        self.components: Components = found._replace(constraints=kept)

    def _as_written(self, row: Any) -> Any:
        """Return the row of a disjunct for its copy with M = 0, or None if that is switched off."""
        rows = row.parent_component()
        if rows.local_name != "transformedConstraints" or rows in self._given:
            return row
        source = get_src_constraint(row)
        if self._bigm.get_M_value(source)[row.index()[-1] == "ub"]:
            return row
        disjunct, binaries = source.parent_block(), []
        while disjunct.ctype is not Disjunct:
            disjunct = disjunct.parent_block()
        while disjunct is not None:
            binaries.append(disjunct.binary_indicator_var)
            disjunct = self._tree.parent_disjunct(disjunct)
        if any(binary.fixed and not binary.value for binary in binaries):
            return None
        self.switches[source] = [binary for binary in binaries if not binary.fixed]
        return source

    def in_users_terms(self, reading: "Reading") -> "Reading":
        """Return a reading of the copy with the user's own variables and constraints."""
        copies = self._copies
        own = {id(copies[id(item)]): item for item in self._all((Var, Constraint))}
        variables = [own.get(id(item), item) for item in reading.variables]
        constraints = [own.get(id(item), item) for item in reading.constraints]
        columns = {id(variable): j for j, variable in enumerate(reading.variables)}
        binaries = [(b, id(copies[id(b)].get_associated_binary())) for b in self._all(BooleanVar)]
        return replace(
            reading,
            variables=variables,
            constraints=constraints,
            columns=Variables(variables),
            booleans=[(b, columns[key]) for b, key in binaries if key in columns and not b.fixed],
            added=frozenset(id(i) for i in (*variables, *constraints) if i.model() is self._copy),
            copy=self._copy,
        )

    def _all(self, kinds: Any) -> Any:
        return self._root.component_data_objects(kinds, descend_into=(Block, Disjunct))
