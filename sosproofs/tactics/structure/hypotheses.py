"""Leaving out the hypotheses that a proof does not need, or the goal if the hypotheses contradict each other."""

from collections.abc import Mapping
from contextlib import suppress

from certificates import InvalidCertificate
from certificates.expressions import Expression, Formula, Inequality, Known, evaluated
from sosproofs.algebra.trees import FALSE, claim_about, variables_of
from sosproofs.tactics.context import Context
from sosproofs.tactics.lemmas import places_in
from sosproofs.tactics.structure.subclaims import conclude_from


def by_contradiction(context: Context) -> bool:
    """Prove that no point meets the hypotheses, if no sample does."""
    claim = context.workspace.claim
    if len(context.samples) or claim.goals == (FALSE,):
        return False
    smaller = claim_about(claim.variables, claim.given, [FALSE])
    return conclude_from(context, smaller, context.workspace.prover.by_any_means(smaller, context.deadline))


def by_fewer_hypotheses(context: Context) -> bool:
    """Start from the linear hypotheses, and add another only when it rules out a counterexample that was found."""
    workspace, count = context.workspace, context.samples.model.count
    claim, given = workspace.claim, dict(zip(workspace.claim.given, workspace.translation.given, strict=True))
    unused = sorted((f for f in given if _weight(given[f], count) > (0, 1)), key=lambda f: _weight(given[f], count))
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
