"""Fit the regression again without every set of a few batches, with a proved bound on the error of each figure.

Each fit solves one linear system A v = c. Floating point proposes an inverse R. If I - R A has a norm below 1/2, then
A is invertible, its inverse has at most twice the norm of R, and the residual of a solution bounds its error. A sum of
n products of doubles is wrong by at most n roundings of the sum of their sizes, in any order of summation.

A removal may leave some combinations of columns with nothing but zeros, as when it takes a whole category. Each such
combination gets one made-up row whose target is 0. If the system is then invertible, those rows are fitted exactly, so
they change nothing about the coefficients that the real rows determine.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from flint import fmpz_mat

from certificates.data import Floats, Integers
from certificates.errors import InvalidCertificate, require
from certificates.moments import remembered
from certificates.sensitivity.enclosure import ROUNDING, TINY, grams, pieces
from certificates.sensitivity.freedom import Tally, slope_columns
from certificates.sensitivity.records import Combination, Errors
from certificates.sensitivity.table import BatchRows
from certificates.work import spend

# The rows with their indicators, and the batches' Gram matrices, may each fill this many doubles.
MAX_ENTRIES = 2**24
# A bound is made of a few sums, products and roots of positive doubles. This factor covers their rounding.
SLACK = 1 + 2.0**-20
# So many of the removals whose systems could not be solved are reported, for a search to find what vanishes in them.
REPORTED = 256


class Extreme(NamedTuple):
    """An upper bound on some figure over many removals, and the removal that comes nearest to it."""

    bound: float
    removal: Integers


@dataclass(eq=False)
class Extremes:
    """What all the removals of one size give. Only a column that is not in `undetermined` has bounds for them all.

    Attributes
    ----------
    changes : by column and sign, the largest value of that sign times the coefficient's change, in the system's units.
    squares : by column, sign and degrees of freedom, the largest value of that sign times t^2.
    undetermined : by column, a removal after which the coefficient is not known to be determined.
    unsolved : some removals whose systems were not shown to be invertible.
    """

    changes: dict[tuple[int, int], Extreme] = field(default_factory=dict)
    squares: dict[tuple[int, int, int], Extreme] = field(default_factory=dict)
    undetermined: dict[int, Integers] = field(default_factory=dict)
    unsolved: list[Integers] = field(default_factory=list)


def _raise_to(known: dict[Any, Extreme], key: Any, bounds: Floats, removals: Integers) -> None:
    if len(bounds) and (key not in known or bounds.max() > known[key].bound):
        known[key] = Extreme(float(bounds.max()), removals[bounds.argmax()].copy())


def shape_of(table: BatchRows) -> tuple[int, int]:
    """Return the side of the Gram matrices of an enumeration, and that of its linear systems."""
    levels = sum(int(codes.max()) + 1 for codes in table.absorbed)
    width, first_stage = len(table.columns) + levels, len(table.instruments) + levels if table.instruments else 0
    return 1 + width + first_stage, width + first_stage if first_stage > width else width


def fits_in_memory(table: BatchRows) -> bool:
    """Say whether the table is small enough for an enumeration."""
    side = shape_of(table)[0]
    return max(len(table.y) * side, len(table.sizes) * side**2) <= MAX_ENTRIES


def enumeration_work(table: BatchRows, size: int, columns: int, errors: Errors | None) -> int:
    """Estimate the work of all the removals of one size. That of size 0 includes setting the systems up."""
    (side, unknowns), rows = shape_of(table), len(table.y)
    scores = min(rows * (4 + side // 5), len(table.sizes) * (3 + side**2 // 10) if errors == "clustered" else 2**62)
    scores = scores if errors in ("clustered", "robust") else 0
    each = 1500 + (16 + 2 * size) * side**2 + unknowns**3 // 3 + columns * (400 + 4 * side**2 + scores)
    # A count of 2^64 is past every budget, and spares the binomial coefficient of a huge size.
    count = math.comb(len(table.removable), size) if size < 64 else 2**64
    return 1_000_000 + count * each + (rows * side * (300 + 3 * side) + 3 * side**3 if size == 0 else 0)


@remembered
def with_indicators(table: BatchRows) -> BatchRows:
    """Give each level of the absorbed effects a column, after all the others."""
    require(fits_in_memory(table), "The table is too large for an enumeration.")
    if not table.absorbed:
        return table
    exponent = int(np.frexp(table.scales.max())[1])
    scales = np.ldexp(table.scales, -exponent)
    require(np.array_equal(np.ldexp(scales, exponent), table.scales), "The weights span too many sizes.")
    added = np.hstack([(codes[:, None] == np.arange(codes.max() + 1)) * scales[:, None] for codes in table.absorbed])
    numbers = tuple(range(table.x.shape[1], table.x.shape[1] + added.shape[1]))
    return replace(
        table,
        x=np.hstack([table.x, added]),
        exponents=np.r_[table.exponents, np.full(len(numbers), exponent)],
        centre=np.r_[table.centre, np.zeros(len(numbers))],
        columns=table.columns + numbers,
        instruments=table.instruments and table.instruments + numbers,
    )


def support(table: BatchRows, combination: Combination) -> Integers:
    """Return batches outside which the combination is exactly 0. The table must have its indicators."""
    columns, signs = [column for column, _ in combination], [sign for _, sign in combination]
    exogenous = set(table.columns) & set(table.instruments or table.columns)
    require(len(exogenous & set(columns)) == len(columns), "A combination must name exogenous columns, once each.")
    spend(50_000 + 20 * len(table.y) * len(columns))
    terms = np.ldexp(table.x[:, columns], table.exponents[columns]) * signs
    # The sum of two doubles is rounded to 0 only if it is 0.
    with np.errstate(over="ignore", invalid="ignore"):
        return np.unique(table.codes[(np.count_nonzero(terms, axis=1) > 2) | (terms.sum(axis=1) != 0)])


def are_independent(table: BatchRows, vanishing: tuple[Combination, ...]) -> bool:
    """Say whether the combinations are independent, and those that hold a slope even in their slopes alone."""
    slopes, matrix = set(slope_columns(table.dataset.recipe)), np.zeros((len(vanishing), table.x.shape[1]), np.int64)
    spend(matrix.size * (300 + 5 * len(matrix)))
    for row, combination in zip(matrix, vanishing, strict=True):
        for column, sign in [term for term in combination if term[0] in slopes] or combination:
            row[column] = sign
    return not vanishing or fmpz_mat(matrix.tolist()).rank() == len(vanishing)


class System:
    """The equations of a fit, in coordinates in which its columns are nearly orthonormal.

    Each row holds the residual at the centre, the design, and then any columns of the first stage.
    """

    def __init__(self, source: BatchRows, vanishing: tuple[Combination, ...]) -> None:
        self.table = table = with_indicators(source)
        self.supports = [support(table, combination) for combination in vanishing]
        require(are_independent(table, vanishing), "The vanishing combinations must be independent.")
        self.members = np.zeros((len(vanishing), table.x.shape[1]))
        for row, combination in zip(self.members, vanishing, strict=True):
            for column, sign in combination:
                row[column] = sign
        self.slopes = sorted(set(slope_columns(table.dataset.recipe)) & set(table.columns))

        blocks = [self._coordinates(list(columns)) for columns in (table.columns, table.instruments) if columns]
        self.whitening, width = blocks[0][1], len(table.columns)
        top = int(np.frexp(np.abs(table.y).max())[1])
        residuals = table.combined(top).values
        self.exponent = top + int(np.frexp(max(float(np.linalg.norm(residuals)), 2.0**-44))[1])
        self.rows = table.combined(self.exponent, *((columns, matrix) for columns, matrix, _ in blocks))
        self.made_up = np.hstack([np.zeros((len(vanishing), 1)), *(rows for _, _, rows in blocks)])
        self.x = slice(1, 1 + width)
        self.z = slice(1 + width, None) if table.instruments else self.x
        self.shares = grams(self.rows, table.sizes)
        self.total = self.shares.sums(np.array([len(table.sizes)]))[0]
        # The trace bounds the sum of the norms of any of the Gram matrices, and of the rows' outer products.
        side = len(self.total.values)
        self.mass = SLACK * (float(np.trace(self.total.values)) + side * self.total.error + 2 * len(vanishing))

    def _coordinates(self, columns: list[int]) -> tuple[list[int], Floats, Floats]:
        """Choose a whitening matrix for some columns, and the made-up rows. Any choice would be valid."""
        table = self.table
        vectors = np.ldexp(self.members, np.minimum(table.exponents - table.exponents.min(), 100))[:, columns]
        vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
        always = vectors[[not len(batches) for batches in self.supports]]
        try:
            factor = np.asarray(np.linalg.qr(np.vstack([table.x[:, columns] * table.roots.values, always]), mode="r"))
            whitening = np.linalg.inv(factor)
        except np.linalg.LinAlgError:
            raise InvalidCertificate("The columns of the fit are not independent.") from None
        rows = vectors @ factor.T
        return columns, whitening, rows / (np.linalg.norm(rows, axis=1, keepdims=True) + TINY)

    def value(self, column: int, sign: int, change: float) -> Fraction:
        """Convert a bound on sign times a coefficient's change into one on sign times the coefficient."""
        unit = Fraction(2) ** (self.exponent - int(self.table.exponents[column]))
        return sign * Fraction(self.table.centre[column]) + Fraction(change) * unit

    def remaining(self, removals: Integers) -> tuple[Floats, float, Any]:
        """Return the Gram matrix that each removal leaves, a bound on the norm of its error, and what vanishes."""
        matrices = np.tile(self.total.values, (len(removals), 1, 1))
        for batches in removals.T:
            matrices -= self.shares.values[batches]
        vanished = np.zeros((len(removals), len(self.supports)), dtype=bool)
        for place, (batches, row) in enumerate(zip(self.supports, self.made_up, strict=True)):
            if len(batches) <= removals.shape[1]:
                vanished[:, place] = np.isin(removals, batches).sum(axis=1) == len(batches)
                matrices[vanished[:, place]] += np.outer(row, row)
        steps = removals.shape[1] + 2 * len(self.supports) + 1
        error = self.total.error + removals.shape[1] * self.shares.error + 2 * steps * ROUNDING * self.mass
        return matrices, SLACK * len(self.total.values) * error, vanished


