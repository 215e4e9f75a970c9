"""A greedy search for the batches whose removal moves least squares furthest: a radius can be no smaller."""

import math
from fractions import Fraction

import numpy as np
from scipy import sparse

from certificates.data import Floats, Integers

# The search settles in two or three steps.
STEPS = 4


def worst_shift(x: Floats, residuals: Floats, codes: Integers, share: Fraction, starts: int = 1) -> float:
    """The largest change of fit that was found over subsets of at least `share` of the batches.

    Batches weigh equally, and the change is the root mean square change in prediction over all of them.
    From each of `starts` directions and its opposite: drop the batches that pull most against it, refit, and turn
    towards where the fit went.

    Examples
    --------
    >>> round(worst_shift(np.ones((4, 1)), np.array([-1.0, -1.0, -1.0, 3.0]), np.arange(4), Fraction(3, 4)), 6)
    1.0
    """
    sizes = np.bincount(codes)
    dropped, scale = len(sizes) - math.ceil(share * len(sizes)), float(np.abs(residuals).max()) or 1.0
    roots = 1 / np.sqrt(sizes[codes])
    # With an orthonormal design, the length of a change of coefficients is that of the change in prediction.
    design, target = np.linalg.qr(x * roots[:, None])[0], residuals / scale * roots
    pulls = sparse.csr_array((target, (codes, np.arange(len(codes))))) @ design
    total, identity = pulls.sum(axis=0), np.eye(design.shape[1])
    axes = np.linalg.eigh(pulls.T @ pulls)[1].T[-starts:]
    longest = pulls[np.argsort(-np.linalg.norm(pulls, axis=1))[:starts]]
    worst = 0.0
    for direction in np.vstack([axes, -axes, -longest]):
        shift = np.zeros_like(direction)
        for _ in range(STEPS):
            support = np.bincount(codes, (design @ direction) * (target - design @ shift))
            out = np.zeros(len(sizes), dtype=bool)
            out[np.argsort(support, kind="stable")[:dropped]] = True
            removed = design[out[codes]]
            direction = shift = np.linalg.solve(identity - removed.T @ removed, total - pulls[out].sum(axis=0))
            worst = max(worst, float(np.linalg.norm(shift)))
    return scale * worst / math.sqrt(len(sizes))
