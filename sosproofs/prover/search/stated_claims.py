"""Deciding a claim as it was stated: without its spare variables, by sums of squares or by the tactics."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial

from certificates import Certificate, InputError, InvalidCertificate
from certificates.expressions import Expression, ExpressionClaim, ExpressionCounterexample
from certificates.polynomials import CounterexampleClaim, Evaluation
from sosproofs.algebra import Problem, simplest_form
from sosproofs.algebra.trees import rewritten_formula, substituted, variables_of
from sosproofs.answer import Verdict
from sosproofs.identities.coordinates import Coordinates
from sosproofs.limits import Deadline, Limits, OutOfTime, TooLarge
from sosproofs.points.point_search import PointSearch
from sosproofs.prover.results import OUT_OF_TIME, Decision
from sosproofs.prover.search.decision import decide, proof_at
from sosproofs.prover.search.records import checked, refuted_at
from sosproofs.tactics import search as tactics
from sosproofs.tactics.constants import MAIN_SHARE, SAMPLES
from sosproofs.tactics.structure import conclude_from, independent_hypotheses, padded, without_spare_variables

Report = Callable[[str | Decision], None]

# With more monomials than this up to its degree, a polynomial claim is reduced before sums of squares are tried.
MANY_MONOMIALS = 300
# Eliminating a variable costs next to nothing, and so is done from this many monomials on.
FEW_MONOMIALS = 60
# With more variables or terms than these, a polynomial claim is too large to evaluate at all the samples.
SAMPLED_VARIABLES = 16
SAMPLED_TERMS = 3000
# The shares of the time for those reductions, and for the tactics once sums of squares have proved slow.
REDUCTIONS_SHARE = 0.6
TACTICS_SHARE = 0.3
# This many points are enough for a first look at a claim, and cost a few milliseconds.
TRIAL_POINTS = 40
# Once a counterexample with roots is known, a rational one is sought for this many turns, since it is plainer.
RATIONAL_TURNS = 20


@dataclass
class ClaimSearch:
    """Decides a claim, and the smaller claims and the lemmas that the tactics hand back to it."""

    limits: Limits
    progress: Callable[[str], None]
    _answers: dict[ExpressionClaim, Certificate | None] = field(default_factory=dict)

    def decide(self, claim: ExpressionClaim, deadline: Deadline, report: Report | None = None) -> Decision:
        """Decide a claim without its spare variables, and then bring those back. `report` gets any interim answer."""
        form, report = simplest_form(claim), report or self.tell
        smaller = self.essential(claim, form)
        if smaller == claim:
            return self._decide_whole(claim, form, deadline, report)
        decision = self._decide_whole(smaller, simplest_form(smaller), deadline, report)
        if decision.certificate is None:
            return decision
        if decision:
            return self.extended_proof(decision.certificate, smaller, claim, deadline)
        point = dict(zip(smaller.variables, decision.certificate.claim.point, strict=True))
        if not point and independent_hypotheses(claim.variables, claim.given) == [claim]:
            return self._decide_whole(claim, form, deadline, report)
        found = self.extended_point(point, claim, deadline)
        if isinstance(found, Decision):
            return found
        values = tuple(found[name] for name in claim.variables)
        if isinstance(form, Problem) and all(isinstance(value, str) for value in values):
            return _checked(Certificate(CounterexampleClaim(*form.records, tuple(map(str, values))), Evaluation()))
        refuted = ExpressionCounterexample(claim.variables, claim.given, claim.goals, values)
        return _checked(Certificate(refuted, Evaluation()))

    def essential(self, claim: ExpressionClaim, form: Problem | ExpressionClaim) -> ExpressionClaim:
        """Drop the spare variables. Those that take more than that to eliminate stay if one identity will do."""
        return without_spare_variables(
            claim, not isinstance(form, Problem) or self.is_worth_reducing(form, FEW_MONOMIALS)
        )

    def is_worth_reducing(self, problem: Problem, monomials: int = MANY_MONOMIALS) -> bool:
        """Return whether a polynomial problem is large for one identity, and may be proved in steps instead."""
        is_large = math.comb(len(problem.variables) + problem.degree, problem.degree) > monomials
        return self._allows_steps and is_large and _can_be_sampled(problem)

    def extended_proof(
        self, proof: Certificate, smaller: ExpressionClaim, claim: ExpressionClaim, deadline: Deadline
    ) -> Decision:
        """Prove a claim from the proof of one with fewer hypotheses, whose goals are the same or cannot hold."""
        if proof.kind == "polynomial" and set(smaller.given) <= set(claim.given):
            form = simplest_form(claim)
            if isinstance(form, Problem):
                return _checked(padded(proof, smaller, claim, form))
        transfer = partial(conclude_from, claim=smaller, certificate=proof)
        found = tactics.proof_of(tactics.starting_context(claim, self, deadline, TRIAL_POINTS), [(transfer, 1)])
        return Decision(Verdict.UNDECIDED, note=OUT_OF_TIME) if found is None else _checked(found)

    def extended_point(
        self, point: Mapping[str, Expression], claim: ExpressionClaim, deadline: Deadline
    ) -> dict[str, Expression] | Decision:
        """Give values to a claim's other variables so that its hypotheses hold, or else say why there are none."""
        open_ones = (formula for formula in claim.given if not variables_of([formula]) <= point.keys())
        given = [rewritten_formula(formula, partial(substituted, values=point)) for formula in open_ones]
        found = dict(point)
        for impossible in independent_hypotheses(claim.variables, given):
            answer = self.by_any_means(impossible, deadline)
            if answer is None:
                note = f"All depends on the hypotheses on {', '.join(impossible.variables)}. No exact point that meets "
                return Decision(Verdict.UNDECIDED, note=note + "them was found, and no proof that there is none.")
            if not answer.kind.endswith("counterexample"):
                return self.extended_proof(answer, impossible, claim, deadline)
            found |= zip(impossible.variables, answer.claim.point, strict=True)
        return found

    @property
    def _allows_steps(self) -> bool:
        # Either of these limits asks for one identity of a certain form.
        return self.limits.multipliers and self.limits.max_degree is None

    def _decide_whole(
        self, claim: ExpressionClaim, form: Problem | ExpressionClaim, deadline: Deadline, report: Report
    ) -> Decision:
        if isinstance(form, Problem):
            return self._decide_polynomial(claim, form, deadline, report)
        context, seconds = tactics.starting_context(claim, self, deadline), deadline.seconds
        with suppress(OutOfTime, TooLarge):
            if (found := tactics.proof_or_counterexample(context)) is not None:
                return _checked(found)
        if point := tactics.numerical_failure(context):
            advice = f"The claim looks false near {point}, but no exact point was found there."
        elif deadline.seconds < (1 - MAIN_SHARE) * seconds:
            advice = OUT_OF_TIME
        else:
            advice = "It may help to bound or substitute for some of the roots and fractions by hand."
        return Decision(Verdict.UNDECIDED, note=f"No proof, and no counterexample. {advice}")

    def _decide_polynomial(
        self, claim: ExpressionClaim, problem: Problem, deadline: Deadline, report: Report
    ) -> Decision:
        """Use sums of squares. A large claim is first reduced if it can be, and a slow one gives the tactics a turn."""

        def in_steps(methods: Sequence[tactics.Method], share: float) -> Decision | None:
            with suppress(InvalidCertificate):
                context = tactics.starting_context(claim, self, deadline.share(share))
                context.workspace.attempted = problem
                if (found := tactics.proof_of(context, methods)) is not None:
                    return _checked(found) or None
            return None

        if self.is_worth_reducing(problem) and (proof := in_steps(tactics.REDUCTIONS, REDUCTIONS_SHARE)):
            return proof
        fallback = partial(in_steps, tactics.EVERY_METHOD, TACTICS_SHARE) if self._allows_steps else None
        is_curved = _may_fail_only_at_roots(problem) and _can_be_sampled(problem)
        if is_curved and (refuted := self._refuted_with_roots(claim, deadline, False)):
            report(refutation := Decision(Verdict.REFUTED, refuted))
            rational = _rational_counterexample(problem, deadline)
            return refutation if rational is None else rational
        decision = decide(
            problem, self.limits, deadline.share(tactics.PROOF_SHARE if is_curved else 1), report, fallback
        )
        if decision.verdict == Verdict.UNDECIDED and is_curved:
            report(decision)
            if refuted := self._refuted_with_roots(claim, deadline, True):
                return Decision(Verdict.REFUTED, refuted)
        return decision

    def _refuted_with_roots(self, claim: ExpressionClaim, deadline: Deadline, is_thorough: bool) -> Certificate | None:
        with suppress(OutOfTime, TooLarge, InvalidCertificate):
            context = tactics.starting_context(claim, self, deadline, SAMPLES if is_thorough else TRIAL_POINTS)
            return tactics.irrational_counterexample(context, is_thorough)
        return None

    # What follows is the `Prover` that the tactics receive.

    def tell(self, news: object) -> None:
        """Pass on a line of progress, but not an interim answer to a smaller question."""
        if isinstance(news, str):
            self.progress(news)

    def by_squares(self, problem: Problem, deadline: Deadline) -> Certificate | None:
        """Prove a polynomial problem by sums of squares, or refute it."""
        return decide(problem, self.limits, deadline, self.tell).certificate

    def at_degree(self, problem: Problem, degree: int, deadline: Deadline) -> Certificate | None:
        """Prove a polynomial problem by sums of squares of one degree, with no multiplier."""
        return proof_at(problem, degree, False, deadline)

    def by_any_means(self, claim: ExpressionClaim, deadline: Deadline) -> Certificate | None:
        """Prove or refute a claim. One that differs from an earlier one only in its letters gets the same answer."""
        rename = partial(substituted, values={name: f"x{place}" for place, name in enumerate(claim.variables)})
        given, goals = (tuple(rewritten_formula(f, rename) for f in part) for part in (claim.given, claim.goals))
        if (key := ExpressionClaim(tuple(map(str, map(rename, claim.variables))), given, goals)) not in self._answers:
            # This also stops a reduction that leads back to the same claim.
            self._answers[key] = None
            with suppress(InputError):
                self._answers[key] = self.decide(claim, deadline).certificate
        return self._answers[key]


