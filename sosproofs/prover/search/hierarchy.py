"""The search for one case of a proof: identities of rising degree, each followed until it ends in a contradiction."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

from flint import fmpq

from sosproofs.identities.constants import CHEAP_COST, MAX_FACTORS, PROGRAM_SHARE, SMALL_SIDE, SPARSE_FROM_MONOMIALS
from sosproofs.identities.coordinates import Coordinates
from sosproofs.identities.equations import Ansatz, IdentityProgram, require_room
from sosproofs.identities.facts import Facts
from sosproofs.identities.identity import FoundIdentity
from sosproofs.identities.requirement import Requirement
from sosproofs.identities.shapes.cliques import CliqueShapes
from sosproofs.identities.shapes.newton import NewtonShapes, Size
from sosproofs.identities.symmetry import SHIFTS, symmetries
from sosproofs.limits import Deadline, OutOfTime, TooLarge

# Identities in one case.
MAX_IDENTITIES = 5
# With more Gram entries than this, finding a zero by descent is quicker than by solving the program twice more.
FEW_ENTRIES = 600
# More zeros than this seldom add a condition.
MAX_ZEROS = 80
# The multiples of equalities are searched for only up to this many monomials in a block, before a group splits it.
MULTIPLES_SIDE = 150


@dataclass(frozen=True)
class ProvedCase:
    """The identities of one case, and their degree."""

    steps: Sequence[FoundIdentity]
    degree: int


@dataclass
class Hierarchy:
    """Tries semidefinite programs of rising degree on one case of a proof.

    `zeros` is `PointSearch.zeros`, for the first identity. `reached` and `obstacle` tell how far the search got.
    """

    facts: Facts
    deadline: Deadline
    multipliers: bool
    progress: Callable[[str], None] = lambda _: None
    zeros: Callable[[bool], Sequence[Sequence[fmpq]] | None] = lambda _: ()
    depth: int = 1
    reached: int | None = None
    obstacle: str = ""
    _tried: set[object] = field(default_factory=set)

    def attempts(self, lowest: int = 0) -> Iterator[ProvedCase | None]:
        """Yield what each program gives, cheapest first, from the `lowest` degree."""
        facts, goal = self.facts, self.facts.goal.polynomial
        lowest = max(lowest, int(goal.total_degree()))
        for shortcut in (facts.evident_contradiction, facts.perfect_square):
            if step := shortcut():
                yield self._lowered(step, lowest) or self._followed(step)
        if not goal.context().nvars():
            return
        useful = {number: facts.requirement.inequalities[number] for number in facts.inequalities()}
        requirement = replace(facts.requirement, inequalities=useful)
        newton = NewtonShapes(requirement, facts.ideal, symmetries(requirement, facts.ideal), facts.goal.sign == ">")
        for degree in range(lowest, facts.degree + 1):
            has_room = False
            for ansatz in self._ansatzes(newton, degree):
                try:
                    yield self._attempt(ansatz(), degree)
                    has_room = True
                except TooLarge:
                    self.obstacle = self.obstacle or f"a program of degree {degree} is too large"
                except OutOfTime:
                    self.deadline.check()
                    self.obstacle, has_room = self.obstacle or f"a program of degree {degree} ran out of time", True
            if not has_room:
                return
            self.reached = degree
        yield self._with_multiples(range(max(lowest, facts.degree), facts.degree + 1))

    def _ansatzes(self, newton: NewtonShapes, degree: int) -> Iterator[Callable[[], Ansatz | None]]:
        """Yield the ansatzes of one degree, cheapest first. Each is made when it is called, and may be too large.

        A small claim skips the cliques, since the other shapes give shorter proofs.
        """
        requirement, count = newton.requirement, newton.count
        is_large = math.comb(count - requirement.is_homogeneous + degree, degree) > SPARSE_FROM_MONOMIALS
        if is_large and self.facts.is_first and not newton.has_small_box_program:
            change = Coordinates.centring(requirement)
            centred = change.requirement(requirement)
            # A large block is left to the other shapes if the group will split it there, and not just halve it.
            order = len(newton.group.elements)
            is_split = bool(newton.group.chains) or (order > 2 and count <= SHIFTS)
            for shape in CliqueShapes(centred, degree).cheapest_first(most_factors=1):
                if shape not in self._tried and not (is_split and shape.side > SMALL_SIDE):
                    yield partial(Ansatz, centred, change, shape.reduced(centred) if order == 2 else shape)

        def within_polytope(size: Size) -> Ansatz | None:
            shape = newton.shape(size)
            return None if shape is None else Ansatz(requirement, Coordinates.unchanged(count), shape)

        yield from (partial(within_polytope, size) for size in newton.sizes(degree, self.multipliers))

    def _attempt(self, ansatz: Ansatz | None, degree: int) -> ProvedCase | None:
        self.deadline.check()
        if ansatz is None or not self._is_new(shape := ansatz.shape):
            return None
        is_multiplied = any(b.in_multiplier and (b.factors or any(b.monomials)) for b in shape.blocks)
        self.progress(f"Trying degree {degree} with a multiplier" if is_multiplied else f"Trying degree {degree}")
        require_room([ansatz])
        if (zeros := self.zeros(shape.has_multiplier and shape.entries > FEW_ENTRIES)) is None:
            return None
        step = IdentityProgram([replace(ansatz, zeros=zeros[:MAX_ZEROS])]).solved(self.deadline.share(PROGRAM_SHARE))
        return None if step is None else self._lowered(step, degree) or self._followed(step)

    def _lowered(self, step: FoundIdentity, lowest: int) -> ProvedCase | None:
        """Return a plain proof of a lower degree than an identity's, if a small program finds one."""
        return self._with_multiples(range(lowest, min(step.degree(self.facts.requirement), self.facts.degree + 1)))

    def _with_multiples(self, degrees: range) -> ProvedCase | None:
        """Search for the multiples of the equalities too, and hold them to each degree as the squares are held.

        Working modulo several equalities is quicker, but it can spend a higher degree on them than a proof needs.
        """
        facts, deadline = self.facts, self.deadline.share(PROGRAM_SHARE)
        if not degrees or not facts.is_first or len(facts.ideal.equalities) < 2:
            return None
        requirement = Requirement.of(facts.requirement.count, facts.requirement.parts, facts.given)
        unchanged = Coordinates.unchanged(requirement.count)
        with suppress(OutOfTime, TooLarge):
            for degree in degrees:
                shape = CliqueShapes(requirement, degree).strongest(MAX_FACTORS)
                if shape.side > MULTIPLES_SIDE or (shape := shape.reduced(requirement)).cost > CHEAP_COST:
                    break
                if self._is_new(shape):
                    step = IdentityProgram([Ansatz(requirement, unchanged, shape)]).solved(deadline)
                    if step is not None and facts.closes(step):
                        return ProvedCase([step], step.degree(requirement))
        return None

    def _is_new(self, attempt: object) -> bool:
        before = len(self._tried)
        self._tried.add(attempt)
        return len(self._tried) > before

    def _followed(self, step: FoundIdentity) -> ProvedCase | None:
        """Complete the case that an identity starts. If no term is visibly positive, go on to where all vanish."""
        degree = step.degree(self.facts.requirement)
        if degree > self.facts.degree or not (self.multipliers or step.is_plain):
            return None
        if self.facts.closes(step):
            return ProvedCase([step], degree)
        if not self.multipliers or self.depth == MAX_IDENTITIES or (later := self.facts.after(step)) is None:
            return None
        # Identities of rising degree often vanish at the same points.
        if not self._is_new(frozenset(str(h / h.leading_coefficient()) for h in later.ideal.equalities.values())):
            return None
        rest = Hierarchy(
            later, self.deadline.share(PROGRAM_SHARE), self.multipliers, self.progress, depth=self.depth + 1
        )
        case = next(filter(None, rest.attempts()), None)
        return None if case is None else ProvedCase([step, *case.steps], max(degree, case.degree))
