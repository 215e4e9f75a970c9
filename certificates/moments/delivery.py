"""The rule for a delivery against a reference: which bounds it breaks, and without which rows it keeps them all."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Annotated, Any, Literal, NamedTuple

from msgspec import Meta
from msgspec.structs import replace

from certificates.data import MAX_COLUMNS, Columns, DataReference, Recipe, Rows, Table
from certificates.errors import InvalidCertificate, require
from certificates.moments import rule as moment_rule
from certificates.moments.baseline import (
    Baseline,
    Bounds,
    Relation,
    relations_kept,
    remainder,
    shift_range,
    varies,
    whole_columns,
)
from certificates.moments.memo import remembering
from certificates.moments.points import Vector, describe_data, table_rows
from certificates.moments.rule import Degree, MomentClaim, MomentProof, moment_along, variance_along
from certificates.rationals import rational
from certificates.schema import Claim, Record, Rule
from certificates.wording import above, below, counted, listed
from certificates.work import grant, spend

# A pass over the rows costs about this much for each number, and a check needs no more than this many.
PASS_WORK, PASSES = 100, 40

Check = Literal["column", "relation", "whole", "varying", "shift", "least", "most", "moment"]


class Breach(Record, frozen=True):
    """A condition that the delivery breaks.

    `index` counts from 0 among the reference's columns, relations, whole or varying features, or else its views.
    `direction` is in the view's coordinates, and goes with ``least``, ``most`` and ``moment``.
    """

    check: Check
    index: Annotated[int, Meta(ge=0)]
    direction: Vector | None = None


class DeliveryClaim(Claim, frozen=True, tag="delivery"):
    """The table `data` commits each of the `breaches`.

    Unless `without` is None, the table less those batches or rows keeps the reference's rules, and each view of it
    is within its `bounds`.
    """

    data: DataReference
    reference: Baseline
    degree: Degree
    bounds: tuple[Bounds, ...]
    breaches: Annotated[tuple[Breach, ...], Meta(max_length=4 * MAX_COLUMNS)]
    without: tuple[str | int, ...] | None


class BoundsProof(Record, frozen=True):
    """The proofs of the moment claims that make up one view's `Bounds`."""

    variance: MomentProof
    moment: MomentProof | None = None


class DeliveryProof(Record, frozen=True):
    """For each view, the proof for the delivery's remainder, if that is claimed, and the proof for the reference."""

    remainder: tuple[BoundsProof, ...]
    reference: tuple[BoundsProof, ...]


class WithReference(NamedTuple):
    """The two tables of a claim, for a check that covers the reference too."""

    delivery: Any
    reference: Any


@remembering()
def check(claim: DeliveryClaim, proof: DeliveryProof, data: Any) -> str:
    """Hold the delivery against the claim, and the reference too if it is given."""
    table, reference_table = data if isinstance(data, WithReference) else (data, None)
    baseline = claim.reference
    _require_shape(claim)
    grant(PASSES * PASS_WORK * sum(_numbers(reference) for reference in (claim.data, baseline.data)))
    rows = table_rows(table, claim.data)
    if claim.without is not None or any(breach.check != "column" for breach in claim.breaches):
        same = replace(claim.data.recipe, drop_missing=baseline.data.recipe.drop_missing) == baseline.data.recipe
        require(same, "The delivery and the reference must be read by the same recipe.")
    for breach in claim.breaches:
        shown = _lacks(table, breach, baseline) if breach.check == "column" else is_breached(rows, claim, breach)
        require(shown, f"The delivery is not shown to break this condition: {_breach_text(claim, breach)}.")
    if claim.without is not None:
        _require_kept(remainder(rows, claim.without), claim, claim.bounds, proof.remainder)
    if reference_table is not None:
        try:
            own = [view.own for view in baseline.views]
            _require_kept(table_rows(reference_table, baseline.data), claim, own, proof.reference)
        except InvalidCertificate as error:
            raise InvalidCertificate(f"The reference is not as the claim records it. {error}") from error
    return describe(claim, reference_checked=reference_table is not None)


