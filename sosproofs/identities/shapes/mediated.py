"""Small bases for polynomials of high degree with few terms, from Reznick's mediated sets.

A set of exponents is mediated if each member is a positive term of the goal, or else the midpoint of two other
members. Then x^a + x^b - 2 x^((a + b)/2) is a square for each such pair, and these squares prove any inequality of
weighted means between the terms. Such a set can have a dozen points where the Newton polytope has thousands.
"""

import numpy as np

from sosproofs.identities.monomials import monomials_within
from sosproofs.sdp.integers import Integers

# A mediated set that grows past this many points, or meets this many dead ends, is given up.
MEDIATED_POINTS = 400
MEDIATED_DEAD_ENDS = 30
# A lattice point this near to a polytope lies in it, since the vertices are small whole numbers.
ON_POLYTOPE = 1e-7


def mediated_set(positive: Integers, others: Integers, steps: Integers) -> Integers | None:
    """Return a mediated set that holds the `positive` exponents, and has each of the `others` as a midpoint.

    Each coordinate of a member is a multiple of its step, which is 1 for a non-negative variable and otherwise 2.

    >>> mediated_set(np.array([[0], [16]]), np.array([[1]]), np.array([2])).ravel().tolist()
    [16, 8, 4, 2, 0]
    """
    highest = int((positive / steps).sum(axis=1).max()) if len(set(steps)) == 1 else int(positive.sum(axis=1).max())
    points = monomials_within(tuple((positive.max(axis=0) // steps).tolist()), highest) * steps
    points = points[_in_hull(points, positive)]
    # Exponents become single numbers, in a base so large that a mirror image never passes for another point.
    places = (4 * int(max(positive.max(), others.max())) + 1) ** np.arange(len(steps), dtype=object)
    if places[-1] * int(points.max() + others.max()) * 4 >= 2**62:
        return None
    codes, starts, targets = (array @ places.astype(np.int64) for array in (points, positive, others))
    allowed = np.ones(len(points), dtype=bool)
    for _ in range(MEDIATED_DEAD_ENDS):
        members, pending = set(starts.tolist()), list(zip(targets.tolist(), others, strict=True))
        while pending and len(members) <= MEDIATED_POINTS:
            code, point = pending.pop()
            pair = _best_pair(code, point, codes[allowed], points[allowed], members)
            if pair is None:
                if code in targets:
                    return None
                allowed &= codes != code
                break
            pending += [(c, p) for c, p in pair if c not in members]
            members.update(c for c, _ in pair)
        else:
            return None if pending else points[np.isin(codes, list(members))]
    return None


def _best_pair(
    code: int, point: Integers, codes: Integers, points: Integers, members: set[int]
) -> list[tuple[int, Integers]] | None:
    """Choose two points with this midpoint: as few new ones as possible, and then as far apart as possible."""
    usable = np.isin(2 * code - codes, codes) & (codes != code)
    if not usable.any():
        return None
    codes, points, known = codes[usable], points[usable], np.array(list(members))
    # A new point is cheap if two members already have it as their midpoint.
    midpoints = np.add.outer(known, known)[np.triu_indices(len(known), 1)]
    costs = sum(~np.isin(ends, known) * (3 - 2 * np.isin(2 * ends, midpoints)) for ends in (codes, 2 * code - codes))
    best = np.lexsort((-((points - point) ** 2).sum(axis=1), np.asarray(costs)))[0]
    return [(int(codes[best]), points[best]), (2 * code - int(codes[best]), 2 * point - points[best])]


def _in_hull(points: Integers, vertices: Integers) -> Integers:
    from scipy.linalg import orth
    from scipy.spatial import ConvexHull

    axes = orth((vertices - vertices[0]).T.astype(float))
    inside, corners = (points - vertices[0]) @ axes, (vertices - vertices[0]) @ axes
    in_span = np.abs(inside @ axes.T - (points - vertices[0])).max(axis=1) < ON_POLYTOPE
    if axes.shape[1] < 2:
        beyond = np.hstack([corners.min(axis=0) - inside, inside - corners.max(axis=0)])
        return np.asarray(in_span & (beyond < ON_POLYTOPE).all(axis=1))
    for facet in ConvexHull(corners).equations:
        in_span &= inside @ facet[:-1] + facet[-1] < ON_POLYTOPE
    return np.asarray(in_span)
