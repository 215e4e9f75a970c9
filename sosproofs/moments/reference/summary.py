"""A reference table, reduced to what certifying a delivery needs, and the small file that holds it."""

import logging
import os
import re
from collections.abc import Callable, Collection, Sequence
from fractions import Fraction
from numbers import Real
from pathlib import Path
from typing import Annotated, Any

import msgspec
import numpy as np

from certificates import InputError
from certificates.data import Floats, Rows, rows_of
from certificates.io.files import write_atomically
from certificates.moments import (
    Baseline,
    Bounds,
    BoundsProof,
    Degree,
    View,
    mean_offset,
    remembering,
    shift_range,
)
from certificates.rationals import rational, rational_text
from certificates.schema import Record
from certificates.wording import counted
from sosproofs.moments.certifier import certify_points, check_degree
from sosproofs.moments.coordinates import matrix_text
from sosproofs.moments.reference.columns import Choice, as_table, reference_recipe
from sosproofs.moments.reference.rules import varying_features, whiten_rows, whole_features
from sosproofs.moments.reference.thresholds import (
    MOST_ROWS,
    MOST_UNITS,
    Sample,
    Thresholds,
    resample,
    short_text,
    thinned,
)
from sosproofs.moments.units import Units, column_spreads

logger = logging.getLogger(__name__)

FORMAT = "sosproofs-reference"
FALSE_ALARMS = 0.05
# A lower rate would take more than 10,000 splits, and no reference pins it down.
LEAST_FALSE_ALARMS = 0.001
# With fewer units, half of them have no spread to speak of.
FEWEST_UNITS = 4
# A direction is fixed by design, as the year is in a balanced panel, if its batch averages have less than this share
# of the variance that independent rows would give them.
BALANCED = 0.1
# A centre is written to this many bits after the point, in standard deviations.
CENTRE_BITS = 40

_START = re.compile(rb'(\xef\xbb\xbf)?\s*\{\s*"format"\s*:\s*"%s"' % FORMAT.encode())


class Reference(Record, frozen=True, tag_field="format", tag=FORMAT):
    """A trusted table, reduced to its means, covariances, rules and resampled bounds. It holds none of the rows.

    Make one with `of`, or read one with `load`.

    Examples
    --------
    >>> reference = Reference.of(np.random.default_rng(0).standard_normal((60, 2)))
    >>> reference
    <reference of 60 rows and 2 features>
    """

    version: Annotated[int, msgspec.Meta(ge=1, le=1)]
    degree: Degree
    false_alarms: float
    baseline: Baseline
    proofs: tuple[BoundsProof, ...]
    thresholds: Thresholds
    # Each feature's standard deviation, and for each view the root mean square length of its farthest unit.
    spreads: tuple[float, ...]
    farthest: tuple[float, ...]

    @classmethod
    def of(
        cls,
        table: Any,
        degree: int = 4,
        *,
        groups: str | None = None,
        columns: Sequence[str] | None = None,
        ignore: Collection[str] = (),
        categorical: Collection[str] = (),
        false_alarms: float = FALSE_ALARMS,
        drop_missing: bool = False,
        progress: Callable[[str], None] | None = None,
    ) -> "Reference":
        """Summarise a table, for deliveries of any size. `certify_delivery` describes the arguments."""
        rows = reference_rows(table, Choice(groups, columns, ignore, categorical, drop_missing).checked())
        return summarise(rows, degree, false_alarms, None, progress)

    def save(self, path: str | os.PathLike[str], overwrite: bool = False) -> None:
        """Write the reference as JSON, whole or not at all. An existing file is kept unless `overwrite` is set."""
        write_atomically(path, msgspec.json.encode(self) + b"\n", overwrite)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Reference":
        """Read a reference that `save` wrote."""
        try:
            return msgspec.json.decode(Path(path).read_bytes().removeprefix(b"\xef\xbb\xbf"), type=cls)
        except OSError as error:
            raise InputError(f"Cannot read {str(path)!r}: {error.strerror}.") from error
        except (msgspec.DecodeError, UnicodeError, RecursionError, InputError) as error:
            raise InputError(f"{str(path)!r} is not a saved reference that this release reads: {error}.") from None

    @staticmethod
    def is_saved_in(path: Path) -> bool:
        """Tell a saved reference from a table, by how the file begins."""
        if not path.is_file() or not os.access(path, os.R_OK):
            return False
        with path.open("rb") as file:
            return bool(_START.match(file.read(200)))

    def __post_init__(self) -> None:
        views, width, table = self.baseline.views, len(self.baseline.data.recipe.names), self.thresholds
        fits = [
            len(self.proofs) == len(self.farthest) == len(views),
            len(self.spreads) == width,
            len(table.measures) == len(table.sizes) > 0 and min(table.sizes) > 0 and table.units > 0,
            all(len(measures) == len(views) for measures in table.measures),
            all(len(v.whitening) == width and {len(v.centre)} == set(map(len, v.whitening)) for v in views),
            all(len(relation.weights) == width for relation in self.baseline.relations),
            {*self.baseline.whole, *(r.column for r in self.baseline.varying)} <= {*self.baseline.data.recipe.names},
        ]
        if not all(fits):
            raise InputError("its parts do not fit together")

    def __repr__(self) -> str:
        data = self.baseline.data
        return f"<reference of {counted(data.rows, 'row')} and {counted(len(data.recipe.names), 'feature')}>"


def reference_rows(table: Any, choice: Choice) -> Rows:
    """Choose a reference's features, and return its rows."""
    table = as_table(table)
    try:
        return rows_of(table, reference_recipe(table, choice))
    except InputError as error:
        raise InputError(f"In the reference: {error}") from None


