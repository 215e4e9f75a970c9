"""The rule for a delivery against a reference: which conditions it breaks, and without which rows it keeps them all."""

from collections.abc import Iterable, Sequence
from typing import Annotated, Any, Literal, NamedTuple

from msgspec import Meta

from certificates.data import MAX_COLUMNS, Columns, DataReference, Recipe, Rows, Table
from certificates.errors import InvalidCertificate, require
from certificates.moments.baseline import Baseline, relations_kept, remainder, varies, whole_columns
from certificates.moments.memo import remembering
from certificates.moments.points import Vector, describe_data, table_rows
from certificates.moments.rule import Degree, moment_along, variance_along
from certificates.moments.views import Bound, BoundProof, View, known_ranges, require_bounds
from certificates.rationals import rational
from certificates.schema import Claim, Record, Rule
from certificates.wording import above, below, counted, listed
from certificates.work import grant, spend

# A pass over the rows costs about this much for each number, and a check needs no more than this many.
PASS_WORK, PASSES = 100, 120


class Breach(Record, frozen=True):
    """A condition that the delivery breaks.

    `index` counts from 0 among the reference's columns, relations, whole or varying features, or the claim's bounds.
    `direction` is in the view's coordinates, and goes with a bound on a variance or a moment in every direction.
    """

    check: Literal["column", "relation", "whole", "varying", "bound"]
    index: Annotated[int, Meta(ge=0)]
    direction: Vector | None = None


class Rest(Record, frozen=True):
    """The table `without` the batches of these labels, or the rows of these numbers. It has `rows` rows."""

    without: tuple[str | int, ...]
    rows: Annotated[int, Meta(ge=1, lt=2**32)]


class DeliveryClaim(Claim, frozen=True, tag="delivery"):
    """The table `data` commits each of the `breaches`. Any `rest` keeps the reference's rules and `bounds`."""

    data: DataReference
    reference: Baseline
    degree: Degree
    bounds: tuple[Bound, ...]
    breaches: Annotated[tuple[Breach, ...], Meta(max_length=4 * MAX_COLUMNS)]
    rest: Rest | None


class DeliveryProof(Record, frozen=True):
    """The squares for the bounds of the delivery's rest, if that is claimed, and for the reference's own."""

    rest: tuple[BoundProof, ...]
    reference: tuple[BoundProof, ...]


class WithReference(NamedTuple):
    """The two tables of a claim, for a check that covers the reference too."""

    delivery: Any
    reference: Any


@remembering()
def check(claim: DeliveryClaim, proof: DeliveryProof, data: Any) -> str:
    """Hold the delivery against the claim, and the reference too if it is given."""
    table, reference_table = data if isinstance(data, WithReference) else (data, None)
    _require_shape(claim)
    rows = table_rows(table, claim.data)
    grant(PASSES * PASS_WORK * _numbers(claim.data))
    measured = [breach for breach in claim.breaches if breach.check != "column"]
    if measured or claim.rest is not None:
        own, trusted = claim.data.recipe, claim.reference.data.recipe
        same = (own.features, own.batch) == (trusted.features, trusted.batch)
        require(same, "The delivery and the reference must be read by the same recipe.")
    shown = dict(zip(measured, are_breached(rows, claim, measured), strict=True))
    for breach in claim.breaches:
        if not (shown[breach] if breach in shown else _lacks(table, breach, claim.reference)):
            raise InvalidCertificate(f"It is not shown of the delivery that {_breach_text(claim, breach)}.")
    if claim.rest is not None:
        rest = remainder(rows, claim.rest.without)
        require(rest.reference.rows == claim.rest.rows, f"The rest has {counted(rest.reference.rows, 'row')}.")
        _require_kept(rest, claim, claim.bounds, proof.rest)
    if reference_table is not None:
        try:
            reference_rows = table_rows(reference_table, claim.reference.data)
            grant(PASSES * PASS_WORK * (_numbers(claim.data) + _numbers(claim.reference.data)))
            _require_kept(reference_rows, claim, claim.reference.own, proof.reference)
        except InvalidCertificate as error:
            raise InvalidCertificate(f"The reference is not as the claim records it. {error}") from error
    return describe(claim, reference_checked=reference_table is not None)


def _numbers(data: DataReference) -> int:
    return data.rows * (len(data.recipe.names) + 1)


def table_columns(recipe: Recipe) -> tuple[str, ...]:
    """Return the columns that a table must have, in the order in which a breach counts them."""
    return tuple(dict.fromkeys([*recipe.numeric_columns, *recipe.text_columns]))