def _numbers(data: DataReference) -> int:
    return data.rows * (len(data.recipe.names) + 1)


def table_columns(recipe: Recipe) -> tuple[str, ...]:
    """Return the columns that a table must have, in the order in which a breach counts them."""
    return tuple(dict.fromkeys([*recipe.numeric_columns, *recipe.text_columns, *recipe.date_columns]))


def _require_shape(claim: DeliveryClaim) -> None:
    baseline, views = claim.reference, len(claim.reference.views)
    require(claim.breaches or claim.without is not None, "The claim says nothing.")
    require(len(claim.bounds) == views, "Each view needs its bounds.")
    named = {*baseline.whole, *(rule.column for rule in baseline.varying)}
    require(named <= set(baseline.data.recipe.names), "A rule names a feature that the reference does not have.")
    counts = {
        "column": len(table_columns(baseline.data.recipe)),
        "relation": len(baseline.relations),
        "whole": len(baseline.whole),
        "varying": len(baseline.varying),
    }
    for breach in claim.breaches:
        stated = breach.index < counts.get(breach.check, views)
        if stated and breach.check not in counts:
            stated = getattr(claim.bounds[breach.index], breach.check) is not None
        require(stated, "A breach names a condition that the claim does not state.")
        needs_direction = breach.check in ("least", "most", "moment")
        require(needs_direction == (breach.direction is not None), "Only a variance or a moment has a direction.")
    distinct = {(breach.check, breach.index) for breach in claim.breaches}
    require(len(distinct) == len(claim.breaches), "The claim lists a breach twice.")


def _lacks(table: Any, breach: Breach, baseline: Baseline) -> bool:
    require(not hasattr(type(table), "reference"), "A missing column can be checked only on the table itself.")
    names = getattr(table if isinstance(table, Table) else Columns(table), "names", None)
    return names is not None and table_columns(baseline.data.recipe)[breach.index] not in names


def is_breached(rows: Rows, claim: DeliveryClaim, breach: Breach) -> bool:
    """Tell whether exact arithmetic shows a breach, of any kind but a missing column."""
    baseline, index = claim.reference, breach.index
    if breach.check == "relation":
        return relations_kept(rows, baseline.relations)[index] is False
    if breach.check == "whole":
        return baseline.whole[index] not in whole_columns(rows)
    if breach.check == "varying":
        return not varies(rows, baseline.varying[index])
    view, bound = baseline.views[index], rational(getattr(claim.bounds[index], breach.check))
    spend(PASS_WORK * _numbers(rows.reference) + 10 * claim.degree**2 * rows.reference.rows)
    if breach.direction is None:
        return shift_range(rows, view)[0] > bound
    if breach.check == "least":
        return variance_along(view.points.cloud(rows), breach.direction) < bound
    k = 1 if breach.check == "most" else claim.degree // 2
    return moment_along(view.points.cloud(rows), breach.direction, k, False) > bound


def _require_kept(rows: Rows, claim: DeliveryClaim, bounds: Sequence[Bounds], proofs: Sequence[BoundsProof]) -> None:
    """Require that the rows keep the reference's rules, and that each view of them is within its bounds."""
    baseline = claim.reference
    require(len(proofs) == len(baseline.views), "Each view needs its proof.")
    spend(4 * PASS_WORK * _numbers(rows.reference))
    require(all(relations_kept(rows, baseline.relations)), "A row is not shown to keep a relation.")
    require(not baseline.whole or whole_columns(rows).issuperset(baseline.whole), "A number is not whole.")
    require(all(varies(rows, rule) for rule in baseline.varying), "A feature is constant in a batch.")
    for view, bound, proof in zip(baseline.views, bounds, proofs, strict=True):
        variance = MomentClaim(rows.reference, view.points, 2, bound.most, floor=bound.least)
        moment_rule.check(variance, proof.variance, rows)
        require(bound.shift is None or shift_range(rows, view)[1] <= rational(bound.shift), "The mean is too far off.")
        require((bound.moment is None) == (proof.moment is None), "A bound on the moment goes with a proof.")
        if bound.moment is not None and proof.moment is not None:
            moment_rule.check(MomentClaim(rows.reference, view.points, claim.degree, bound.moment), proof.moment, rows)