system_of = remembered(System)


class _Ball(NamedTuple):
    """Vectors along the last axis, each within its `radius` of a true one."""

    centre: Floats
    radius: Floats

    @property
    def length(self) -> Floats:
        return _lengths(self.centre)


def _lengths(vectors: Any) -> Floats:
    return np.asarray(np.sqrt(np.einsum("...i,...i->...", vectors, vectors)) * SLACK + TINY)


def _solved(system: System, matrices: Floats, error: float, directions: Floats) -> tuple[_Ball, _Ball, Any]:
    """Return each fit as (1, -change), the weights u with which each direction.change is u.Z'r, and which are solved.

    With more instruments than features, the unknowns also include the first stage's fit of the residuals.
    """
    x, z = system.x, system.z
    a, c = matrices[:, z, x], matrices[:, z, 0]
    (count, first_stage, width), extra = a.shape, 0
    if first_stage > width:
        a = np.block([[matrices[:, z, z], a], [a.swapaxes(1, 2), np.zeros((count, width, width))]])
        c, extra = np.pad(c, ((0, 0), (0, width))), first_stage
    side = a.shape[1]
    try:
        inverses = np.linalg.inv(a + 2.0**-46 * np.eye(side))
    except np.linalg.LinAlgError:
        inverses = np.zeros_like(a)
    # This bounds the norm of the error in A and c, together with that of rounding a product with them.
    noise, sizes = 2 * error + 4 * (side + 2) * ROUNDING * system.mass, _lengths(inverses.reshape(count, -1))
    solved = _lengths((inverses @ a - np.eye(side)).reshape(count, -1)) + sizes * noise < 0.49

    def ball(solutions: Floats, products: Floats, wanted: Floats) -> _Ball:
        residuals = _lengths(products - wanted) + noise * (1 + _lengths(solutions))
        return _Ball(solutions, 2 * SLACK * sizes[:, None] * residuals)

    changes = c[:, None] @ inverses.swapaxes(1, 2)
    changes, reach = ball(changes, changes @ a.swapaxes(1, 2), c[:, None])
    wanted = np.pad(directions, ((0, 0), (extra, 0)))
    weights, spread = ball(weights := wanted @ inverses, weights @ a, wanted)
    fits = np.concatenate([np.ones((count, 1, 1)), -changes[..., extra:]], axis=2)
    return _Ball(fits, reach), _Ball(weights[..., :first_stage], spread), solved


