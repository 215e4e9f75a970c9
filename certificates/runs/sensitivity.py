"""What a run may say about removing batches from a candidate, given the candidate's sensitivity claim."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import msgspec
from msgspec import Struct

from certificates.errors import InvalidCertificate, require
from certificates.rationals import rational
from certificates.runs.readings import one
from certificates.runs.result import SHARES
from certificates.runs.scope import Entry, Judgement, Scope, float_above
from certificates.sensitivity import CoefficientRange, SensitivityClaim, describe, fewest_to_flip
from certificates.wording import above, counted, name_changes


class _StatedRange(Struct):
    lower: float | None
    upper: float | None


class _StatedFlip(Struct):
    at_least: int


class _StatedCoefficient(Struct):
    """The proved figures of one coefficient in result.json. What was only found is left to the checksum."""

    estimate: float | None
    ranges: dict[int, _StatedRange]
    flip: _StatedFlip
    # A run makes no claim about tests, so it may state no count for one.
    significance: None = None


def left_out(share: str | Fraction, count: int) -> int:
    """Return the most of `count` batches that can go if at least this share is kept.

    >>> left_out("0.9", 25), left_out("0.9", 3)
    (2, 0)
    """
    return count - math.ceil(Fraction(share) * count)


def radii_by_share(claims: Sequence[Any], scope: Scope) -> dict[str, list[float] | None]:
    """Return for each share the radius of the predictions and then of each coefficient, which is 0 if it is aliased."""
    result: dict[str, list[float] | None] = dict.fromkeys(SHARES)
    if not claims:
        return result
    claim = _about(claims, scope)
    radii = {entry.removed: rational(entry.radius) for entry in claim.radii}
    ranges = {(entry.column, entry.removed): entry for entry in claim.ranges}
    for share in SHARES:
        k = left_out(share, len(scope.batches or ()))
        reaches = [
            0.0 if column in scope.aliased else _reach(ranges.get((column, k)), rational(centre))
            for column, centre in enumerate(scope.coefficients)
        ]
        values = [float_above(radii[k]) if k in radii else None, *reaches]
        result[share] = None if None in values else [value for value in values if value is not None]
    return result


def read_stability(claims: Sequence[Any], threshold: Fraction, scope: Scope) -> Judgement:
    """Read whether a radius is proved with the share `threshold` kept, and with at least one batch removed.

    The figure is the smallest of the run's shares that has a radius.
    """
    claim, count = _about(claims, scope), len(scope.batches or ())
    shares = [float(share) for share, radii in radii_by_share(claims, scope).items() if radii is not None]
    needed, radii = max(1, left_out(threshold, count)), {entry.removed: entry.radius for entry in claim.radii}
    enough = [k for k in radii if k >= needed]
    k = min(enough) if enough else max(radii, default=0)
    if k:
        weighted = "weighted " * bool(scope.weights)
        statement = (
            f"With any {k:,}{' or fewer' * (k > 1)} of these {counted(count, 'batch')} removed, {weighted}least "
            f"squares on the rest{name_changes(scope.dataset.recipe)} predicts {scope.dataset.recipe.target!r} within "
            f"{above(rational(radii[k]))} of this fit, in {weighted}root mean square over the rows of all {count:,}."
        )
    else:
        bounded = {entry.column for entry in claim.ranges if entry.removed and entry.lower and entry.upper}
        statement = (
            f"With any 1 of these {counted(count, 'batch')} removed, {len(bounded)} of the "
            f"{counted(len(scope.coefficients), 'coefficient')} stay within ranges that the certificate gives."
        )
    # A radius as large as the noise would not tell this fit from a very different one.
    trivial = bool(k) and rational(radii[k]) > scope.noise() > 0
    verdict = "proved" if enough else "undecided"
    return Judgement(verdict, min(shares, default=None), statement=statement, trivial=trivial)


def check_sensitivity(candidate: dict[str, Any], scope: Scope, claim: Callable[[str], Any]) -> list[Entry]:
    """Require that a candidate's radii, ranges and counts of removals are those of its certificate."""
    # A run that sought no sensitivity has no such finding, and may then state no radius and no range.
    stability = (finding["certificates"] for finding in candidate["audit"] if finding["name"] == "stability")
    paths: list[str] = next(stability, [])
    claims, names = [claim(path) for path in paths], scope.dataset.recipe.names
    radii = stability_json(radii_by_share(claims, scope), names)
    require(candidate.get("stability") == radii["stability"], "Its stability radii are not those that are certified.")
    same = candidate.get("coefficient_radii") == radii["coefficient_radii"]
    require(same, "Its coefficients' radii are not those that are certified.")
    try:
        stated = msgspec.convert(candidate.get("sensitivity") or {}, dict[str, _StatedCoefficient], str_keys=True)
    except msgspec.ValidationError as error:
        raise InvalidCertificate(f"Its sensitivity is malformed: {ascii(str(error))[1:-1][:300]}.") from None
    require(stated.keys() <= set(names), "Its sensitivity names a coefficient that the fit does not have.")
    for column, name in enumerate(names):
        if name in stated:
            entries = [entry for each in claims for entry in each.ranges if entry.column == column]
            estimate = None if column in scope.aliased else rational(scope.coefficients[column])
            require(_agrees(stated[name], estimate, entries), f"The sensitivity of {name!r} is not what is certified.")
    if not stated:
        return []
    return [Entry("sensitivity", "proved", describe(claims[0])) if claims else Entry("sensitivity", "undecided")]


def stability_json(radii: dict[str, list[float] | None], names: Sequence[str]) -> dict[str, Any]:
    """Return the keys of result.json that hold the radii by share. An aliased coefficient has none."""
    return {
        "stability": {share: values and values[0] for share, values in radii.items()},
        "coefficient_radii": {
            share: values and {name: value or None for name, value in zip(names, values[1:], strict=True)}
            for share, values in radii.items()
        },
    }


def _about(claims: Sequence[Any], scope: Scope) -> SensitivityClaim:
    """Return the one claim, which must be about the very fit that the run prints."""
    claim = one(claims, SensitivityClaim)
    require(not claim.kept, "Its certificate keeps some batches from being removed.")
    require(claim.fit.batches == scope.batches, "Its certificate is about other batches.")
    require(claim.fit.centre == scope.coefficients, "Its certificate is about other coefficients.")
    require(sorted(claim.fit.weights) == sorted(scope.weights), "Its certificate is about other weights.")
    require(set(claim.fit.omitted) == set(scope.aliased), "Its certificate leaves out other columns.")
    return claim


def _reach(entry: CoefficientRange | None, centre: Fraction) -> float | None:
    """Return how far a range extends from the centre on its longer side."""
    if entry is None or entry.lower is None or entry.upper is None:
        return None
    return float_above(max(rational(entry.upper) - centre, centre - rational(entry.lower)))


def _agrees(stated: _StatedCoefficient, estimate: Fraction | None, entries: list[CoefficientRange]) -> bool:
    ends = {entry.removed: [end and rational(end) for end in (entry.lower, entry.upper)] for entry in entries}
    fewest = fewest_to_flip(entries, 1 if estimate > 0 else -1) if estimate else 1
    same = all([each.lower, each.upper] == ends.get(k, [None, None]) for k, each in stated.ranges.items())
    return same and stated.estimate == estimate and stated.flip.at_least == fewest