def describe(claim: DeliveryClaim, reference_checked: bool = False) -> str:
    """Say the claim in words."""
    _require_shape(claim)
    baseline, sentences = claim.reference, []
    if claim.breaches:
        faults = "; ".join(_breach_text(claim, breach) for breach in claim.breaches)
        sentences.append(f"The delivery differs from the reference: {faults}.")
    if claim.without is not None:
        subject = "The delivery"
        if claim.without:
            left_out = counted(len(claim.without), "row" if claim.data.recipe.batch is None else "batch")
            subject = f"Without the {left_out} that the claim lists, the delivery"
        sentences.append(f"{subject} keeps these conditions: {_conditions_text(claim)}.")
    sentences.append(f"The delivery is {describe_data(claim.data, None)}.")
    sentences.append(f"The reference has {baseline.data.rows} rows (SHA-256 {baseline.data.sha256[:12]}...).")
    own = "; ".join(_bounds_text(view.average, view.own, claim.degree) for view in baseline.views)
    if own:
        sentences.append(
            "The directions are those that the claim's whitening matrices span, and the figures are in its standard "
            f"units. In those, the reference is as follows: {own}."
        )
    if reference_checked:
        sentences.append("What is said of the reference was checked on its rows.")
    else:
        sentences.append("What is said of the reference is only recorded: checking it takes the reference's rows.")
    return " ".join(sentences)


def _conditions_text(claim: DeliveryClaim) -> str:
    baseline = claim.reference
    views = zip(baseline.views, claim.bounds, strict=True)
    parts = [_bounds_text(view.average, bounds, claim.degree) for view, bounds in views]
    if baseline.relations:
        parts.append(f"every row keeps the {counted(len(baseline.relations), 'linear relation')} that the claim lists")
    if baseline.whole:
        parts.append(f"every value of {listed(baseline.whole)} is a whole number")
    for rule in baseline.varying:
        parts.append(f"{rule.column!r} varies in every batch of {rule.rows} or more rows")
    return "; ".join(parts) or "none"


def _points_text(average: bool) -> str:
    return "batch averages" if average else "rows"


def _bounds_text(average: bool, bounds: Bounds, degree: int) -> str:
    parts = [] if bounds.shift is None else [f"a mean within {above(rational(bounds.shift))}"]
    parts.append(f"a variance from {below(rational(bounds.least))} to {above(rational(bounds.most))}")
    if bounds.moment is not None:
        parts.append(f"a central moment of degree {degree} of at most {above(rational(bounds.moment))}")
    return f"in every direction the {_points_text(average)} have {', '.join(parts)}"


def _relation_text(relation: Relation, names: Sequence[str]) -> str:
    involved = [name for name, weight in zip(names, relation.weights, strict=False) if rational(weight) != Fraction(0)]
    return f"a row breaks the linear relation that the claim lists for {listed(involved)}"


def _breach_text(claim: DeliveryClaim, breach: Breach) -> str:
    baseline, index = claim.reference, breach.index
    if breach.check == "column":
        return f"it has no column {table_columns(baseline.data.recipe)[index]!r}"
    if breach.check == "relation":
        return _relation_text(baseline.relations[index], baseline.data.recipe.names)
    if breach.check == "whole":
        return f"a value of {baseline.whole[index]!r} is not a whole number"
    if breach.check == "varying":
        rule = baseline.varying[index]
        return f"{rule.column!r} is constant in a batch of {rule.rows} or more rows"
    bound = rational(getattr(claim.bounds[index], breach.check))
    figure = {
        "shift": f"a mean farther off than {below(bound)}",
        "least": f"a variance below {above(bound)}",
        "most": f"a variance above {below(bound)}",
        "moment": f"a central moment of degree {claim.degree} above {below(bound)}",
    }[breach.check]
    return f"in some direction the {_points_text(baseline.views[index].average)} have {figure}"


DELIVERY = Rule(DeliveryClaim, DeliveryProof, check, describe)