def _roots(
    system: System, removals: Integers, matrices: Floats, error: float, p: _Ball, u: _Ball, errors: Errors
) -> Any:
    """Bound each standard error, before its small-sample factor, from below and from above."""
    z, rx, rows = system.z, slice(0, system.x.stop), system.rows
    side, (count, columns, _) = len(system.total.values), u.centre.shape

    def doubt(left: _Ball, right: _Ball, noise: float) -> Any:
        """Bound the error in a sum of forms left' H right, over Gram matrices H whose errors add up to `noise`."""
        carried = left.length * right.radius + left.radius * (right.length + right.radius)
        return SLACK * (
            system.mass * carried + (noise + 2 * side**2 * ROUNDING * system.mass) * left.length * right.length
        )

    if errors == "classical":
        pairs = ((p, matrices[:, rx, rx]), (u, matrices[:, z, z]))
        sums = [(((v.centre @ gram) * v.centre).sum(axis=2), doubt(v, v, error)) for v, gram in pairs]
        return (
            np.sqrt(np.prod(np.broadcast_arrays(*(np.maximum(s + sign * e, 0) for s, e in sums)), axis=0))
            for sign in (-1, 1)
        )

    table, by_gram = system.table, len(system.table.sizes) * side <= 2 * len(rows.values)
    stays = np.ones((count, 1, len(table.sizes)))
    np.put_along_axis(stays[:, 0], removals, 0.0, axis=1)
    if errors == "clustered" and by_gram:
        products = (u.centre[..., None] * p.centre[:, :, None]).reshape(count * columns, -1)
        scores = (products @ system.shares.values[:, z, rx].reshape(len(table.sizes), -1).T).reshape(count, columns, -1)
        scores *= stays
        noise = len(table.sizes) * side * system.shares.error
    else:
        scores = (u.centre.reshape(count * columns, -1) @ rows.values[:, z].T).reshape(count, columns, -1)
        scores *= (p.centre[:, 0] @ rows.values[:, rx].T)[:, None] * np.repeat(stays, table.sizes, axis=2)
        if errors == "clustered":
            scores = np.add.reduceat(scores, np.cumsum(table.sizes) - table.sizes, axis=2)
        spread = rows.error * math.sqrt(rows.values.size)
        noise = spread * (4 * math.sqrt(system.mass) + 3 * spread) + 2 * int(table.sizes.max()) * ROUNDING * system.mass
    lengths, off = _lengths(scores), doubt(u, p, noise)
    return np.maximum(lengths / SLACK**3 - off - TINY, 0), lengths + off


