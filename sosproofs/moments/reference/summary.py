"""A reference table, reduced to what certifying a delivery needs, and the small file that holds it."""

import logging
import os
import re
from collections.abc import Callable, Collection, Iterable, Sequence
from fractions import Fraction
from numbers import Real
from pathlib import Path
from typing import Annotated, Any

import msgspec
import numpy as np

from certificates import InputError, InvalidCertificate
from certificates.data import Floats, Integers, Rows, rows_of
from certificates.io.files import write_atomically
from certificates.moments import (
    Baseline,
    Bound,
    BoundProof,
    Degree,
    Moment,
    View,
    known_ranges,
    mean_offset,
    remembering,
)
from certificates.rationals import rational, rational_text
from certificates.schema import Record
from certificates.wording import counted
from sosproofs.moments.certifier import certify_points, check_degree
from sosproofs.moments.coordinates import matrix_text
from sosproofs.moments.reference.columns import Choice, as_table, reference_recipe
from sosproofs.moments.reference.rules import varying_features, whiten_rows, whole_features
from sosproofs.moments.reference.thresholds import (
    MEASURES,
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
    proofs: tuple[BoundProof, ...]
    thresholds: Thresholds
    # Each feature's standard deviation, and the largest of its `misfits`.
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
        except (
            msgspec.DecodeError,
            ValueError,
            RecursionError,
            OverflowError,
            InputError,
            InvalidCertificate,
        ) as error:
            cause = str(error).rstrip(".")
            raise InputError(f"{str(path)!r} is not a saved reference that this release reads: {cause}.") from None

    @staticmethod
    def is_saved_in(path: Path) -> bool:
        """Tell a saved reference from a table, by how the file begins."""
        if not path.is_file() or not os.access(path, os.R_OK):
            return False
        with path.open("rb") as file:
            return bool(_START.match(file.read(200)))

    def points_of(self, view: int) -> str:
        """Return what users call the points of a view."""
        if self.baseline.views[view].average:
            return "batch averages"
        return "rows" if (view, "most", None) in self.thresholds.conditions else "rare categories"

    def __post_init__(self) -> None:
        views, names, table = self.baseline.views, self.baseline.data.recipe.names, self.thresholds
        width = len(names)
        fits = [
            len(self.spreads) == len(self.farthest) == width,
            len(table.measures) == len(table.sizes) > 0 and min(table.sizes) > 0 and table.units > 0,
            all(len(measures) == len(table.conditions) for measures in table.measures),
            all(0 <= view < len(views) and name in {None, *names} for view, _, name in table.conditions),
            all(len(v.whitening) == width and {len(v.centre)} == set(map(len, v.whitening)) for v in views),
            all(len(relation.weights) == width for relation in self.baseline.relations),
            {*self.baseline.whole, *(r.column for r in self.baseline.varying)} <= {*names},
        ]
        if not all(fits):
            raise InputError("its parts do not fit together")
        matrices = [in_floats(view)[0] for view in views]
        if not all(name is None or matrices[view][names.index(name)].any() for view, _, name in table.conditions):
            raise InputError("a column is bounded, and yet has no weight")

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
    whitening, rare, relations = whiten_rows(units, mean, spread)
    if 2 * whitening.shape[1] > len(units.codes):
        raise InputError(f"The reference has too few rows, {len(units.codes)}: it needs twice as many as features.")

    def lengths_in(matrix: Floats) -> Floats:
        return np.asarray(units.each_row(lambda x: np.square((x - mean) @ matrix).sum(axis=1)))

    def columns_of(matrix: Floats) -> dict[str, Floats]:
        # Only the direction counts, and a column of any size would overflow its length.
        return {name: row / np.abs(row).max() for name, row in zip(rows.recipe.names, matrix, strict=True) if row.any()}

    rng = np.random.default_rng(0)
    chosen, copies = thinned(units.sums(lengths_in(np.hstack([whitening, rare]))) / units.sizes, MOST_UNITS, rng)
    views, samples = [], []

    def add_rows(matrix: Floats, checks: tuple[Moment, ...], columns: dict[str, Floats]) -> None:
        views.append(_centred_view(rows, matrix, average=False))
        samples.append(Sample(*_thinned_rows(units, chosen, lengths_in(matrix), mean, matrix, rng), checks, columns))

    if whitening.size:
        add_rows(whitening, MEASURES, columns_of(whitening))
    if whitening.size and units.count < len(units.codes):
        averages = units.averages(lambda x: (x - mean) @ whitening)
        averages -= averages.mean(axis=0)
        spectrum, axes = np.linalg.eigh(averages.T @ averages / units.count)
        if (varies := spectrum > BALANCED * np.mean(1 / units.sizes)).any():
            further = axes[:, varies] / np.sqrt(spectrum[varies])
            matrix, points = whitening @ further, averages @ further
            views.append(_centred_view(rows, matrix, average=True))
            each_once = np.arange(len(chosen)), np.ones_like(chosen)
            samples.append(Sample(points[chosen], *each_once, ("most", "moment"), columns_of(matrix)))
    if rare.size:
        add_rows(rare, ("shift",), {})

    own, proofs = _own_bounds(rows, views)
    rules = relations, whole_features(rows, spread), varying_features(units)
    baseline = Baseline(rows.reference, tuple(views), own, *rules)
    say("Resampling the reference")
    thresholds = resample(samples, copies, int(degree), float(false_alarms), size)
    blocks = [block.max(axis=0, initial=0) for block in misfits(units, views[0])] if views else [0 * spread]
    scales = tuple(spread.tolist()), tuple(np.max(blocks, axis=0).tolist())
    return Reference(1, int(degree), float(false_alarms), baseline, proofs, thresholds, *scales)


def _check_size(units: Units, false_alarms: float) -> None:
    size = counted(units.count, units.noun)
    if units.count < FEWEST_UNITS:
        mend = " Name no batch column, to compare the rows." if units.labels else ""
        raise InputError(f"The reference has {size}, and resampling needs at least {FEWEST_UNITS}.{mend}")
    if units.count < 1 / false_alarms:
        logger.warning("The reference has only %s, so false alarms may be more frequent than the rate says.", size)


def _thinned_rows(
    units: Units, chosen: Integers, lengths: Floats, mean: Floats, whitening: Floats, rng: np.random.Generator
) -> tuple[Floats, Integers, Integers]:
    """Return the points, codes and copies of a `Sample` of the chosen units' rows, with at least one of each unit."""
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
        pieces.append((x[wanted[start : start + len(x)]] - mean) @ whitening)
        start += len(x)
    return np.vstack(pieces), codes[copies > 0], copies[copies > 0]


def _centred_view(rows: Rows, whitening: Floats, average: bool) -> View:
    matrix = matrix_text(whitening, [0] * len(whitening))
    offset = mean_offset(rows, View(average, matrix, ("0",) * whitening.shape[1]))
    centre = tuple(rational_text(Fraction(round(mean * 2**CENTRE_BITS), 2**CENTRE_BITS)) for mean, _ in offset)
    return View(average, matrix, centre)


def _own_bounds(rows: Rows, views: Sequence[View]) -> tuple[tuple[Bound, ...], tuple[BoundProof, ...]]:
    """Prove how close to 0 the reference's means are in its views, and how close to 1 its variances."""
    bounds, proofs = [], []
    for index, view in enumerate(views):
        ((_, shift),) = known_ranges(rows, views, [Bound(index, "shift", "0")]).values()
        found = certify_points(rows, view.points, 2, floor=True, attained=False)
        bounds += [
            Bound(index, "shift", short_text(float(shift) + 2.0**-CENTRE_BITS, up=True)),
            Bound(index, "least", short_text(found.floor or 0.0, up=False)),
            Bound(index, "most", short_text(found.upper, up=True)),
        ]
        proofs += [BoundProof(1, found.certificate.proof.floor), BoundProof(1, found.certificate.proof.ceiling)]
    return tuple(bounds), tuple(proofs)


def in_floats(view: View) -> tuple[Floats, Floats]:
    """Return a view's whitening matrix and its centre."""
    matrix = np.array([[float(rational(entry)) for entry in row] for row in view.whitening])
    return matrix, np.array([float(rational(entry)) for entry in view.centre])


def misfits(units: Units, view: View) -> Iterable[Floats]:
    """Yield, in blocks of units, the size of each column's residual given the others, in standard deviations.

    For a batch it is the root mean square over its rows.
    """
    matrix, centre = in_floats(view)
    # Along row j of the matrix lies the residual of column j. Scaling it first keeps its length finite.
    rows = matrix / np.maximum(np.abs(matrix).max(axis=1, keepdims=True), np.finfo(np.float64).tiny)
    directions = rows.T / np.maximum(np.linalg.norm(rows, axis=1), 1)

    def residuals(x: Floats) -> Floats:
        return np.asarray((x @ matrix - centre) @ directions)

    if units.labels:
        return [np.sqrt(units.averages(lambda x: np.square(residuals(x))))]
    return units.rows.map(lambda part: np.abs(residuals(part.x)))
