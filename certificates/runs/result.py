"""The parts of result.json that the checker reads. Other keys are free, and only the checksum covers them."""

import hashlib
import json
from fractions import Fraction
from typing import Annotated, Any, Literal

import msgspec
from msgspec import Meta, Struct

from certificates.data import DataReference
from certificates.errors import InvalidCertificate, require

FORMAT = "sosproofs-run"
VERSION = 3
RESULT_FILE = "result.json"
BATCHES_FILE = "batches.csv"
CERTIFICATE_FOLDER = "certificates"
# The shares of a candidate's batches for which a run states a radius.
SHARES = ("0.99", "0.9", "0.75", "0.5")

# One plain file name within the certificate folder, so that no path can lead elsewhere.
CERTIFICATE_PATH = rf"\A{CERTIFICATE_FOLDER}/[a-z0-9_-]{{1,80}}\.json\Z"
CertificatePath = Annotated[str, Meta(pattern=CERTIFICATE_PATH)]
Positive = Annotated[float, Meta(gt=0)]


class StatedFinding(Struct, frozen=True):
    """A finding as the file states it."""

    name: Annotated[str, Meta(pattern=r"\A[a-z_]{1,40}\Z")]
    verdict: Literal["proved", "refuted", "undecided", "tested", "assumed"]
    figure: float | None
    threshold: float | None
    lower: float | None
    upper: float | None
    certificates: Annotated[tuple[CertificatePath, ...], Meta(max_length=4)]
    statement: str = ""


class StatedCandidate(Struct, frozen=True):
    """A candidate as the file states it. A coefficient that its batches cannot estimate is None."""

    coefficients: dict[str, float | None]
    intercept: float | None
    batches: tuple[str, ...]
    weights: dict[str, Positive] = {}
    audit: tuple[StatedFinding, ...] = ()
    unit: Positive = 1.0
    rivals: tuple[int, ...] = ()
    stability: dict[str, float | None] = {}
    coefficient_radii: dict[str, dict[str, float | None] | None] = {}


class StatedAnswer(Struct, frozen=True):
    """The one fit that the run gives as its answer. `number` counts the candidates and then the alternatives."""

    source: Literal["candidate", "alternative", "trusted"]
    number: int | None
    coefficients: dict[str, float | None]
    intercept: float | None


class StatedSettings(Struct, frozen=True):
    """The settings that the claims depend on."""

    alpha: Annotated[float, Meta(gt=0, le=1)]
    k: Annotated[int, Meta(ge=1, le=64)]


class RandomBatches(Struct, frozen=True):
    """For a table with no batch column: the batch number that the run gave each row."""

    numbers: tuple[Annotated[int, Meta(ge=0, lt=2**32)], ...]


class StatedRun(Struct, frozen=True):
    """The whole file. A run of the preconditions alone has no candidates and no cover."""

    version: int
    data: DataReference
    settings: StatedSettings
    random_batches: RandomBatches | None
    candidates: tuple[StatedCandidate, ...]
    checksum: str
    preconditions: tuple[StatedFinding, ...] = ()
    unit: Positive = 1.0
    cover: StatedFinding | None = None
    alternatives: tuple[StatedCandidate, ...] = ()
    # Without trusted batches this is an empty list. Before version 3 it was the list of their labels.
    trusted: StatedCandidate | tuple[str, ...] = ()
    answer: StatedAnswer | None = None

    @property
    def fits(self) -> tuple[StatedCandidate, ...]:
        """Return the candidates and then the alternatives, which are numbered in this order."""
        return (*self.candidates, *self.alternatives)


def stated_run(document: Any) -> StatedRun:
    """Return the typed view of a parsed result.json."""
    require(isinstance(document, dict) and document.get("format") == FORMAT, f"Its format must be {FORMAT!r}.")
    version = document.get("version")
    require(
        type(version) is int and 1 <= version <= VERSION,
        f"Format version {ascii(version)[:20]} is unknown: this release reads versions 1 to {VERSION}.",
    )
    try:
        return msgspec.convert(document, StatedRun)
    except (msgspec.ValidationError, UnicodeError, OverflowError, RecursionError) as error:
        raise InvalidCertificate(f"It is malformed: {ascii(str(error))[1:-1][:300]}.") from None


def checksum(document: dict[str, Any]) -> str:
    """Return the SHA-256 of all but the checksum itself. Layout, key order, and 1 for 1.0 make no difference."""
    try:
        content = json.loads(json.dumps({**document, "checksum": None}), parse_int=float)
        return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
    except RecursionError:
        raise InvalidCertificate("The document is nested too deeply.") from None


def as_written(value: float) -> Fraction:
    """Return the decimal that JSON shows for a setting or a threshold: 0.1 is a tenth, not the nearest double."""
    return Fraction(repr(float(value)))