def _removals(system: System, size: int, entries: int) -> Iterator[Integers]:
    """Yield every set of `size` removable batches, as the rows of arrays that are small enough to work on."""
    sets, step = itertools.combinations(system.table.removable.tolist(), size), pieces(1, entries // 4 + 1)[0].stop
    while some := list(itertools.islice(sets, step)):
        yield np.array(some, dtype=np.int64).reshape(len(some), size)


@remembered
def tally_of(table: BatchRows, errors: Errors) -> Tally:
    """Return the counts of a table's rows, clusters and fixed effects."""
    dataset = table.dataset
    require(len(dataset.effect_codes) == len(dataset.recipe.fixed_effects), "The data lack a fixed effect's groups.")
    require(errors != "clustered" or dataset.codes is not None, "Clustered errors need a batch column.")
    return Tally(table.codes, table.effects, errors)


@remembered
def enumerated(system: System, size: int, columns: tuple[int, ...], errors: Errors | None) -> Extremes:
    """Follow some coefficients through every removal of exactly `size` batches, and with `errors` their t-tests too."""
    table, found = system.table, Extremes()
    require(set(columns) <= set(table.columns), "An enumeration follows a column that is not fitted.")
    directions = system.whitening[[table.columns.index(column) for column in columns]]
    # Each coefficient is its centre plus direction.change, in the system's units.
    centres = np.ldexp(table.centre[list(columns)], table.exponents[list(columns)] - system.exponent)
    tally = None if errors is None else tally_of(table, errors)
    cells = len(table.y) if errors == "robust" else min(len(table.y), len(table.sizes) * len(system.total.values))
    for removals in _removals(system, size, system.total.values.size * (2 + len(columns)) + cells * len(columns)):
        matrices, error, vanished = system.remaining(removals)
        with np.errstate(all="ignore"):
            p, u, solved = _solved(system, matrices, error, directions)
            changes = -p.centre[:, 0, 1:] @ directions.T
            reach = SLACK * _lengths(directions) * (p.radius + (len(directions.T) + 4) * ROUNDING * p.length)
            known = solved[:, None] & np.isfinite(changes + reach) & ~(vanished @ (system.members[:, columns] != 0))
            if errors is not None and tally is not None:
                counts = tally.without_each(removals)
                lost = (vanished & system.members[:, system.slopes].any(axis=1)).sum(axis=1)
                counts = counts._replace(coefficients=counts.coefficients + len(system.slopes) - lost)
                freedoms, factors = counts.freedom(errors), counts.factor(errors)[:, None]
                low, high = _roots(system, removals, matrices, error, p, u, errors)
                sizes, off = np.abs(centres + changes), SLACK * reach + 2 * ROUNDING * np.abs(centres) + TINY
                least = np.nan_to_num(np.square(np.maximum(sizes - off, 0) / high) / factors / SLACK, nan=0)
                most = np.nan_to_num(np.square((sizes + off) / low) / factors * SLACK, nan=np.inf)
        found.unsolved += list(removals[~solved][: REPORTED - len(found.unsolved)])
        for j, (column, own) in enumerate(zip(columns, known.T, strict=True)):
            if not own.all():
                found.undetermined.setdefault(column, removals[own.argmin()].copy())
            for sign in (-1, 1):
                _raise_to(found.changes, (column, sign), (sign * changes[:, j] + reach[:, j])[own], removals[own])
            for freedom in np.unique(freedoms[own]).tolist() if errors else ():
                alike = own & (freedoms == freedom)
                _raise_to(found.squares, (column, -1, freedom), -least[alike, j], removals[alike])
                _raise_to(found.squares, (column, 1, freedom), most[alike, j], removals[alike])
    return found