def _require_shape(claim: DeliveryClaim) -> None:
    baseline, names = claim.reference, claim.reference.data.recipe.names
    require(claim.breaches or claim.rest is not None, "The claim says nothing.")
    for recipe in (claim.data.recipe, baseline.data.recipe):
        bare = Recipe(recipe.features, batch=recipe.batch, drop_missing=recipe.drop_missing)
        require(recipe == bare, "A delivery's recipe has only features and a batch column.")
    require(len(set(names)) == len(names), "Two features have the same name.")
    for view in baseline.views:
        fits = len(view.whitening) == len(names) and set(map(len, view.whitening)) == {len(view.centre)}
        require(fits, "A whitening matrix needs a row for each feature, and a column for each entry of the centre.")
    require(all(len(r.weights) == len(names) for r in baseline.relations), "A relation must weigh each feature.")
    named = {*baseline.whole, *(rule.column for rule in baseline.varying)}
    for bounds in (claim.bounds, baseline.own):
        named |= {bound.column for bound in bounds if bound.column is not None}
        require(all(bound.view < len(baseline.views) for bound in bounds), "A bound names a view that is not there.")
        require(all(b.column is None for b in bounds if b.check == "moment"), "A moment is bounded in every direction.")
        require(len({(b.view, b.check, b.column) for b in bounds}) == len(bounds), "The claim lists a bound twice.")
    require(named <= set(names), "A condition names a feature that the reference does not have.")
    counts = {
        "column": len(table_columns(baseline.data.recipe)),
        "relation": len(baseline.relations),
        "whole": len(baseline.whole),
        "varying": len(baseline.varying),
        "bound": len(claim.bounds),
    }
    for breach in claim.breaches:
        require(breach.index < counts[breach.check], "A breach names a condition that the claim does not state.")
        needs_direction = breach.check == "bound" and claim.bounds[breach.index].needs_squares
        require(needs_direction == (breach.direction is not None), "A breach lacks its direction, or has a spare one.")
    distinct = {(breach.check, breach.index) for breach in claim.breaches}
    require(len(distinct) == len(claim.breaches), "The claim lists a breach twice.")


def _lacks(table: Any, breach: Breach, baseline: Baseline) -> bool:
    require(not hasattr(type(table), "reference"), "A missing column can be checked only on the table itself.")
    names = getattr(table if isinstance(table, Table) else Columns(table), "names", None)
    return names is not None and table_columns(baseline.data.recipe)[breach.index] not in names


def are_breached(rows: Rows, claim: DeliveryClaim, breaches: Sequence[Breach]) -> list[bool]:
    """Tell for each breach, of any kind but a missing column, whether exact arithmetic shows it."""
    baseline, kinds = claim.reference, {breach.check for breach in breaches}
    ranges = known_ranges(rows, baseline.views, [claim.bounds[b.index] for b in breaches if b.check == "bound"])
    relations = relations_kept(rows, baseline.relations) if "relation" in kinds else ()

    def is_shown(breach: Breach) -> bool:
        if breach.check == "relation":
            return relations[breach.index] is False
        if breach.check == "whole":
            return baseline.whole[breach.index] not in whole_columns(rows)
        if breach.check == "varying":
            return not varies(rows, baseline.varying[breach.index])
        bound = claim.bounds[breach.index]
        if breach.direction is None:
            return not any(map(bound.is_kept_by, ranges[bound]))
        spend(PASS_WORK * _numbers(rows.reference) + 10 * claim.degree**2 * rows.reference.rows)
        points = baseline.views[bound.view].points.cloud(rows)
        if bound.check == "least":
            return not bound.is_kept_by(variance_along(points, breach.direction))
        k = 1 if bound.check == "most" else claim.degree // 2
        return not bound.is_kept_by(moment_along(points, breach.direction, k, False))

    return list(map(is_shown, breaches))


def _require_kept(rows: Rows, claim: DeliveryClaim, bounds: Sequence[Bound], proofs: Sequence[BoundProof]) -> None:
    """Require that the rows keep the reference's rules, and these bounds."""
    baseline = claim.reference
    spend(4 * PASS_WORK * _numbers(rows.reference))
    require(all(relations_kept(rows, baseline.relations)), "A row is not shown to keep a relation.")
    require(not baseline.whole or whole_columns(rows).issuperset(baseline.whole), "A number is not whole.")
    require(all(varies(rows, rule) for rule in baseline.varying), "A feature is constant in a batch.")
    require_bounds(rows, baseline.views, claim.degree, bounds, proofs)


