"""Trace steps for the nodes of a search."""

import math
from typing import Any

import numpy as np

from ..core.run import Run
from ..core.table import Table, cell_text
from .incumbent import Incumbent
from .problem import Expansion, Nodes

_LISTED = 16  # nodes of one batch that are spelled out
_RECORDED = 256  # and that are kept for drawing the tree
_FATES = {
    "branched": "It is branched.",
    "improved": "It gives a better point and is closed.",
    "ruled out": "It is ruled out: no better feasible point can lie in it.",
    "pruned": "It cannot beat the best point, and is discarded.",
    "closed": "It is closed.",
}


def expanded(nodes: Nodes, found: Expansion, before: float, incumbent: Incumbent, run: Run) -> None:
    """Record a batch: a sentence for one node, a table for several."""
    if (trace := run.tracing()) is None:
        return
    value = incumbent.value
    useless = nodes.bound >= incumbent.cutoffs[nodes.part]
    fates = np.where(useless, "pruned", "closed").astype(object)
    if len(nodes) == 1 and value < before and incumbent.gap.closed(nodes.bound[0], value):
        fates[:] = "improved"
    fates[found.parent[~useless[found.parent]]] = "branched"
    fates[nodes.bound == math.inf] = "ruled out"
    records = _records(nodes, fates, run)
    notes = found.notes or [""] * len(records)
    for record, note in zip(records, notes, strict=False):
        record["note"] = note
    best = f" The best value is now {cell_text(run.shown(value), 9)}." if value < before else ""

    if len(nodes) == 1:
        (node,) = records
        origin = "the root" if node["parent"] is None else f"from node {node['parent']}"
        facts = [node["note"]] if node["note"] else []
        if node["fate"] != "ruled out":
            facts.append(f"bound {cell_text(node['bound'], 9)}")
        said = f": {'; '.join(facts)}" if facts else ""
        text = f"Node {node['id']} ({origin}){said}. {_FATES[node['fate']]}{best}"
        trace.add("nodes", text, nodes=records)
        return
    columns = ["id", "parent", "note", "bound", "fate"]
    if not found.notes:
        columns.remove("note")
    table = Table(
        [{"id": "node", "parent": "from", "note": "region"}.get(c, c) for c in columns],
        [[_shown(record, c) for c in columns] for record in records[:_LISTED]],
        f"The first {_LISTED}:" if len(nodes) > _LISTED else "",
    )
    branched = int((fates == "branched").sum())
    text = f"{len(nodes)} nodes are bounded: {branched} branched, {len(nodes) - branched} closed."
    trace.add("nodes", text + best, table, nodes=records)


def pruned(nodes: Nodes, run: Run) -> None:
    """Record open nodes that a better point has made useless."""
    if (trace := run.tracing()) is None:
        return
    listed = ", ".join(map(str, np.sort(nodes.serial)[:_LISTED]))
    if len(nodes) > _LISTED:
        listed += ", ..."
    text = f"Open nodes that cannot beat the best point are discarded: {listed}."
    trace.add("nodes", text, nodes=_records(nodes, np.full(len(nodes), "pruned"), run))


def _shown(record: dict[str, Any], column: str) -> Any:
    return None if column == "bound" and record["fate"] == "ruled out" else record[column]


def _records(nodes: Nodes, fates: np.ndarray, run: Run) -> list[dict[str, Any]]:
    return [
        {
            "id": int(nodes.serial[k]),
            "parent": None if nodes.parent[k] < 0 else int(nodes.parent[k]),
            "bound": run.shown(float(nodes.bound[k])),
            "fate": str(fates[k]),
            "note": "",
        }
        for k in range(min(len(nodes), _RECORDED))
    ]
