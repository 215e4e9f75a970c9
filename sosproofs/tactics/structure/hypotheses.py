"""Leaving out the hypotheses that a proof does not need, or the goal if the hypotheses contradict each other."""

from collections.abc import Mapping
from contextlib import suppress

from certificates import InvalidCertificate
from certificates.expressions import Comparison, Expression, Formula, Inequality, Known, Show, evaluated
from sosproofs.algebra import Condition
from sosproofs.algebra.trees import FALSE, claim_about, denied, variables_of
from sosproofs.tactics.constants import CHOICE_SHARE
from sosproofs.tactics.context import Context
from sosproofs.tactics.lemmas import Deduction, SquareTerm, failure_of, places_in
from sosproofs.tactics.model import condition_of
from sosproofs.tactics.structure.subclaims import conclude_from


def by_contradiction(context: Context) -> bool:
    """Prove that no point meets the hypotheses, if no sample does. Most often the linear ones rule out one other."""
    if len(context.samples):
        return False
    claim, prover = context.workspace.claim, context.workspace.prover
    given, harder = _by_difficulty(context)
    linear = [formula for formula in given if formula not in harder]
    for formula in harder:
        if isinstance(formula, Comparison) and formula.sign not in ("==", "!="):
            smaller, trial = claim_about(claim.variables, linear, [denied(formula)]), context.fork(CHOICE_SHARE)
            if conclude_from(trial, smaller, prover.by_any_means(smaller, trial.deadline)):
                fact = condition_of(given[formula])
                opposite = failure_of(fact)
                context.steps.append(Show(opposite.relation, tuple(trial.steps)))
                absurd = Condition(fact.polynomial * 0 - 1, ">=")
                return context.deduce(Deduction(absurd, [SquareTerm([fact]), SquareTerm([opposite])], (), None))
    smaller = claim_about(claim.variables, claim.given, [FALSE])
    return smaller != claim and conclude_from(context, smaller, prover.by_any_means(smaller, context.deadline))


def by_fewer_hypotheses(context: Context) -> bool:
    """Start from the linear hypotheses, and add another only when it rules out a counterexample that was found."""
    workspace, claim = context.workspace, context.workspace.claim
    given, unused = _by_difficulty(context)
    while unused:
        smaller = claim_about(claim.variables, (formula for formula in given if formula not in unused), claim.goals)
        found = workspace.prover.by_any_means(smaller, context.deadline)
        if found is None or not found.kind.endswith("counterexample"):
            return conclude_from(context, smaller, found)
        point = dict(zip(smaller.variables, found.claim.point, strict=True))
        if (needed := next((formula for formula in unused if not _holds(formula, point)), None)) is None:
            return False
        unused.remove(needed)
    return False


def _by_difficulty(context: Context) -> tuple[dict[Formula, Known], list[Formula]]:
    """Return each hypothesis with its translation, and those that are not linear, from the easiest on."""
    given = dict(zip(context.workspace.claim.given, context.workspace.translation.given, strict=True))
    weights = {formula: _weight(fact, context.samples.model.count) for formula, fact in given.items()}
    return given, sorted((formula for formula in given if weights[formula] > (0, 1)), key=weights.__getitem__)


def _weight(fact: Known, count: int) -> tuple[int, int]:
    """Say how much a hypothesis adds to a proof: its cases or its roots and quotients, and then its degree."""
    if not isinstance(fact, Inequality):
        return len(fact.options), 0
    polynomial = fact.polynomial.value
    return sum(place >= count for place in places_in(polynomial)), int(polynomial.total_degree())


def _holds(formula: Formula, point: Mapping[str, Expression]) -> bool:
    # The kernel refuses a formula that is undefined at the point.
    with suppress(InvalidCertificate):
        return variables_of([formula]) <= point.keys() and evaluated(point, lambda at: at.holds(formula))
    return False
