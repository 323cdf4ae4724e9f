"""Taylor forms: bounds on a box from a point c in it, with `steps` the range of x - c.

Values have shape (2, boxes), gradients and steps (2, n, boxes), and Hessians (2, n, n, boxes).
"""

import math

import numpy as np

from ...core.arrays import Floats
from ...intervals import arithmetic as ia
from .underestimators import parabola

_LARGEST = 1e150  # entry of a matrix whose eigenvalues are sought: its square must not overflow


def first_order(value: Floats, gradient: Floats, steps: Floats) -> Floats:
    """Enclose f(c) + G(X) (X - c). Further axes may come before the variables'."""
    steps = steps.reshape(2, *[1] * (gradient.ndim - 3), *steps.shape[1:])
    return ia.add(value, ia.total(ia.multiply(gradient, steps), gradient.ndim - 2))


def second_order(value: Floats, slope: Floats, hessian: Floats, steps: Floats) -> Floats:
    """Bound f(c) + g(c) d + d H(X) d / 2 from below, one variable at a time.

    The cross terms move onto the diagonal, as in Gershgorin's theorem scaled by the radii.
    """
    radius, n = ia.magnitude(steps), steps.shape[1]
    diagonal = np.arange(n)
    across = np.where(radius > 0, ia.magnitude(hessian) * radius, 0.0)
    across[diagonal, diagonal] = 0.0
    shift = across.sum(axis=1) / radius
    curvature = ia.down(hessian[0, diagonal, diagonal] - shift, (n + 2) * shift)
    # To the right of c the least slope matters, and to the left the greatest.
    dips, _ = parabola(np.array([-slope[1], slope[0]]), curvature, np.abs(steps))
    dip = dips.min(axis=0).sum(axis=0)
    return ia.down(value[0] + dip, -n * dip)


def along_axes(value: Floats, slope: Floats, hessian: Floats, steps: Floats) -> Floats:
    """The same bound along the eigenvectors of H, which follows a valley that runs aslant.

    With A = Q D Q' + E and g = Q y + e, whatever Q, D and y are, the form splits into one parabola
    in each entry of Q' d, and what E and e can add.
    """
    radius, n = ia.magnitude(steps).T, steps.shape[1]
    # In units of the radii every step lies in [-1, 1].
    scaled = (hessian * radius.T[:, None] * radius.T).transpose(0, 3, 1, 2)
    usable = (np.abs(scaled) < _LARGEST).all(axis=(0, 2, 3))
    scaled[:, ~usable] = 0.0
    middle, spread = 0.5 * scaled[0] + 0.5 * scaled[1], 0.5 * scaled[1] - 0.5 * scaled[0]
    matrix = middle - np.eye(n) * spread.sum(axis=2)[:, None]
    curvatures, axes = np.linalg.eigh(matrix)
    gradient = slope.transpose(0, 2, 1) * radius
    y = np.einsum("bjk,bj->bk", axes, gradient[0])
    left_over = np.abs(matrix - (axes * curvatures[:, None]) @ axes.transpose(0, 2, 1))
    errors = left_over.sum(axis=(1, 2))
    errors += np.abs(gradient - np.einsum("bjk,bk->bj", axes, y)).max(axis=0).sum(axis=1)
    dips, _ = parabola(-np.abs(y), curvatures, np.abs(axes).sum(axis=1))
    dip = dips.sum(axis=1) - errors
    size = np.abs(scaled).sum(axis=(0, 2, 3)) + np.abs(gradient).sum(axis=(0, 2)) - dip
    return np.where(usable, ia.down(value[0] + dip, 8 * (n + 2) ** 2 * size), -math.inf)
