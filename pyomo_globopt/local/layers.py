"""Expressions laid out for numpy: layers of affine forms and of the operations applied to them.

An *atom* is a variable, the number 1, or a nonlinear node. A *form* is a weighted sum of atoms:
each argument of a nonlinear node is one, and so is each root. The forms of a layer use only atoms
of earlier layers, and the last layer's forms are the roots. Atoms are numbered with the variables
first, then 1, then the nodes by layer and kind. A node's arguments are consecutive forms.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Ints, Sparse, entry_rows
from ..core.checkpoints import paced
from ..core.graph import Graph

_Form = tuple[float, dict[int, float]]  # a constant, and {node: weight}


class Group(NamedTuple):
    """The nodes of one layer that have the same kind and number of arguments.

    A node's parameter is the exponent of a power, or the width over which a kink is rounded.
    """

    kind: str
    arity: int
    atoms: slice
    forms: slice
    parameters: Floats

    def arguments(self, by_form: Floats) -> Floats:
        """Return a view of the group's part of an array, with a row for each argument."""
        return by_form[self.forms].reshape(-1, self.arity).T


class Layer(NamedTuple):
    """Its form `targets[k]`, counted within the layer, has `weights[k]` of atom `sources[k]`."""

    forms: slice
    atoms: slice
    targets: Ints
    sources: Ints
    weights: Floats
    groups: list[Group]

    @property
    def size(self) -> int:
        return int(self.forms.stop - self.forms.start)


def lay_out(
    graph: Graph, roots: Sequence[int | None], linear: Sparse | None
) -> tuple[Ints, list[Layer]]:
    """Return the columns that are atoms, and the layers. Row i of `linear` is added to root i."""
    graph, roots = _in_pairs(graph, roots)
    forms = _Forms(graph)
    variables: dict[int, int] = {}
    depths: dict[int, int] = {}
    members: dict[int, dict[tuple[str, int], list[int]]] = defaultdict(lambda: defaultdict(list))
    for index in graph.below(root for root in roots if root is not None):
        op, args, value, _ = graph[index]
        depth = max([depths[arg] for arg in args], default=0)
        if op == "var":
            variables[index] = int(value)
        elif not forms.is_affine(index):
            kind = "square" if op == "pow" and value == 2 else op
            members[depth][kind, len(args)].append(index)
            depth += 1
        depths[index] = depth

    named = np.array(list(variables.values()), np.intp)
    columns = np.unique(named if linear is None else np.append(named, linear.indices))
    one = len(columns)
    atoms = dict(zip(variables, columns.searchsorted(named).tolist(), strict=True))
    layers, form_count, atom_count = [], 0, one + 1
    for depth in range(len(members)):
        groups, first_form, first_atom = [], form_count, atom_count
        arguments: list[int] = []
        for (kind, arity), nodes in members[depth].items():
            own_atoms = slice(atom_count, atom_count := atom_count + len(nodes))
            own_forms = slice(form_count, form_count := form_count + arity * len(nodes))
            parameters = np.array([graph[node].value for node in nodes], float)
            groups.append(Group(kind, arity, own_atoms, own_forms, parameters))
            atoms.update(zip(nodes, range(own_atoms.start, own_atoms.stop), strict=True))
            arguments += [arg for node in nodes for arg in graph[node].args]
        spans = slice(first_form, form_count), slice(first_atom, atom_count)
        targets, sources, weights = forms.entries(arguments, atoms, one)
        layers.append(Layer(*spans, targets, sources, weights, groups))

    targets, sources, weights = forms.entries(roots, atoms, one)
    if linear is not None:
        targets = np.append(targets, entry_rows(linear))
        sources = np.append(sources, columns.searchsorted(linear.indices))
        weights = np.append(weights, linear.data)
    spans = slice(form_count, form_count + len(roots)), slice(atom_count, atom_count)
    return columns, [*layers, Layer(*spans, targets, sources, weights, [])]


def _in_pairs(graph: Graph, roots: Sequence[int | None]) -> tuple[Graph, Sequence[int | None]]:
    """Return a graph in which each min and max has two arguments, and its roots."""
    nodes = graph.below(root for root in roots if root is not None)
    if all(len(graph[n].args) == 2 for n in nodes if graph[n].op in ("min", "max")):
        return graph, roots
    paired, moved = Graph(), dict[int, int]()
    for index in nodes:
        node = graph[index]
        args = [moved[arg] for arg in node.args]
        if node.op in ("min", "max"):
            while len(args) > 1:
                pairs = zip(args[::2], args[1::2], strict=False)
                args = [paired.apply(node.op, *pair) for pair in pairs] + args[len(args) // 2 * 2 :]
            moved[index] = args[0]
        else:
            moved[index] = paired.add(node._replace(args=tuple(args)))
    return paired, [None if root is None else moved[root] for root in roots]


class _Forms:
    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._known: dict[int, _Form] = {}

    def is_affine(self, index: int) -> bool:
        """Return whether `Graph.terms` opens the node."""
        node = self._graph[index]
        if node.op == "div":
            divisor = self._graph[node.args[1]]
            return divisor.op == "const" and divisor.value != 0
        return node.op in ("sum", "const")

    def entries(
        self, nodes: Sequence[int | None], atoms: dict[int, int], one: int
    ) -> tuple[Ints, Ints, Floats]:
        """Return the targets, sources and weights of the forms of some nodes."""
        lengths: list[int] = []
        sources: list[int] = []
        weights: list[float] = []
        for node in paced(nodes):
            before = len(sources)
            if node in atoms:
                sources.append(atoms[node])
                weights.append(1.0)
            elif node is not None:
                if node not in self._known:
                    self._known[node] = self._graph.terms(node)
                constant, terms = self._known[node]
                sources += [atoms[term] for term in terms]
                weights += terms.values()
                if constant:
                    sources.append(one)
                    weights.append(constant)
            lengths.append(len(sources) - before)
        targets = np.repeat(np.arange(len(nodes)), np.array(lengths, np.intp))
        return targets, np.array(sources, np.intp), np.array(weights, float)
