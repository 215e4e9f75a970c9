"""The rule for claims about removing batches: gather what each part of a proof establishes, and compare."""

from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from typing import Any

from certificates.data import claimed_rows
from certificates.errors import require
from certificates.moments import remembering
from certificates.rationals import rational
from certificates.schema import Rule
from certificates.sensitivity import costs
from certificates.sensitivity.bounds import RADIUS, Facts, covered, facts_of, removed_curvature, situation_of
from certificates.sensitivity.enumeration import Extremes, enumerated, enumeration_work, system_of
from certificates.sensitivity.freedom import has_outcome
from certificates.sensitivity.instruments import auxiliary_table, implied
from certificates.sensitivity.losses import losses_in
from certificates.sensitivity.records import (
    Auxiliary,
    CoefficientRange,
    Enumeration,
    Errors,
    LossBasis,
    Outcome,
    Quantity,
    RemovalCase,
    SensitivityClaim,
    SensitivityProof,
    Significance,
)
from certificates.sensitivity.significance import error_bounds
from certificates.sensitivity.statement import describe
from certificates.sensitivity.table import BatchRows, batch_rows
from certificates.work import spend


@remembering()
def check(claim: SensitivityClaim, proof: SensitivityProof, data: Any) -> None:
    """Test that the proof leaves no removal out of any range, radius or outcome of a test."""
    table = batch_rows(claimed_rows(data, claim.data, plain=False), claim.fit, claim.kept)
    costs.allow_for(table, proof)
    facts = facts_of(table, proof.bases, proof.cases)
    if proof.auxiliaries:
        counts, columns = {entry.removed for entry in claim.ranges}, {entry.column for entry in claim.ranges}
        for (quantity, k), value in instrumented(table, proof.auxiliaries, sorted(columns), sorted(counts)).items():
            facts[quantity].append((value, (), k))
    errors = None if claim.significance is None else claim.significance.errors
    refits = [] if proof.enumeration is None else every_removal(table, proof.enumeration, errors)
    if proof.enumeration is not None:
        for (quantity, k), value in refitted(table, proof.enumeration, refits).items():
            facts[quantity].append((value, (), k if k < len(table.removable) else 2**32))

    claimed = [(RADIUS, entry.removed, entry.radius) for entry in claim.radii]
    for entry in claim.ranges:
        ends = ((-1, entry.lower), (1, entry.upper))
        claimed += [((entry.column, sign), entry.removed, end) for sign, end in ends if end is not None]
    for (column, sign), k, text in claimed:
        # Each end is held against each bound, and the cases are walked to the depth of their paths.
        spend(sum(100 * (1 + len(path)) for _, path, _ in facts[column, sign]))
        limit = sign * rational(text)
        cases = [(path, more) for value, path, more in facts[column, sign] if value <= limit]
        what = "the radius" if column is None else f"the range of column {column}"
        require(covered(cases, k), f"With up to {k} batches removed, the proof does not establish {what}.")
    if claim.significance is not None:
        _check_significance(table, claim.significance, claim.ranges, proof, refits)


def instrumented(
    table: BatchRows, auxiliaries: tuple[Auxiliary, ...], columns: list[int], counts: list[int]
) -> dict[tuple[Quantity, int], Fraction]:
    """Return the upper bounds that auxiliary fits give on coefficients of two-stage least squares, at each count."""

    def best(facts: Facts, k: int, column: int, sign: int) -> Fraction | None:
        spend(20_000 + 1000 * len(facts[column, sign]))
        return min((value for value, path, more in facts[column, sign] if not path and more >= k), default=None)

    fits = [
        (each.slope, facts_of(auxiliary_table(table, each.slope, each.centre), each.bases, each.cases))
        for each in auxiliaries
    ]
    return {
        (quantity, k): value
        for k in counts
        for quantity, value in implied(table, columns, [(v, partial(best, facts, k)) for v, facts in fits]).items()
    }


def every_removal(table: BatchRows, enumeration: Enumeration, errors: Errors | None) -> list[Extremes]:
    """Fit again without every set of batches that the enumeration asks for, and return the extremes of each size."""
    require(enumeration.removed <= len(table.removable), "An enumeration removes more batches than there are.")
    sizes = range(enumeration.removed + 1)
    for size in sizes:
        spend(enumeration_work(table, size, len(enumeration.columns), errors))
    system = system_of(table, enumeration.vanishing)
    return [enumerated(system, size, enumeration.columns, errors) for size in sizes]


