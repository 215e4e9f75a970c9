"""Equalities that hold wherever the hypotheses do, and that only squares can show.

If Booleans u add up to 1, then the squares (u_i u_j)^2 add up to zero, so each product is zero. A program that does not
know this has no interior, and far more moments than it needs.
"""

from contextlib import suppress

from flint import fmpq

from sosproofs.identities.blocks import Block, Shape
from sosproofs.identities.constants import MAX_SYMMETRIC_SIDE
from sosproofs.identities.coordinates import Coordinates
from sosproofs.identities.equations import Ansatz, IdentityProgram
from sosproofs.identities.ideal import Ideal
from sosproofs.identities.moments import monomials_up_to
from sosproofs.identities.polynomials import SparsePolynomial, degree_of, flint_polynomial, variables_of
from sosproofs.identities.requirement import Requirement
from sosproofs.identities.symmetry import symmetries
from sosproofs.limits import Deadline, OutOfTime, TooLarge

# Squares that vanish are sought only in programs of at most this side, which take a fraction of a second.
VANISHING_SIDE = 40


def implied_ideal(requirement: Requirement, degree: int, deadline: Deadline) -> Ideal | None:
    """Return the ideal of the equalities and of what their small subsystems imply, or None if it is of no use.

    A subsystem is all the equalities within the variables of one of them.
    """
    count = requirement.count
    equalities = [h for number, h in requirement.equalities.items() if number not in requirement.averages]
    implied: list[SparsePolynomial] = []
    has_subsystem = False
    for span in dict.fromkeys(map(variables_of, equalities)):
        inside = [h for h in equalities if variables_of(h) <= span]
        if 1 < len(span) < count and len(inside) > len(span) and max(map(degree_of, inside)) > 1:
            has_subsystem = True
            with suppress(TooLarge, OutOfTime):
                implied += _vanishing(sorted(span), inside, degree, deadline)
    if not has_subsystem:
        return None
    # The squares' bases are dense, and so would their Groebner basis be. Reduced by each other, they are sparse.
    ideal = Ideal({n: flint_polynomial(h, count) for n, h in enumerate([*equalities, *implied])}, 0)
    for depth in (0, 2 * degree):
        ideal = Ideal(dict(enumerate(ideal.basis)), depth)
    return ideal if ideal.reduce(flint_polynomial({(): fmpq(1)}, count)) else None


def _vanishing(
    variables: list[int], equalities: list[SparsePolynomial], degree: int, deadline: Deadline
) -> list[SparsePolynomial]:
    """Return the bases of squares that add up to zero modulo some equalities, at this degree or the next even one."""
    count = len(variables)
    local = [{tuple(map(variables.index, m)): c for m, c in h.items()} for h in equalities]
    requirement = Requirement(count, {}, {}, dict(enumerate(local)))
    group = symmetries(requirement)
    for half in (degree // 2, degree // 2 + 1):
        if len(monomials := tuple(monomials_up_to(range(count), half))) > MAX_SYMMETRIC_SIDE:
            break
        ideal = Ideal({n: flint_polynomial(h, count) for n, h in enumerate(local)}, 2 * half)
        shape = Shape((Block((), monomials),)).by_symmetry(group).modulo(ideal, requirement)
        if not 0 < shape.side <= VANISHING_SIDE:
            break
        if found := IdentityProgram([Ansatz(requirement, Coordinates.unchanged(count), shape)]).solved(deadline):
            return [{tuple(variables[v] for v in m): c for m, c in term.base.items()} for term in found.squares]
    return []
