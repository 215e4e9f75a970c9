"""What a run may say about where the clean fit lies, given its certificates."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import msgspec
import numpy as np
from msgspec import Struct

from certificates.clean_fit import CleanFitClaim, describe
from certificates.data import Dataset, Floats
from certificates.errors import InvalidCertificate, require
from certificates.moments import remembering
from certificates.rationals import rational
from certificates.runs.result import as_written
from certificates.runs.scope import Entry, Scope

# A found set is fitted again in floating point. On another machine the result may differ by this share.
FOUND_TOLERANCE = 1e-6
# A run names at most this many other sigmas.
MOST_OTHERS = 16

# The two ends of each coefficient, by name. An end that is not proved is None.
Ends = dict[str, tuple[float | None, float | None]]


class _StatedRange(Struct):
    lower: float | None
    upper: float | None
    found_lower: float | None = None
    found_upper: float | None = None
    lower_batches: tuple[str, ...] = ()
    upper_batches: tuple[str, ...] = ()


class _StatedRegion(Struct):
    candidate: int | None
    coefficients: dict[str, _StatedRange]


class _StatedCleanFit(Struct):
    verdict: str
    sigma: float
    least: int
    statement: str
    certificate: str | None
    regions: tuple[_StatedRegion, ...]
    local_regions: tuple[_StatedRegion, ...] = ()
    other_sigmas: tuple["_StatedCleanFit", ...] = ()


def clean_fit_verdict(claim: CleanFitClaim | None) -> str:
    """Return ``proved`` if regions hold every clean fit, ``refuted`` if there is no such fit, or ``undecided``."""
    if claim is None or claim.only_near is not None:
        return "undecided"
    return "proved" if claim.regions else "refuted"


def clean_fit_ranges(claim: CleanFitClaim) -> list[Ends]:
    """Return, for each region, the two ends of every coefficient of the fit."""
    names, result = claim.data.recipe.names, []
    for region in claim.regions:
        ends = {entry.column: (_double(entry.lower), _double(entry.upper)) for entry in region}
        result.append({name: ends.get(j, (None, None)) for j, name in enumerate(names) if j not in claim.omitted})
    return result


def refit(dataset: Dataset, omitted: Sequence[int], batches: Sequence[str]) -> tuple[Floats, float]:
    """Return least squares on some batches in floating point, with 0 for the omitted columns, and its noise."""
    rows, fit = dataset.among(batches)[dataset.codes], np.zeros(dataset.x.shape[1])
    x, y = np.delete(dataset.x[rows], list(omitted), axis=1), np.asarray(dataset.y)[rows]
    sizes = np.maximum(np.abs(x).max(axis=0, initial=0), np.finfo(float).tiny)
    with np.errstate(all="ignore"):
        fit[np.delete(np.arange(len(fit)), list(omitted))] = own = np.linalg.lstsq(x / sizes, y, rcond=None)[0] / sizes
        return fit, float(np.hypot.reduce(y - x @ own, initial=0) / math.sqrt(max(len(y), 1)))


@remembering()
def check_clean_fit(document: Any, scope: Scope, claim: Callable[[str], Any]) -> list[Entry]:
    """Require that the key ``clean_fit`` of result.json says what its certificates say. It may be null."""
    if document is None:
        return []
    try:
        stated = msgspec.convert(document, _StatedCleanFit)
    except (msgspec.ValidationError, OverflowError, RecursionError) as error:
        raise InvalidCertificate(f"The clean fit is malformed: {ascii(str(error))[1:-1][:300]}.") from None
    nested = any(other.other_sigmas for other in stated.other_sigmas)
    require(len(stated.other_sigmas) <= MOST_OTHERS and not nested, "The clean fit names too many other sigmas.")
    for each in (stated, *stated.other_sigmas):
        _check(each, scope, None if each.certificate is None else claim(each.certificate))
    return [Entry("clean_fit", stated.verdict, stated.statement)]


def _check(stated: _StatedCleanFit, scope: Scope, claim: Any) -> None:
    require(claim is None or isinstance(claim, CleanFitClaim), "The clean fit names a certificate of another kind.")
    require(stated.least == math.ceil(scope.alpha * len(scope.dataset.labels)), "The clean fit is for another alpha.")
    require(stated.verdict == clean_fit_verdict(claim), "The clean fit's verdict is not the one that is certified.")
    written = "" if claim is None else describe(claim)
    require(stated.statement == written, "The clean fit's statement is not the one that the kernel writes.")
    regions, unused = stated.regions, stated.local_regions
    if claim is not None and claim.only_near is not None:
        regions, unused = unused, regions
    proved = [] if claim is None else clean_fit_ranges(claim)
    shown = [{name: (own.lower, own.upper) for name, own in region.coefficients.items()} for region in regions]
    require(shown == proved and not unused, "The clean fit's ranges are not those that are certified.")
    if claim is None:
        return
    same = claim.least == stated.least and rational(claim.sigma) == as_written(stated.sigma)
    require(same, "The clean fit's certificate is for another alpha or sigma.")
    for region, ranges in zip(regions, proved, strict=True):
        named = region.candidate is None or _holds_candidate(ranges, scope, region.candidate)
        require(named, "A region of the clean fit names a candidate that does not lie in it.")
        for name, own in region.coefficients.items():
            _check_found(claim, scope.dataset, name, own.found_lower, own.lower_batches)
            _check_found(claim, scope.dataset, name, own.found_upper, own.upper_batches)


def _holds_candidate(ranges: Ends, scope: Scope, number: int) -> bool:
    if not 1 <= number <= len(scope.vectors):
        return False
    fit = [float(rational(text)) for text in scope.vectors[number - 1]]
    return lies_within(ranges, dict(zip(scope.dataset.recipe.names, fit, strict=True)))


def lies_within(ranges: Ends, fit: dict[str, float]) -> bool:
    """Say whether each coefficient of a fit is between its ends."""
    return all(
        (lower is None or lower <= fit[name]) and (upper is None or fit[name] <= upper)
        for name, (lower, upper) in ranges.items()
    )


def _check_found(
    claim: CleanFitClaim, dataset: Dataset, name: str, value: float | None, batches: Sequence[str]
) -> None:
    """Require that a found end is the coefficient of the batches beside it, and that they meet the hypotheses."""
    if value is None and not batches:
        return
    refusal = f"A found end of {name!r} is not the fit of batches that could be the clean ones."
    require(value is not None and claim.least <= len(batches) == dataset.among(batches).sum(), refusal)
    (fit, noise), column = refit(dataset, claim.omitted, batches), dataset.recipe.names.index(name)
    rows = dataset.among(batches)[dataset.codes]
    slack = FOUND_TOLERANCE * float(np.abs(np.asarray(dataset.y)[rows]).max())
    moved = abs(fit[column] - (value or 0.0)) - FOUND_TOLERANCE * abs(fit[column])
    require(noise <= rational(claim.sigma) + slack and moved * np.abs(dataset.x[rows, column]).max() <= slack, refusal)


def _double(text: str | None) -> float | None:
    if text is None or not abs(rational(text)) < 2**1023:
        return None
    return float(rational(text))
