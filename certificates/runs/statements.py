"""What a valid run establishes, in words that come from the checked values and never from the run's own sentences."""

from collections.abc import Mapping, Sequence

from certificates.runs.result import StatedFinding

NOT_CERTIFIED = (
    "Not certified: the findings marked tested or assumed, sigma, the Gaussian values, the sentences and the columns "
    "and batches that they name, the rounds and the advice. A checksum shows that result.json has not been edited "
    "since it was sealed, but anyone can seal it again. report.html is not checked."
)

_QUANTITIES = {
    "full_rank": "distance of the whitened second moment from I",
    "clean_rows": "rows in any share alpha of the batches",
    "feature_moment": "moment of the whitened features over any share alpha",
    "average_moment": "degree-{two_k} moment of batch averages of x y over any share alpha",
    "second_moment": "distance of the whitened second moment from I",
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
    lines = [
        f"{finding.verdict:<9} {finding.name}: {_QUANTITIES[finding.name].format(two_k=2 * k, four_k=4 * k)}, "
        f"{_number(finding.figure)} against {_number(finding.threshold)}"
        for finding in findings
        if finding.certificates
    ]
    return "\n".join([f"{heading}:", *(lines or ["nothing is certified"])])


def state_radii(radii: Mapping[str, float | None]) -> str:
    """One more line, if any radius is proved."""
    proved = [f"{_number(radius)} at share {share}" for share, radius in radii.items() if radius is not None]
    return f"\nproved    radii: {', '.join(proved)}, and each coefficient's" if proved else ""


def _number(value: float | None) -> str:
    return "no finite figure" if value is None else f"{value:.7g}"