def refitted(
    table: BatchRows, enumeration: Enumeration, refits: list[Extremes]
) -> dict[tuple[Quantity, int], Fraction]:
    """Return the upper bounds that an enumeration gives on each coefficient times a sign, at each count."""
    system, result = system_of(table, enumeration.vanishing), dict[tuple[Quantity, int], Fraction]()
    for column in enumeration.columns:
        for k in _while_determined(refits, column):
            for sign in (-1, 1):
                change = max(each.changes[column, sign].bound for each in refits[: k + 1])
                result[(column, sign), k] = system.value(column, sign, change)
    return result


def settled_by_refits(refits: list[Extremes], column: int, level: Fraction, significant: bool) -> int:
    """Return the largest count up to which every removal gives a coefficient's test this outcome, or else -1."""
    sign, settled = -1 if significant else 1, -1
    for k in _while_determined(refits, column):
        spend(200 * len(refits[k].squares))
        worst = [(sign * each.bound, key[2]) for key, each in refits[k].squares.items() if key[:2] == (column, sign)]
        if not worst or not all(has_outcome(square, freedom, level, significant) for square, freedom in worst):
            break
        settled = k
    return settled


def _while_determined(refits: list[Extremes], column: int) -> Iterator[int]:
    for k, each in enumerate(refits):
        if column in each.undetermined or (column, 1) not in each.changes:
            return
        yield k


def settled_by_floor(
    table: BatchRows,
    basis: LossBasis,
    case: RemovalCase,
    ends: tuple[Fraction | None, Fraction | None],
    outcome: Outcome,
    significance: Significance,
) -> bool:
    """Say whether a case's floor, with these ends of the coefficient's range, establishes the outcome of its test."""
    if case.path or basis.absorbed or table.absorbed or case.removed < outcome.removed:
        return False
    losses, (lower, upper), level = losses_in(table, basis), ends, rational(significance.level)
    taken = removed_curvature(situation_of(losses, ()), case.removed, case.curvature)
    if (bounds := error_bounds(losses, basis, taken, outcome.column, outcome.removed, significance.errors)) is None:
        return False
    (above, fewest), (below, most) = bounds
    # The p-value falls as t^2 grows, and also as the degrees of freedom do.
    if outcome.significant:
        size = max(Fraction(0), lower or Fraction(0), -(upper or Fraction(0)))
        return 0 < above < 2.0**900 and has_outcome(_square(size, above) * (1 - 2.0**-50), fewest, level, True)
    if lower is None or upper is None or not 2.0**-900 < below < 2.0**900:
        return False
    return has_outcome(_square(max(upper, -lower), below) * (1 + 2.0**-50) + 2.0**-1000, most, level, False)


def _square(size: Fraction, error: float) -> float:
    """Return t^2 as a double. `has_outcome` takes 1e100 for anything at least that large."""
    return float(min((size / Fraction(error)) ** 2, Fraction(2e100)))


def _check_significance(
    table: BatchRows,
    significance: Significance,
    ranges: tuple[CoefficientRange, ...],
    proof: SensitivityProof,
    refits: list[Extremes],
) -> None:
    """Hold each outcome to the enumeration, or to a floor and the claim's ranges, which are established already."""
    level = rational(significance.level)
    for outcome in significance.outcomes:
        if settled_by_refits(refits, outcome.column, level, outcome.significant) >= outcome.removed:
            continue
        spend(1000 * (len(ranges) + len(proof.cases)))
        own = [entry for entry in ranges if entry.column == outcome.column and entry.removed >= outcome.removed]
        lower = max((rational(entry.lower) for entry in own if entry.lower is not None), default=None)
        upper = min((rational(entry.upper) for entry in own if entry.upper is not None), default=None)
        floors = (case for case in proof.cases if not case.bounds)
        require(
            any(
                settled_by_floor(table, proof.bases[c.basis], c, (lower, upper), outcome, significance) for c in floors
            ),
            f"With up to {outcome.removed} batches removed, the proof does not settle the test of column "
            f"{outcome.column}.",
        )


SENSITIVITY = Rule(SensitivityClaim, SensitivityProof, check, describe)