def describe(claim: DeliveryClaim, reference_checked: bool = False) -> str:
    """Say the claim in words.

    The bounds are the claim's own choice, and the reference might break them too. So no sentence says that the two
    tables differ or agree, and none says anything of the reference unless its rows were checked.
    """
    _require_shape(claim)
    baseline, sentences = claim.reference, []
    if claim.breaches:
        faults = "; ".join(_breach_text(claim, breach) for breach in claim.breaches)
        sentences.append(f"The delivery breaks these of the claim's conditions: {faults}.")
    if claim.rest is not None:
        subject = "The delivery keeps"
        if claim.rest.without:
            left_out = counted(len(claim.rest.without), "row" if claim.data.recipe.batch is None else "batch")
            left = counted(claim.rest.rows, "row")
            subject = f"Without the {left_out} that the claim lists, the delivery has {left}, and keeps"
        conditions = [*_bounds_text(claim.bounds, claim.degree), *_rules_text(baseline)]
        sentences.append(f"{subject} these conditions: {'; '.join(conditions) or 'none'}.")
    sentences.append(f"The delivery is {describe_data(claim.data, None)}.")
    sentences += [_view_text(index, view, baseline.data.recipe.names) for index, view in enumerate(baseline.views)]
    data = baseline.data
    table = f"{counted(data.rows, 'row')}{data.recipe.describe_rows()} (SHA-256 {data.sha256[:12]}...)"
    if reference_checked:
        conditions = [*_bounds_text(baseline.own, claim.degree), *_rules_text(baseline)]
        sentences.append(f"The reference, of {table}, keeps these conditions: {'; '.join(conditions) or 'none'}.")
    else:
        sentences.append(
            f"The claim names a reference of {table}. Its rows were not checked, so it is not shown that the views "
            "and the conditions come from it."
        )
    return " ".join(sentences)


def _involved(names: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """List the features that have a weight other than 0."""
    return listed([name for name, row in zip(names, rows, strict=True) if any(map(rational, row))]) or "no feature"


def _view_text(index: int, view: View, names: Sequence[str]) -> str:
    points, coordinates = "batch average" if view.average else "row", counted(len(view.centre), "linear combination")
    features = _involved(names, view.whitening)
    return f"View {index + 1} is, for each {points}, {coordinates} of {features}, less a centre."


def _figure_text(bound: Bound, degree: int, kept: bool) -> str:
    """Say that a bound is kept, or that it is broken. The number is rounded so that this stays true."""
    is_ceiling = kept != (bound.check == "least")
    number = (above if is_ceiling else below)(rational(bound.value))
    figure = {"shift": "size of the mean", "moment": f"central moment of degree {degree}"}.get(bound.check, "variance")
    relation = ("at most" if is_ceiling else "at least") if kept else ("below" if is_ceiling else "above")
    return f"the {figure} is {relation} {number}"


def _bounds_text(bounds: Sequence[Bound], degree: int) -> list[str]:
    parts = []
    for view in sorted({bound.view for bound in bounds}):
        here = [bound for bound in bounds if bound.view == view]
        if figures := [_figure_text(bound, degree, kept=True) for bound in here if bound.column is None]:
            parts.append(f"in every direction of view {view + 1}, {', '.join(figures)}")
        if count := len(here) - len(figures):
            parts.append(f"along rows of view {view + 1}'s matrix, the {counted(count, 'bound')} that the claim lists")
    return parts


def _rules_text(baseline: Baseline) -> list[str]:
    parts = []
    if baseline.relations:
        names = _involved(baseline.data.recipe.names, zip(*(r.weights for r in baseline.relations), strict=True))
        parts.append(f"in every row, the claim's {counted(len(baseline.relations), 'linear relation')} on {names}")
    if baseline.whole:
        parts.append(f"every value of {listed(baseline.whole)} is a whole number")
    return parts + [f"{rule.column!r} varies in every batch of {rule.rows} or more rows" for rule in baseline.varying]


def _breach_text(claim: DeliveryClaim, breach: Breach) -> str:
    baseline, index = claim.reference, breach.index
    if breach.check == "column":
        return f"it has no column {table_columns(baseline.data.recipe)[index]!r}"
    if breach.check == "relation":
        names = _involved(baseline.data.recipe.names, zip(baseline.relations[index].weights))
        return f"a row breaks the claim's linear relation on {names}"
    if breach.check == "whole":
        return f"a value of {baseline.whole[index]!r} is not a whole number"
    if breach.check == "varying":
        rule = baseline.varying[index]
        return f"{rule.column!r} is constant in a batch of {rule.rows} or more rows"
    bound = claim.bounds[index]
    where = f"in some direction of view {bound.view + 1}"
    if bound.column is not None:
        where = f"along the row for {bound.column!r} of view {bound.view + 1}'s matrix"
    return f"{where}, {_figure_text(bound, claim.degree, kept=False)}"


DELIVERY = Rule(DeliveryClaim, DeliveryProof, check, describe)
