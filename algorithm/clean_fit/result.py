"""Where the clean fit lies: the result, as Python values, JSON and a frame."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from algorithm.decoding import Doubt
from certificates import Certificate
from certificates.clean_fit import premise
from certificates.data import Integers
from certificates.runs import clean_fit_verdict
from sosproofs.answer import Answer, Verdict
from sosproofs.frames import as_frame

STEM = "list-clean-fit"
_FIGURES = ("lower", "upper", "found_lower", "found_upper")


@dataclass(frozen=True)
class Range:
    """What is known of one coefficient of the clean fit.

    Attributes
    ----------
    lower, upper : the proved ends. An end is None if no bound was proved.
    found_lower, found_upper : the most extreme values among the sets found that could be the clean ones, or None.
    lower_batches, upper_batches : the labels of the batches in those two sets.

    Examples
    --------
    >>> Range(1.6, 1.95).sign, Range(-1.0, None).sign
    (1, 0)
    """

    lower: float | None
    upper: float | None
    found_lower: float | None = None
    found_upper: float | None = None
    lower_batches: tuple[str, ...] = field(default=(), repr=False)
    upper_batches: tuple[str, ...] = field(default=(), repr=False)

    @property
    def sign(self) -> int:
        """Return 1 or -1 if the range proves the sign of the coefficient, and else 0."""
        if self.lower is not None and self.lower > 0:
            return 1
        return -1 if self.upper is not None and self.upper < 0 else 0

    def to_json(self) -> dict[str, Any]:
        """Return the range as JSON values."""
        figures = {key: getattr(self, key) for key in _FIGURES}
        return figures | {"lower_batches": list(self.lower_batches), "upper_batches": list(self.upper_batches)}


@dataclass(frozen=True)
class Region:
    """A range for each coefficient, by name. `candidate` numbers, from 1, a candidate that lies within them, if any.

    Examples
    --------
    >>> Region(1, {"x": Range(1.6, 1.95)}).to_json()["coefficients"]["x"]["upper"]
    1.95
    """

    candidate: int | None
    coefficients: Mapping[str, Range]

    def to_json(self) -> dict[str, Any]:
        """Return the region as JSON values."""
        ranges = {name: own.to_json() for name, own in self.coefficients.items()}
        return {"candidate": self.candidate, "coefficients": ranges}


@dataclass(frozen=True, eq=False)
class CleanFit(Answer):
    """Where the fit of the clean batches lies, if they are `least` or more and its noise is at most `sigma`.

    The verdict is ``proved`` if every such fit lies in one of `regions`, and ``refuted`` if there is no such fit.

    Attributes
    ----------
    sigma_given : whether the user chose sigma. Otherwise it is a little above the candidates' noise.
    regions : one for a clean majority, and one for each candidate otherwise. There are none unless they are proved.
    local_regions : regions that hold only the fits near their candidates. A clean fit elsewhere was not ruled out.
    other_sigmas : what is proved at some smaller and larger sigmas, in rising order.
    note : what limited the proof, and what to do about it.
    strays : sets of batches, by number, that meet the hypotheses and whose fit is far from every listed one.

    Examples
    --------
    >>> CleanFit(sigma=1.5, sigma_given=True, least=70).verdict
    'undecided'
    """

    sigma: float
    sigma_given: bool
    least: int
    certificate: Certificate | None = None
    regions: tuple[Region, ...] = ()
    local_regions: tuple[Region, ...] = ()
    other_sigmas: tuple["CleanFit", ...] = field(default=(), repr=False)
    note: str = ""
    strays: tuple[Integers, ...] = field(default=(), repr=False)

    @property
    def verdict(self) -> Verdict:
        """Return ``proved``, ``refuted`` or ``undecided``."""
        return Verdict(clean_fit_verdict(None if self.certificate is None else self.certificate.claim))

    @property
    def doubt(self) -> Doubt | None:
        """Return the doubt that a run raises first if alpha and sigma are refuted."""
        if self.certificate is None or self.verdict != "refuted":
            return None
        message = f"{premise(self.certificate.claim)} So no coefficient is vouched for. {self.note}"
        return Doubt("assumptions_refuted", message)

    @property
    def certificates(self) -> dict[str, Certificate]:
        """Return the certificates by the stems of their files in a run's folder."""
        return {stem: own.certificate for stem, own in self._by_stem().items() if own.certificate is not None}

    def to_json(self, paths: Mapping[str, str] | None = None) -> dict[str, Any]:
        """Return the key ``clean_fit`` of result.json. `paths` gives each stem's file, by default that of a run."""

        def part(stem: str, own: CleanFit) -> dict[str, Any]:
            path = f"certificates/{stem}.json" if paths is None else paths.get(stem)
            return {
                "verdict": str(own.verdict),
                "sigma": own.sigma,
                "least": own.least,
                "statement": own.statement,
                "certificate": None if own.certificate is None else path,
                "regions": [region.to_json() for region in own.regions],
                "local_regions": [region.to_json() for region in own.local_regions],
            }

        whole, *others = (part(stem, own) for stem, own in self._by_stem().items())
        return whole | {"sigma_given": self.sigma_given, "note": self.note, "other_sigmas": others}

    def to_frame(self) -> Any:
        """Return a pandas or polars frame with a row for each proved region and coefficient."""
        rows = [
            (number, region.candidate, name, *(getattr(own, key) for key in _FIGURES))
            for number, region in enumerate(self.regions, start=1)
            for name, own in region.coefficients.items()
        ]
        columns = ("region", "candidate", "term", *_FIGURES)
        return as_frame({column: [row[place] for row in rows] for place, column in enumerate(columns)})

    def _by_stem(self) -> dict[str, "CleanFit"]:
        return {STEM: self} | {f"{STEM}-{number}": own for number, own in enumerate(self.other_sigmas, start=2)}