def _can_be_sampled(problem: Problem) -> bool:
    terms = sum(len(condition.polynomial) for condition in (*problem.given, *problem.goals))
    return len(problem.variables) <= SAMPLED_VARIABLES and terms <= SAMPLED_TERMS


def _rational_counterexample(problem: Problem, deadline: Deadline) -> Decision | None:
    inner = (coordinates := Coordinates.of(problem)).inward(problem)
    with suppress(OutOfTime):
        for side in (side for goal in inner.goals for side in goal.sides):
            search = PointSearch(inner.given, side, coordinates, deadline)
            for _ in range(RATIONAL_TURNS):
                if (point := search.counterexample(0)) is not None:
                    return refuted_at(problem, coordinates.point(point.values))
                search.turn()
    return None


def _may_fail_only_at_roots(problem: Problem) -> bool:
    """Return whether a curved equality holds, or may hold, wherever a claim fails. Rational points may miss it."""
    closed = [h for h in problem.given if h.sign == "=="]
    if strict := [goal for goal in problem.goals if goal.sign == ">"]:
        closed += [*strict, *(h for h in problem.given if h.sign == ">=")]
    return any(condition.polynomial.total_degree() > 1 for condition in closed)


def _checked(certificate: Certificate) -> Decision:
    return checked(Verdict.REFUTED if certificate.kind.endswith("counterexample") else Verdict.PROVED, certificate)
