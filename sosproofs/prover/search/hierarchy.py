"""The search for one case of a proof: identities of rising degree, each followed until it ends in a contradiction."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from flint import fmpq

from sosproofs.identities.blocks import AnsatzShape, Ingredients
from sosproofs.identities.equations import equations_of, vanishing_at
from sosproofs.identities.facts import Facts
from sosproofs.identities.monomials import dense_caps, monomial_count, separable_caps, sparse_caps
from sosproofs.identities.sparse import sparse_steps
from sosproofs.identities.symmetry import symmetries
from sosproofs.identities.terms import FoundIdentity, step_of
from sosproofs.limits import Deadline, OutOfTime, TooLarge
from sosproofs.sdp.interior import interior

# One program may take this share of the time that is left, so that a higher degree still gets a turn.
PROGRAM_SHARE = 0.6
# Identities in one case.
MAX_IDENTITIES = 5
# With more products of hypotheses than this, the short ones are tried alone first.
FEW_PRODUCTS = 64
# A program on a box with more monomials than this is first tried with no power above the goal's own.
BOX_MONOMIALS = 200
# If its largest block has at most this many rows, that program is tried without a search for sparse patterns first.
SMALL_BOX_SIDE = 30
# In one variable, a product needs no more hypotheses than an interval has ends.
SEPARABLE_FACTORS = 2
# With more Gram entries than this, finding a zero by descent is quicker than by solving the program twice more.
FEW_ENTRIES = 600
# More zeros than this seldom add a condition.
MAX_ZEROS = 80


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
        for shortcut in (facts.evident_contradiction, facts.perfect_square):
            if step := shortcut():
                yield self._followed(step)
        if not goal.context().nvars():
            return
        inequalities = facts.inequalities()
        group = symmetries(goal, inequalities, facts.ideal)
        setting = Ingredients([goal], inequalities, facts.ideal, group, low_first=facts.goal.sign == ">")
        for degree in range(max(lowest, int(goal.total_degree())), facts.degree + 1):
            if facts.is_first and not self._has_small_box_program(setting):
                for step in sparse_steps(setting, degree, self.zeros, self._is_new, self.deadline):
                    yield None if step is None else self._followed(step)
            skipped = []
            for shape in (shapes := list(self._shapes(setting, degree))):
                try:
                    yield self._attempt(setting, shape)
                except TooLarge:
                    skipped.append(shape)
                    self.obstacle = self.obstacle or f"a program of degree {degree} is too large"
                except OutOfTime:
                    self.deadline.check()
                    self.obstacle = self.obstacle or f"a program of degree {degree} ran out of time"
            if skipped == shapes:
                return
            self.reached = degree

    def _has_small_box_program(self, setting: Ingredients) -> bool:
        """Return whether the dense program on a box, with no power above the goal's own, is cheap to try first."""
        side = math.prod(int(power) // 2 + 1 for power in setting.goals[0].degrees())
        return side <= SMALL_BOX_SIDE and _is_box(setting)

    def _shapes(self, setting: Ingredients, degree: int) -> Iterator[AnsatzShape]:
        count, most = len(setting.inequalities), min(degree, len(setting.inequalities))
        products = sum(math.comb(count, size) for size in range(most + 1))
        sizes = sorted({min(most, size) for size in (1, 2, 3, most)}) if products > FEW_PRODUCTS else [most]
        dense = dense_caps(setting.ring.nvars(), degree)
        if _is_box(setting) and monomial_count(dense, degree) > BOX_MONOMIALS:
            # In one variable on an interval, this is always enough (Markov and Lukacs).
            yield from (AnsatzShape(degree, 0, size, (tuple(map(int, setting.goals[0].degrees())),)) for size in sizes)
        separable = separable_caps(setting.goals, list(setting.inequalities.values()), degree)
        sparse = sparse_caps(setting.goals, setting.hypotheses, degree)
        if separable != sparse:
            yield AnsatzShape(degree, 0, min(most, SEPARABLE_FACTORS), separable)
        for caps in dict.fromkeys([sparse, dense]):
            yield from (AnsatzShape(degree, 0, size, caps) for size in sizes)
        if self.multipliers and (room := degree - max(0, int(setting.goals[0].total_degree()))):
            yield from (AnsatzShape(degree, room, size, dense) for size in sizes)

    def _attempt(self, setting: Ingredients, shape: AnsatzShape) -> ProvedCase | None:
        self.deadline.check()
        multiplier = setting.multiplier_blocks(shape)
        if shape.multiplier and not multiplier:
            return None
        blocks = [*multiplier, *setting.square_blocks(shape, multiplier)]
        if not blocks or not self._is_new(tuple((b.factors, b.in_multiplier, b.monomials) for b in blocks)):
            return None
        self.progress(f"Trying degree {shape.degree}" + " with a multiplier" * bool(shape.multiplier))
        equations = equations_of(setting, blocks)
        cone = equations.cone.pruned()
        if (zeros := self.zeros(sum(side**2 for side in cone.sides.values()) > FEW_ENTRIES)) is None:
            return None
        found = interior(vanishing_at(cone, blocks, zeros[:MAX_ZEROS]), self.deadline.share(PROGRAM_SHARE))
        return None if found is None else self._followed(step_of(setting, blocks, equations.scales, found.squares))

    def _is_new(self, attempt: object) -> bool:
        before = len(self._tried)
        self._tried.add(attempt)
        return len(self._tried) > before

    def _followed(self, step: FoundIdentity) -> ProvedCase | None:
        """Complete the case that an identity starts. If no term is visibly positive, go on to where all vanish."""
        degree = self.facts.degree_of(step)
        if degree > self.facts.degree or not (self.multipliers or _is_plain(step)):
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


def _is_box(setting: Ingredients) -> bool:
    """Return whether each hypothesis is an inequality in one variable, and there are more of them than variables."""
    is_separate = all(sum(map(bool, h.degrees())) == 1 for h in setting.hypotheses)
    return is_separate and not setting.ideal.equalities and len(setting.inequalities) > setting.ring.nvars()


def _is_plain(step: FoundIdentity) -> bool:
    return [(term.factors, term.base.is_constant()) for term in step.multiplier] == [((), True)]
