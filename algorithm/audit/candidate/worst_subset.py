"""A greedy search for the batches whose removal moves least squares furthest: a radius can be no smaller."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from scipy.linalg import qr

from certificates.data import Floats, Integers

# The search settles in two or three steps.
STEPS = 4


def worst_shifts(x: Floats, residuals: Floats, codes: Integers, shares: Sequence[str], starts: int = 1) -> list[float]:
    """For each share, the largest change of fit that was found over subsets of at least that share of the batches.

    Batches weigh equally, and the change is the root mean square change in prediction over all of them.
    From each of `starts` directions and its opposite: drop the batches that pull most against it, refit, and turn
    towards where the fit went.

    Examples
    --------
    >>> round(worst_shifts(np.ones((4, 1)), np.array([-1.0, -1.0, -1.0, 3.0]), np.arange(4), ["0.75"])[0], 6)
    1.0
    """
    sizes, scale = np.bincount(codes), float(np.abs(residuals).max()) or 1.0
    roots = 1 / np.sqrt(sizes[codes])
    # With an orthonormal design, the length of a change of coefficients is that of the change in prediction.
    design = qr(np.multiply(x, roots[:, None], order="F"), mode="economic", overwrite_a=True)[0]
    target = residuals / scale * roots
    pulls = np.column_stack([np.bincount(codes, column * target) for column in design.T])
    total, identity = pulls.sum(axis=0), np.eye(design.shape[1])
    axes = np.linalg.eigh(pulls.T @ pulls)[1].T[-starts:]
    longest = pulls[np.argsort(-np.linalg.norm(pulls, axis=1))[:starts]]

    def climb(direction: Floats, dropped: int) -> float:
        shift, worst = np.zeros_like(direction), 0.0
        for _ in range(STEPS):
            support = np.bincount(codes, (design @ direction) * (target - design @ shift))
            out = np.zeros(len(sizes), dtype=bool)
            out[np.argpartition(support, dropped)[:dropped]] = True
            removed = design[out[codes]]
            direction = shift = np.linalg.solve(identity - removed.T @ removed, total - pulls[out].sum(axis=0))
            worst = max(worst, float(np.linalg.norm(shift)))
        return scale * worst / math.sqrt(len(sizes))

    counts = [len(sizes) - math.ceil(Fraction(share) * len(sizes)) for share in shares]
    return [max(climb(direction, dropped) for direction in (*axes, *-axes, *-longest)) for dropped in counts]
