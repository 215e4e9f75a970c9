"""A proof in progress: what is known, the steps taken so far, and the ways to add one."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

from flint import fmpq, fmpq_mpoly

from certificates import Certificate
from certificates.expressions import Apply, ExpressionClaim, PolynomialLemma, ProofStep, Show, Split, Translation
from certificates.polynomials import terms_of
from sosproofs.algebra import Condition, Problem
from sosproofs.limits import Deadline, Limits, OutOfTime, TooLarge
from sosproofs.tactics.lemmas import Deduction, SquareTerm, places_in
from sosproofs.tactics.samples import Samples

# A tactic tries to make a goal known in a context, and says whether it did. One that fails may leave steps behind.
Tactic = Callable[["Context", Condition], bool]


class Prover(Protocol):
    """The searches that tactics hand their work to. Each returns a certificate that the kernel accepted, or None."""

    limits: Limits

    def tell(self, news: str) -> None:
        """Show a line of progress."""

    def by_squares(self, problem: Problem, deadline: Deadline) -> Certificate | None:
        """Prove a polynomial problem by sums of squares, or refute it."""

    def at_degree(self, problem: Problem, degree: int, deadline: Deadline) -> Certificate | None:
        """Prove a polynomial problem by sums of squares of one degree, with no multiplier."""

    def by_any_means(self, claim: ExpressionClaim, deadline: Deadline) -> Certificate | None:
        """Prove or refute a claim, as if the user had stated it."""


@dataclass
class Workspace:
    """What all the contexts of one proof share. `strategy` is the tactic that every subgoal is handed to."""

    claim: ExpressionClaim
    translation: Translation
    prover: Prover
    strategy: Tactic
    lemmas: dict[PolynomialLemma, int] = field(default_factory=dict)
    # What the costly searches have found, or failed to find, for a problem that may come up again by symmetry.
    solved: dict[Any, Any] = field(default_factory=dict)
    # The polynomial claim itself, if the semidefinite search is already at work on it.
    attempted: Problem | None = None
    # Points at which a subgoal failed, by the places of its variables. The claim itself may fail there too.
    suspects: list[dict[int, fmpq]] = field(default_factory=list)


@dataclass
class Context:
    """The state of one branch of a proof.

    Attributes
    ----------
    facts : everything that the kernel will know after `steps`.
    hypotheses : the facts that restrict the free variables, which are those that no rule eliminates.
    rules : for the place of a variable, an equality of degree 1 in it, by which it is eliminated.
    samples : points that meet the facts, on which a subgoal is tested before any time is spent on it.
    is_hasty : whether to leave out the large semidefinite programs, because there are other things to try first.
    """

    workspace: Workspace
    deadline: Deadline
    samples: Samples
    facts: list[Condition]
    hypotheses: list[Condition] = field(default_factory=list)
    rules: dict[int, Condition] = field(default_factory=dict)
    steps: list[ProofStep] = field(default_factory=list)
    is_hasty: bool = False

    @property
    def variables(self) -> Sequence[fmpq_mpoly]:
        """The claim's variables and then the named parts, as polynomials."""
        return self.samples.model.ring.gens()

    def fork(self, share: float = 1) -> "Context":
        """Return a copy with no steps yet, and with a share of the time that is left."""
        copies = {"facts": [*self.facts], "hypotheses": [*self.hypotheses], "rules": {**self.rules}, "steps": []}
        return replace(self, deadline=self.deadline.share(share), **copies)  # type: ignore[arg-type]

    def supposing(self, assumptions: Sequence[Condition], share: float = 1) -> "Context":
        """Return a fork in which some more hypotheses hold."""
        branch = self.fork(share)
        branch.facts += assumptions
        branch.hypotheses += assumptions
        branch.samples = self.samples.where(assumptions)
        return branch

    def knows(self, goal: Condition) -> bool:
        """Return whether the kernel would take a goal as known."""
        if goal.polynomial.is_constant() and goal.holds([fmpq(0)] * len(self.variables)):
            return True
        return any(goal.sign in (fact.sign, ">=") and fact.polynomial == goal.polynomial for fact in self.facts)

    def sign_fact(self, polynomial: fmpq_mpoly) -> Condition | None:
        """Return that a polynomial is positive if that is known, or else that it is not negative if that is."""
        return next(filter(self.knows, (Condition(polynomial, ">"), Condition(polynomial, ">="))), None)

    def show(self, goal: Condition, share: float = 1) -> bool:
        """Try to make a goal known, by whatever suits it."""
        return self.knows(goal) or self.attempt(self.workspace.strategy, goal, share)

    def attempt(self, tactic: Tactic, goal: Condition, share: float = 1) -> bool:
        """Run a tactic within a share of the time that is left, and keep its steps only if it succeeds."""
        trial = self.fork(share)
        if not trial.succeeds(lambda context: tactic(context, goal)):
            self.deadline.check()
            return False
        if trial.steps and isinstance(trial.steps[-1], Split):
            self.steps.append(Show(goal.relation, tuple(trial.steps)))
            self.facts.append(goal)
        else:
            self.steps += trial.steps
            self.facts = trial.facts
        return True

    def succeeds(self, search: Callable[["Context"], bool]) -> bool:
        """Run a search in this context, and count running out of its time, or past a size limit, as failure."""
        with suppress(OutOfTime, TooLarge):
            self.deadline.check()
            return search(self)
        return False

    def split(self, polynomial: fmpq_mpoly, goal: Condition, nonnegative: Tactic, negative: Tactic) -> bool:
        """Reach a goal on both sides of a polynomial's zeros. This must be a tactic's last step."""
        sides = []
        for side, tactic in ((Condition(polynomial, ">="), nonnegative), (Condition(-polynomial, ">"), negative)):
            sides.append(self.supposing([side]))
            if not tactic(sides[-1], goal):
                return False
        self.steps.append(Split(terms_of(polynomial), *(tuple(side.steps) for side in sides)))
        return True

    def application(self, lemma: PolynomialLemma, values: Sequence[fmpq_mpoly]) -> Apply:
        """Return the step that applies a lemma to some values, without taking it."""
        lemmas, highest = self.workspace.lemmas, self.workspace.prover.limits.max_degree
        if highest is not None and lemma.claim.degree > highest:
            raise TooLarge
        return Apply(lemmas.setdefault(lemma, len(lemmas)), tuple(map(terms_of, values)))

    def apply(self, lemma: PolynomialLemma, values: Sequence[fmpq_mpoly], conclusion: Condition) -> bool:
        """Apply a lemma whose hypotheses are known for these values. This is always true, so a tactic can end in it."""
        self.steps.append(self.application(lemma, values))
        self.facts.append(conclusion)
        return True

    def deduce(self, deduction: Deduction) -> bool:
        """Take the step that an identity between known facts justifies. This is always true, as `apply` is."""
        if self.knows(deduction.goal):
            return True
        lemma, places = deduction.lemma(self.workspace.translation.names)
        return self.apply(lemma, [self.variables[place] for place in places], deduction.goal)

    def add_up(
        self,
        goal: Condition,
        summands: Sequence[SquareTerm],
        positive: Sequence[fmpq_mpoly] = (),
        multiples: Sequence[tuple[Condition, fmpq_mpoly]] = (),
    ) -> bool:
        """Deduce a goal from the identity ``(product of positive) * goal = summands + multiples``."""
        weight = math.prod((p.leading_coefficient() for p in positive if p.is_constant()), start=fmpq(1))
        multiplier = SquareTerm([Condition(p, ">") for p in positive if not p.is_constant()], weight)
        return self.deduce(Deduction(goal, summands, multiples, multiplier))

    def related(self, goal: Condition) -> list[Condition]:
        """List the hypotheses that share a variable with a goal, directly or through each other.

        A constant goal can only follow from a contradiction, to which any hypothesis may belong.
        """
        places, found = set(places_in(goal.polynomial)), list[Condition]()
        reach = [(fact, set(places_in(fact.polynomial))) for fact in self.hypotheses]
        while new := [
            (fact, own)
            for fact, own in reach
            if fact not in found and (own & places or not own or goal.polynomial.is_constant())
        ]:
            found += [fact for fact, _ in new]
            places.update(*(own for _, own in new))
        return [
            fact for place, fact in enumerate(self.hypotheses) if fact in found and fact not in self.hypotheses[:place]
        ]


def hastily(tactic: Tactic) -> Tactic:
    """Return a tactic that does the same without large semidefinite programs."""

    def hasty(context: Context, goal: Condition) -> bool:
        context.is_hasty = True
        return tactic(context, goal)

    return hasty
