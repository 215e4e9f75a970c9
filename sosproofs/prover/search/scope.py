"""The entries for `prove` and `lower_bound`, which also check that a proved claim speaks of the points that were meant.

A claim may speak of no point at all, or of fewer than it seems to, and then a plain "proved" would mislead.
"""

import time
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

import numpy as np

from certificates.expressions import Disjunction, ExpressionClaim, domain_of, formulas_text
from sosproofs.algebra import Problem, simplest_form
from sosproofs.algebra.trees import FALSE, claim_about
from sosproofs.answer import Verdict
from sosproofs.limits import Deadline, Limits
from sosproofs.points.descent import NEARLY_MET, NumericalProblem
from sosproofs.prover.results import Decision, LowerBound
from sosproofs.prover.search.stated_bounds import at_least, bound_of
from sosproofs.prover.search.stated_claims import SAMPLED_VARIABLES, TRIAL_POINTS, ClaimSearch
from sosproofs.tactics.search import starting_context
from sosproofs.tactics.structure import independent_hypotheses, left_out

# These checks may take this share of the time that is left, within these seconds, or else as long as the search did.
CHECK_SHARE = 0.25
CHECK_SECONDS = (3.0, 30.0)

NO_POINT = "No point that meets the hypotheses was found, so the claim may hold only because there is none."
ANY_BOUND = "No point meets the hypotheses, so every other bound holds too."


def decide_claim(
    claim: ExpressionClaim, limits: Limits, deadline: Deadline, report: Callable[[str | Decision], None]
) -> Decision:
    """Prove or refute a claim."""
    search, started = ClaimSearch(limits, report), time.monotonic()
    if not (decision := search.decide(claim, deadline, report)):
        return decision
    report(decision)
    return _within_scope(decision, claim, search, _time_to_check(deadline, started), has_point=False)


def bound_claim(
    claim: ExpressionClaim, limits: Limits, deadline: Deadline, report: Callable[[str | LowerBound], None]
) -> LowerBound:
    """Bound the left side of a claim's one goal from below."""
    search, started = ClaimSearch(limits, report), time.monotonic()
    report(found := bound_of(claim, search, deadline, report))
    if found.point is None and (vacuous := _vacuous_proof(claim, search, _time_to_check(deadline, started))):
        return LowerBound(Fraction(0), vacuous.certificate, note=ANY_BOUND)
    if found.bound is None:
        return found
    decision = Decision(Verdict.PROVED, found.certificate, found.note)
    decision = _within_scope(
        decision, at_least(claim, found.bound), search, _time_to_check(deadline, started), has_point=True
    )
    if decision.counterexample is None:
        return replace(found, note=decision.note)
    point = ", ".join(f"{name} = {value}" for name, value in decision.counterexample.items())
    return LowerBound(note=f"{decision.note} At {point} the value is below {found.bound}. Bound each option by itself.")


def _time_to_check(deadline: Deadline, started: float) -> Deadline:
    now, allowed = time.monotonic(), float(np.clip(CHECK_SHARE * deadline.seconds, *CHECK_SECONDS))
    return replace(deadline, end=now + min(deadline.seconds / 2, max(allowed, now - started)))


def _within_scope(
    proof: Decision, claim: ExpressionClaim, search: ClaimSearch, deadline: Deadline, has_point: bool
) -> Decision:
    """Return a proof with any doubt on its scope, or else the answer that the user is likelier to have asked for."""
    notes = [proof.note]
    for case, there in left_out(claim):
        where = f"One option of a hypothesis is undefined where {formulas_text([case])}"
        if (decision := search.decide(there, deadline)).verdict == Verdict.REFUTED:
            return replace(decision, note=f"{where}, so only the other options count there.")
        if not decision:
            notes.append(f"{where}, so the proof says nothing about those points, even if another option holds there.")
    if not has_point and proof.certificate is not None and not proof.certificate.claim.vacuous:
        # A proof of a goal such as 0 >= 1 already shows that there is no point.
        absurd = claim_about(claim.variables, claim.given, [FALSE])
        if proof.certificate.kind == "polynomial" and simplest_form(absurd) == simplest_form(claim):
            return replace(search.extended_proof(proof.certificate, absurd, claim, deadline), note=proof.note)
        doubt = _vacuous_proof(claim, search, deadline)
        proof, notes = doubt or proof, [*notes, "" if doubt is None else doubt.note]
    return replace(proof, note=" ".join(filter(None, notes)))


def _vacuous_proof(claim: ExpressionClaim, search: ClaimSearch, deadline: Deadline) -> Decision | None:
    """Prove a claim by showing that it speaks of no point. Return None if it does speak of one."""
    domain = [] if not (domain := domain_of(claim)) or isinstance(simplest_form(claim), Problem) else domain
    doubt = None
    for impossible in independent_hypotheses(claim.variables, list(dict.fromkeys([*claim.given, *domain]))):
        if not _is_met_numerically(impossible, search, deadline):
            answer = search.by_any_means(impossible, deadline)
            if answer is None or not answer.kind.endswith("counterexample"):
                if answer is not None and (proof := search.extended_proof(answer, impossible, claim, deadline)):
                    return proof
                doubt = Decision(Verdict.UNDECIDED, note=NO_POINT)
    return doubt


def _is_met_numerically(claim: ExpressionClaim, search: ClaimSearch, deadline: Deadline) -> bool:
    if len(claim.variables) > SAMPLED_VARIABLES and isinstance(problem := simplest_form(claim), Problem):
        numerical = NumericalProblem(problem.goals[0].polynomial, problem.given)
        point = numerical.descend(np.random.default_rng(0).uniform(size=numerical.count), damped=False)
        is_strict = [False, *(condition.sign == ">" for condition in problem.given)]
        return point is not None and bool((numerical.relative(point)[is_strict] > NEARLY_MET).all())
    context = starting_context(claim, search, deadline, TRIAL_POINTS)
    choices = [fact for fact in context.workspace.translation.given if isinstance(fact, Disjunction)]
    return bool((context.samples.values.margin(choices) > 0).any())
