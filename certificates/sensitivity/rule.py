"""The rule for claims about removing batches: gather what each part of a proof establishes, and compare."""

from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from typing import Any

from certificates.data import claimed_rows
from certificates.errors import require
from certificates.moments import remembered, remembering
from certificates.rationals import rational
from certificates.schema import Rule
from certificates.sensitivity import costs
from certificates.sensitivity.bounds import RADIUS, Facts, covered, facts_of
from certificates.sensitivity.enumeration import Extremes, enumerated, enumeration_work, system_of
from certificates.sensitivity.freedom import has_every_indicator, has_outcome
from certificates.sensitivity.instruments import Bounds, auxiliary_table, endogenous_column, equivalent_tests, implied
from certificates.sensitivity.records import (
    Auxiliary,
    CoefficientRange,
    Enumeration,
    Errors,
    Outcome,
    Quantity,
    SensitivityClaim,
    SensitivityProof,
    Significance,
)
from certificates.sensitivity.significance import ErrorBounds, error_bounds, settles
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
        # This also tests each auxiliary fit that no range needs.
        _auxiliary_bounds(table, proof.auxiliaries, 0)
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
    return {
        (quantity, k): value
        for k in counts
        for quantity, value in implied(table, columns, _auxiliary_bounds(table, auxiliaries, k)).items()
    }


def _auxiliary_bounds(
    table: BatchRows, auxiliaries: tuple[Auxiliary, ...], k: int
) -> list[tuple[float | None, Bounds]]:
    """Pair each auxiliary fit's slope with its best bounds for k removals."""

    def best(facts: Facts, column: int, sign: int) -> Fraction | None:
        spend(20_000 + 1000 * len(facts[column, sign]))
        return min((value for value, path, more in facts[column, sign] if not path and more >= k), default=None)

    spend(sum(5000 * (len(each.centre) + 10) ** 2 * (1 + len(each.cases)) for each in auxiliaries))
    return [(each.slope, partial(best, _auxiliary_facts(table, each))) for each in auxiliaries]


@remembered
def _auxiliary_facts(table: BatchRows, auxiliary: Auxiliary) -> Facts:
    return facts_of(auxiliary_table(table, auxiliary.slope, auxiliary.centre), auxiliary.bases, auxiliary.cases)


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


def settled_by_floors(
    table: BatchRows,
    proof: SensitivityProof,
    ends: tuple[Fraction | None, Fraction | None],
    outcome: Outcome,
    significance: Significance,
) -> bool:
    """Say whether the proof's floors establish the outcome of a test. `ends` are those of the coefficient's range."""
    k, level, errors = outcome.removed, rational(significance.level), significance.errors

    def floored(rows: BatchRows, part: SensitivityProof | Auxiliary, column: int) -> Iterator[ErrorBounds]:
        """Yield the bounds on a standard error that come from each case that has no bounds of its own."""
        spend(1000 * len(part.cases))
        bare = (case for case in part.cases if not case.bounds)
        return filter(None, (error_bounds(rows, part.bases[c.basis], c, column, k, errors) for c in bare))

    if not table.instruments:
        return any(settles(*ends, each, level, outcome.significant) for each in floored(table, proof, outcome.column))
    if outcome.column != endogenous_column(table):
        return False
    fits, own = _auxiliary_bounds(table, proof.auxiliaries, k), dict[float | None, ErrorBounds]()
    for each in proof.auxiliaries:
        if bounds := next(floored(auxiliary_table(table, each.slope, each.centre), each, table.instruments[0]), None):
            own[each.slope] = bounds
    return any(settles(*test, level, outcome.significant) for test in equivalent_tests(table, fits, own))


def _check_significance(
    table: BatchRows,
    significance: Significance,
    ranges: tuple[CoefficientRange, ...],
    proof: SensitivityProof,
    refits: list[Extremes],
) -> None:
    """Hold each outcome to the enumeration, or to a floor and the claim's ranges, which are established already."""
    level = rational(significance.level)
    named = not significance.outcomes or has_every_indicator(table.dataset)
    require(named, "A fixed effect that the tests count lacks some of its indicators.")
    for outcome in significance.outcomes:
        if settled_by_refits(refits, outcome.column, level, outcome.significant) >= outcome.removed:
            continue
        spend(1000 * (len(ranges) + len(proof.cases)))
        own = [entry for entry in ranges if entry.column == outcome.column and entry.removed >= outcome.removed]
        lower = max((rational(entry.lower) for entry in own if entry.lower is not None), default=None)
        upper = min((rational(entry.upper) for entry in own if entry.upper is not None), default=None)
        require(
            settled_by_floors(table, proof, (lower, upper), outcome, significance),
            f"With up to {outcome.removed} batches removed, the proof does not settle the test of column "
            f"{outcome.column}.",
        )


SENSITIVITY = Rule(SensitivityClaim, SensitivityProof, check, describe)