@remembering()
def summarise(
    rows: Rows, degree: int, false_alarms: float, size: int | None, progress: Callable[[str], None] | None
) -> Reference:
    """Find a reference's rules and views, and resample it: for deliveries of `size` units, or else of any size."""
    check_degree(degree)
    if not isinstance(false_alarms, Real) or not LEAST_FALSE_ALARMS <= false_alarms <= 0.5:
        raise InputError(f"The rate of false alarms must be from {LEAST_FALSE_ALARMS} to 0.5, not {false_alarms!r}.")
    say = progress or (lambda message: None)
    say("Summarising the reference")
    units = Units.of(rows)
    _check_size(units, false_alarms)
    mean, spread = column_spreads(rows)
    whitening, relations = whiten_rows(units, mean, spread)
    if 2 * whitening.shape[1] > len(units.codes):
        raise InputError(f"The reference has too few rows, {len(units.codes)}: it needs twice as many as features.")

    def whitened(x: Floats) -> Floats:
        return (x - mean) @ whitening

    rng = np.random.default_rng(0)
    lengths = units.each_row(lambda x: np.square(whitened(x)).sum(axis=1))
    distances = units.sums(lengths) / units.sizes
    chosen, copies = thinned(distances, MOST_UNITS, rng)
    matrices, samples, farthest = [], [], []
    if whitening.size:
        matrices.append(whitening)
        samples.append(_row_sample(units, chosen, lengths, whitened, rng))
        farthest.append(distances.max())
    if whitening.size and units.count < len(units.codes):
        averages = units.averages(whitened)
        averages -= averages.mean(axis=0)
        spectrum, axes = np.linalg.eigh(averages.T @ averages / units.count)
        if (varies := spectrum > BALANCED * np.mean(1 / units.sizes)).any():
            further = axes[:, varies] / np.sqrt(spectrum[varies])
            matrices.append(whitening @ further)
            samples.append(Sample(averages[chosen] @ further, np.arange(len(chosen)), np.ones_like(chosen), True))
            farthest.append(np.square(averages @ further).sum(axis=1).max())

    proved = [_proved_view(rows, matrix, sample.average) for matrix, sample in zip(matrices, samples, strict=True)]
    views, proofs = tuple(view for view, _ in proved), tuple(proof for _, proof in proved)
    baseline = Baseline(rows.reference, views, relations, whole_features(rows, spread), varying_features(units))
    say("Resampling the reference")
    thresholds = resample(samples, copies, int(degree), float(false_alarms), size)
    scales = tuple(spread.tolist()), tuple(np.sqrt(farthest).tolist())
    return Reference(1, int(degree), float(false_alarms), baseline, proofs, thresholds, *scales)


def _check_size(units: Units, false_alarms: float) -> None:
    size = counted(units.count, units.noun)
    if units.count < FEWEST_UNITS:
        mend = " Name no batch column, to compare the rows." if units.labels else ""
        raise InputError(f"The reference has {size}, and resampling needs at least {FEWEST_UNITS}.{mend}")
    if units.count < 1 / false_alarms:
        logger.warning("The reference has only %s, so false alarms may be more frequent than the rate says.", size)


def _row_sample(
    units: Units, chosen: Any, lengths: Floats, whitened: Callable[[Floats], Floats], rng: np.random.Generator
) -> Sample:
    """Collect the rows of the chosen units, thinned if they are many, but with at least one of each unit."""
    candidates = np.flatnonzero(np.isin(units.codes, chosen))
    codes, copies = np.searchsorted(chosen, units.codes[candidates]), np.zeros(len(candidates), np.int64)
    kept, counts = thinned(lengths[candidates], MOST_ROWS, rng)
    copies[kept] = counts
    firsts = np.unique(codes, return_index=True)[1]
    copies[firsts] += np.bincount(codes, copies) == 0
    wanted = np.zeros(len(lengths), dtype=bool)
    wanted[candidates] = copies > 0
    pieces, start = [], 0
    for x in units.rows.map(lambda part: part.x):
        pieces.append(whitened(x[wanted[start : start + len(x)]]))
        start += len(x)
    return Sample(np.vstack(pieces), codes[copies > 0], copies[copies > 0], False)


def _proved_view(rows: Rows, whitening: Floats, average: bool) -> tuple[View, BoundsProof]:
    """Centre a view on the reference's mean, and prove how close to 1 the reference's variances are in it."""
    matrix, unknown = matrix_text(whitening, [0] * len(whitening)), Bounds(None, "0", "0", None)
    offset = mean_offset(rows, View(average, matrix, ("0",) * whitening.shape[1], unknown))
    centre = tuple(rational_text(Fraction(round(mean * 2**CENTRE_BITS), 2**CENTRE_BITS)) for mean, _ in offset)
    view = View(average, matrix, centre, unknown)
    found = certify_points(rows, view.points, 2, floor=True, attained=False)
    shift = short_text(float(shift_range(rows, view)[1]) + 2.0**-CENTRE_BITS, up=True)
    own = Bounds(shift, short_text(found.floor or 0.0, up=False), short_text(found.upper, up=True), None)
    return View(average, matrix, centre, own), BoundsProof(found.certificate.proof)


def in_floats(view: View) -> tuple[Floats, Floats]:
    """Return a view's whitening matrix and its centre."""
    matrix = np.array([[float(rational(entry)) for entry in row] for row in view.whitening])
    return matrix, np.array([float(rational(entry)) for entry in view.centre])
