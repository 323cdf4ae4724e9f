"""Branch on an integer that a method left nearly whole, where rounding it breaks a row.

With x <= 1e9 * on, a switch at 4e-9 passes for 0 and lets 4 through. Each branch goes through the
pipeline again. Once there is a point, its value bounds the variables, and each big M shrinks.
"""

import math
from collections.abc import Callable
from dataclasses import replace

from ..core.errors import Mismatch
from ..core.model import Model
from ..core.outcome import Outcome, Status
from ..tightening.nonlinear import implied_bounds
from .verifier import Verifier, weakened

_MOST_BRANCHES = 1000  # each is a whole solve


def branch_on_integers(
    root: Outcome, verifier: Verifier, solve: Callable[[Model], Outcome]
) -> Outcome:
    """Search depth first, from an outcome that has an `unsettled_integer`."""
    model, run = verifier.model, verifier.run
    assert root.unsettled_integer is not None
    name = model.names.variable(root.unsettled_integer[0])
    run.note("branch", f"A big coefficient makes the rounding of {name} matter: branching on it")
    best, closed, status = root, math.inf, Status.OPTIMAL
    iterations, nodes, proofs = root.iterations, root.nodes, {root.proof}
    limit = run.settings.node_limit
    waiting = _children(model, root, root.bound)
    for _ in range(_MOST_BRANCHES):
        if not waiting or run.stop():
            break
        if limit is not None:
            if nodes >= limit:
                status = Status.NODE_LIMIT
                break
            run.settings = replace(run.settings, node_limit=limit - nodes)
        child, bound = waiting.pop()
        cutoff = best.objective + verifier.allowed(best.objective)
        if verifier.closes(best.objective, bound):
            closed = min(closed, bound)
            continue
        if (box := implied_bounds(child, cutoff)) is None:
            continue
        if best.x is not None:
            child = replace(child, lower=box[0], upper=box[1])
        try:
            with run.quietly():
                found = solve(child)
        except Mismatch:
            found = Outcome(Status.PRECISION_LIMIT, root.algorithm)
        if found.status is Status.UNBOUNDED:
            return found
        iterations, nodes = iterations + found.iterations, nodes + max(found.nodes, 1)
        proofs.add(found.proof)
        best = found if found.objective < best.objective else best
        if found.unsettled_integer is not None:
            waiting += _children(child, found, max(bound, found.bound))
        else:
            closed = min(closed, max(bound, found.bound))
            if found.status not in (Status.OPTIMAL, Status.INFEASIBLE):
                status = found.status

    bound = min([closed, best.objective, *(bound for _, bound in waiting)])
    outcome = replace(best, bound=bound, iterations=iterations, nodes=nodes, duals=None, message="")
    outcome.proof = "highs" if "highs" in proofs else "checked"
    outcome.root_bound, outcome.unsettled_integer = root.root_bound, None
    if bound == math.inf:
        message = "the rows have solutions, but none in integers"
        return replace(outcome, status=Status.INFEASIBLE, message=message)
    if verifier.closes(best.objective, bound):
        return replace(outcome, status=Status.OPTIMAL)
    if (stop := run.stop()) is not None or status not in (Status.OPTIMAL, Status.PRECISION_LIMIT):
        return replace(outcome, status=stop or status)
    return weakened(outcome, f"a big coefficient on {name} leaves a gap: bound the other variables")


def _children(model: Model, found: Outcome, bound: float) -> list[tuple[Model, float]]:
    """Return the two branches; the last is the one that rounding did not take."""
    assert found.unsettled_integer is not None
    column, value = found.unsettled_integer
    lower, upper = model.lower.copy(), model.upper.copy()
    upper[column], lower[column] = math.floor(value), math.floor(value) + 1
    children = [(replace(model, upper=upper), bound), (replace(model, lower=lower), bound)]
    return children if value % 1 < 0.5 else children[::-1]
