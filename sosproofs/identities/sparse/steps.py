"""The sparse method, as the search for a decision calls it."""

import math
from collections.abc import Callable, Iterator, Sequence

from flint import fmpq

from sosproofs.identities.blocks import Ingredients
from sosproofs.identities.constants import PATTERN_SHARE, SMALL_SIDE, SPARSE_FROM_MONOMIALS
from sosproofs.identities.sparse.identities import Ansatz, IdentityProgram
from sosproofs.identities.sparse.patterns import Patterns
from sosproofs.identities.sparse.polynomials import sparse_polynomial
from sosproofs.identities.sparse.requirement import AffineChange, Requirement
from sosproofs.identities.terms import FoundIdentity
from sosproofs.limits import Deadline, OutOfTime, TooLarge
from sosproofs.sdp.sparse import ONE, feasible_point


def sparse_steps(
    setting: Ingredients,
    degree: int,
    zeros: Callable[[bool], Sequence[Sequence[fmpq]] | None],
    is_new: Callable[[object], bool],
    deadline: Deadline,
) -> Iterator[FoundIdentity | None]:
    """Yield, for each new sparse pattern of this degree, a plain identity for the goal or None.

    A small claim is left to the dense method, whose proofs are shorter. So are the large blocks of a symmetric claim,
    which that method can split. ``zeros(False)`` lists the known zeros of the goal, or is None if the goal has failed.
    """
    count = setting.ring.nvars()
    if math.comb(count - setting.is_homogeneous + degree, degree) <= SPARSE_FROM_MONOMIALS:
        return
    requirement = Requirement(
        {ONE: sparse_polynomial(setting.goals[0])},
        {number: sparse_polynomial(g) for number, g in setting.inequalities.items()},
        {number: sparse_polynomial(h) for number, h in setting.ideal.equalities.items()},
    )
    change = AffineChange.centring(requirement)
    requirement = change.requirement(requirement)
    for pattern in Patterns(requirement, degree).cheapest_first(most_factors=1):
        if (len(setting.group) > 1 and pattern.side > SMALL_SIDE) or not is_new(pattern):
            continue
        if (known := zeros(False)) is None:
            return
        try:
            identities = IdentityProgram([Ansatz(requirement, change, pattern, known)])
            point = feasible_point(identities.program, deadline.share(PATTERN_SHARE))
        except (TooLarge, OutOfTime):
            deadline.check()
            continue
        yield None if point is None else identities.identity(0, point).step(setting.ring)
