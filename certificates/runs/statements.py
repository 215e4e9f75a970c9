"""What a valid run establishes, in words that come from the checked values and never from the run's own sentences."""

from collections.abc import Mapping, Sequence
from typing import Any

from certificates.rationals import rational, rounded
from certificates.runs.readings import VANISHING, whitening_of
from certificates.runs.result import StatedFinding

NOT_CERTIFIED = (
    "Not certified: the findings marked tested or assumed, sigma, the Gaussian values, the sentences and the columns "
    "and batches that they name, the rounds, the advice, and that random batches were drawn at random. A checksum "
    "shows that result.json has not been edited since it was sealed, but anyone can seal it again. report.html is not "
    "checked."
)

_DISTANCE = "distance of the whitened second moment from I"
_QUANTITIES = {
    "full_rank": _DISTANCE,
    "clean_rows": "rows in any share alpha of the batches",
    "feature_moment": "moment of the whitened features over any share alpha",
    "average_moment": "degree-{two_k} moment of batch averages of x y over any share alpha",
    "second_moment": _DISTANCE,
    "hypercontractivity": "kurtosis of the features in their worst direction",
    "higher_moments": "degree-{four_k} moment of the whitened features",
    "batch_covariance": "second moment of batch averages of x (y - c.x)",
    "batch_moment": "degree-{two_k} moment of batch averages of x (y - c.x)",
    "independent_rows_bound": "that moment, centred, if batches were drawn row by row",
    "stability": "smallest share with a radius",
    "pruning": "rivals that its witness holds against",
    "cover": "batches in no candidate",
}


def state_findings(heading: str, findings: Sequence[StatedFinding], k: int) -> str:
    """One line for each finding that has a certificate."""
    lines = [f"{found.verdict:<9} {found.name}: {_figure(found, k)}" for found in findings if found.certificates]
    return "\n".join([f"{heading}:", *(lines or ["nothing is certified"])])


def _figure(finding: StatedFinding, k: int) -> str:
    if finding.verdict == "refuted" and _QUANTITIES[finding.name] == _DISTANCE:
        return f"a combination of the features vanishes, to within {float(VANISHING):g} of its largest term"
    quantity = _QUANTITIES[finding.name].format(two_k=2 * k, four_k=4 * k)
    return f"{quantity}, {_number(finding.figure)} against {_number(finding.threshold)}"


def state_coordinates(claims: Sequence[Any]) -> str:
    """One more line, from the claims of a second-moment finding: the moments mean little in shrunken coordinates."""
    if (whitening := whitening_of(claims)) is None:
        return ""
    floor, ceiling = rounded(rational(claims[0].floor), up=False), rounded(rational(claims[0].bound), up=True)
    return (
        f"\nproved    coordinates of these moments: {len(whitening[0])} for {len(whitening)} columns, "
        f"with a second moment from {floor} to {ceiling}"
    )


def state_radii(radii: Mapping[str, float | None]) -> str:
    """One more line, if any radius is proved."""
    proved = [f"{_number(radius)} at share {share}" for share, radius in radii.items() if radius is not None]
    return f"\nproved    radii: {', '.join(proved)}, and each coefficient's" if proved else ""


def _number(value: float | None) -> str:
    """In full: rounding could move a bound or a threshold to the wrong side."""
    return "no finite figure" if value is None else repr(value).removesuffix(".0")
