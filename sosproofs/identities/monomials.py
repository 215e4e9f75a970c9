"""Which monomials a square needs: Newton polytopes and chordal sparsity."""

import itertools
import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from flint import fmpq_mpoly

from sosproofs.identities.constants import MAX_LISTED
from sosproofs.identities.ideal import support
from sosproofs.identities.structure import chordal_cliques
from sosproofs.limits import TooLarge as TooLarge
from sosproofs.sdp.integers import Integers

# The Newton polytope is bounded in every direction with small whole entries, up to about this many directions.
MAX_DIRECTIONS = 800
# This many directions are tested together, which bounds the memory.
DIRECTIONS_AT_ONCE = 256
# With fewer variables than this, splitting them into cliques saves nothing.
SPARSE_FROM = 5
# Each term of an identity keeps within one of these lists of highest powers. A clique caps all other variables at 0.
Caps = tuple[tuple[int, ...], ...]


@lru_cache(maxsize=256)
def monomials_within(caps: tuple[int, ...], degree: int) -> Integers:
    """Return the monomials up to a degree with each power up to its cap, highest degree first."""
    listed = np.zeros((1, len(caps)), dtype=np.int64)
    for place in np.flatnonzero(caps):
        room, step = degree - listed.sum(axis=1), np.eye(len(caps), dtype=np.int64)[place]
        listed = np.vstack([listed[room >= power] + power * step for power in range(caps[place] + 1)])
        if len(listed) > MAX_LISTED:
            raise TooLarge
    return listed[np.lexsort((*-listed.T[::-1], -listed.sum(axis=1)))]


def rigid_directions(count: int, inequalities: Sequence[fmpq_mpoly], equalities: Sequence[fmpq_mpoly]) -> Integers:
    """Return, as columns, weights on the variables under which the leading terms of a proof cannot cancel.

    Each hypothesis must be homogeneous under the weights, or be an inequality led by one positive term. In such a
    direction no term of the proof reaches further than the goal does.
    """
    # A problem is often homogeneous in the variables that no hypothesis mentions.
    unbound = 1 - np.sign(
        sum((np.array(p.degrees(), dtype=int) for p in (*inequalities, *equalities)), np.zeros(count, int))
    )
    directions = np.column_stack([_directions(count), unbound, -unbound])
    for polynomial, may_lead in [*((g, True) for g in inequalities), *((h, False) for h in equalities)]:
        heights = support(polynomial) @ directions
        leading = heights == heights.max(axis=0)
        positive = np.array([may_lead and c > 0 for c in polynomial.coeffs()])
        directions = directions[:, leading.all(axis=0) | ((leading.sum(axis=0) == 1) & leading[positive].any(axis=0))]
    return directions


@lru_cache(maxsize=16)
def _directions(count: int) -> Integers:
    for reach in (3, 2, 1):
        if (2 * reach + 1) ** count <= MAX_DIRECTIONS:
            return np.array(list(itertools.product(range(-reach, reach + 1), repeat=count)), dtype=np.int64).T
    axes = np.hstack([np.eye(count, dtype=np.int64), np.ones((count, 1), dtype=np.int64)])
    return np.hstack([axes, -axes])


def in_half_polytope(limits: Integers, degree: int, directions: Integers, room: Integers) -> Integers:
    """Return the monomials m up to a degree and within `limits`, with 2 m . w <= room for each direction w."""
    caps = np.minimum(limits, degree)
    for column in np.flatnonzero((directions.sum(axis=0) == 1) & (np.abs(directions).sum(axis=0) == 1)):
        place = directions[:, column].argmax()
        caps[place] = np.clip(room[column] // 2, 0, caps[place])
    listed = monomials_within(tuple(caps.tolist()), degree)
    for part in (slice(start, start + DIRECTIONS_AT_ONCE) for start in range(0, len(room), DIRECTIONS_AT_ONCE)):
        listed = listed[(2 * listed @ directions[:, part] <= room[part]).all(axis=1)]
    return listed


def dense_caps(count: int, degree: int) -> Caps:
    """Any variable may have any power."""
    return ((degree,) * count,)


def sparse_caps(goals: Sequence[fmpq_mpoly], hypotheses: Sequence[fmpq_mpoly], degree: int) -> Caps:
    """Return the cliques of a chordal graph that joins the variables of each hypothesis and each term of a goal."""
    if (count := goals[0].context().nvars()) < SPARSE_FROM:
        return dense_caps(count, degree)
    cliques = _cliques(
        count,
        frozenset(
            tuple(np.flatnonzero(together).tolist())
            for together in [*(row for p in goals for row in support(p)), *(support(h).sum(axis=0) for h in hypotheses)]
        ),
    )
    return tuple(tuple(degree * (place in clique) for place in range(count)) for clique in cliques)


def separable_caps(goals: Sequence[fmpq_mpoly], inequalities: Sequence[fmpq_mpoly], degree: int) -> Caps:
    """Do as `sparse_caps` does, but let no equality or linear inequality join its variables.

    That is the tangent-line method: a sum of f(x) given the sum of the x needs squares in one variable at a time.
    """
    cliques = sparse_caps(goals, [g for g in inequalities if g.total_degree() > 1], degree)
    wide = (support(g).max(axis=0) for g in inequalities if g.total_degree() == 1)
    return (*cliques, *(tuple(own.tolist()) for own in wide if not (own <= np.array(cliques)).all(axis=1).any()))


@lru_cache(maxsize=4)
def _cliques(count: int, neighbours: frozenset[tuple[int, ...]]) -> list[list[int]]:
    return sorted(map(list, chordal_cliques([*neighbours, *((place,) for place in range(count))])))


def monomial_count(caps: Caps, degree: int) -> int:
    """Return an upper bound on the number of monomials up to a degree in these sets of variables."""
    return sum(math.comb(sum(map(bool, limits)) + degree, degree) for limits in caps)
