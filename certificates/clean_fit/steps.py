"""The steps by which the clean fit is confined to smaller and smaller ellipsoids.

An ellipsoid is a quadratic form that is at least 0 at u = (1, z), where z is the fit of the clean set G.

Let H be the sum of the forms of G, and L = u'H u their loss. The normal equations say that H u = (L, 0, ..., 0). So for
any vector f whose first entry t is at most 1/2,

    (u - f)'H (u - f) - f'H f  =  (1 - 2 t) L  <=  (1 - 2 t) sigma^2 (the number of rows in G).

This is a sum over the batches of G, and f may be any linear function of u. The lemma on removals bounds that sum by
one form, whichever batches are missing from G.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
from msgspec import structs
from numpy.typing import NDArray

from certificates.clean_fit.forms import BatchForms, leading_forms, listed_batches, squared_distance
from certificates.clean_fit.records import Discounts, End, Neighbourhoods, Step
from certificates.data import Floats, Integers
from certificates.errors import InvalidCertificate, require
from certificates.moments import remembered
from certificates.rationals import rational
from certificates.sensitivity import costs, lemmas
from certificates.sensitivity.enclosure import Enclosure, exact, pieces
from certificates.work import spend

Pairs = tuple[tuple[int, float], ...]


@dataclass(frozen=True, eq=False)
class Knowledge:
    """What is known of the clean set: it has `least` or more of the `possible` batches, and its fit is in `ellipsoid`.

    `variance` is sigma^2, in the units of the forms. `nearer` holds a form for each neighbourhood, if there are any,
    that is at least 0 at the fit.
    """

    batches: BatchForms
    least: int
    variance: Enclosure
    ellipsoid: Enclosure
    possible: Integers
    nearer: Enclosure | None = None

    @property
    def has_shrunk(self) -> bool:
        """Say whether a shrunk batch may be clean. Then the forms do not give the normal equations."""
        return bool(np.isin(self.batches.shrunk, self.possible).any())


@remembered
def at_the_start(
    batches: BatchForms, least: int, sigma: Fraction, near: Neighbourhoods | None = None, place: int = 0
) -> Knowledge:
    """Assume nothing, or that the fit is in the neighbourhood at this place and no nearer to another one's centre."""
    known = Knowledge(batches, least, batches.squared(sigma), lemmas.corner(1), np.arange(len(batches.table.sizes)))
    if near is None:
        return known
    distances = [squared_distance(batches, group) for group in near.groups]
    reach = batches.squared(rational(near.distance)) * lemmas.corner(len(batches.table.columns) + 1)
    nearer = exact([_raised(own - distances[place]).values for own in distances])
    return replace(known, ellipsoid=_raised(reach - distances[place]), nearer=nearer)


@remembered
def narrowed(known: Knowledge, ellipsoid: Enclosure, excluded: Pairs) -> Knowledge:
    """Take in a new ellipsoid, and drop batches that cannot be clean if the fit lies in it."""
    named, multipliers = listed_batches(excluded, len(known.batches.table.sizes))
    are_out = cannot_be_clean(known, ellipsoid, named, multipliers[named])
    require(are_out.all(), "An excluded batch is not shown to fit too badly.")
    return replace(known, ellipsoid=ellipsoid, possible=np.setdiff1d(known.possible, named))


def cannot_be_clean(known: Knowledge, ellipsoid: Enclosure, named: Integers, multipliers: Floats) -> NDArray[np.bool_]:
    """Tell for each named batch whether, all over the ellipsoid, its loss alone is more than any clean set's may be."""
    side = len(ellipsoid.values)
    budget = known.variance * exact(known.batches.table.sizes.sum()) * lemmas.corner(side)
    spend(costs.forms_work(len(named), side))
    answers = np.zeros(len(named), dtype=bool)
    for piece in pieces(len(named), side * side):
        losses = leading_forms(known.batches, side)[named[piece]]
        answers[piece] = _are_definite(losses - budget - exact(multipliers[piece, None, None]) * ellipsoid)
    return answers


def ellipsoid_of(known: Knowledge, discounts: Discounts, step: Step) -> Enclosure:
    """Return the ellipsoid that a step proves, which does not depend on the ends that it asks for."""
    return _ellipsoid_of(known, discounts, structs.replace(step, ends=()))


@remembered
def _ellipsoid_of(known: Knowledge, discounts: Discounts, step: Step) -> Enclosure:
    batches, side = known.batches, len(step.threshold.metric)
    width, missing = len(batches.table.columns), len(known.possible) - known.least
    require(max(2, len(known.ellipsoid.values)) <= side <= width + 1, "A step has too few or too many coordinates.")
    spend(step_work(len(known.possible), side, width))
    if missing < 0:
        return exact(-np.eye(side))
    mirror = np.vstack([step.share * np.eye(1, side), lemmas.array(step.mirror, width, side)])
    require(not (known.has_shrunk and mirror.any()), "The normal equations do not hold for batches that are shrunk.")

    image, rest = exact(mirror), exact(np.eye(side)) - exact(mirror[:side])
    allowance = (exact(1.0) - exact(2 * step.share)) * known.variance * lemmas.corner(side)
    inside = exact(np.pad(known.ellipsoid.values, (0, side - len(known.ellipsoid.values))))
    discounted, leading, sums = discounts_of(known, discounts, side), leading_forms(batches, side), []

    def deficits() -> Iterator[Enclosure]:
        """Yield one form for each batch. Over the clean batches, they add up to 0 or less."""
        for piece in pieces(len(known.possible), (width + 1) ** 2):
            own = known.possible[piece]
            losses = rest.transposed @ leading[own] @ rest - image.transposed @ batches.forms[own] @ image
            room = exact(batches.table.sizes[own, None, None]) * allowance + exact(step.in_batches) * discounted(own)
            stack = losses - room
            sums.append(_sum(stack))
            yield stack

    of_missing = lemmas.total_of_forms(deficits(), side, missing, step.threshold)
    return _raised(of_missing - sum(sums[1:], sums[0]) + exact(step.in_total) * inside)


def discounts_of(known: Knowledge, discounts: Discounts, side: int) -> Callable[[Integers], Enclosure]:
    """Return the function that gives the discounts of some batches, as forms of this side."""
    count, nearer = len(known.batches.table.sizes), known.nearer
    inside = exact(np.pad(known.ellipsoid.values, (0, side - len(known.ellipsoid.values))))
    of_inside = listed_batches(discounts.inside, count)[1][:, None, None]
    if not discounts.nearer:
        return lambda own: exact(of_inside[own]) * inside
    places = listed_batches(tuple(entry[:2] for entry in discounts.nearer), count)[1].astype(np.int64)
    of_nearer = listed_batches(tuple(entry[::2] for entry in discounts.nearer), count)[1][:, None, None]
    if nearer is None or places.max() >= len(nearer.values):
        raise InvalidCertificate("A discount names a neighbourhood that is not there.")
    return lambda own: exact(of_inside[own]) * inside + exact(of_nearer[own]) * nearer[places[own]]


def step_work(count: int, side: int, width: int) -> int:
    """Estimate the work of `ellipsoid_of` on so many batches."""
    return costs.forms_work(count, side) + 150 * count * side * (width + 1)


def farthest(batches: BatchForms, ellipsoid: Enclosure, end: End) -> Fraction:
    """Return an upper bound, within the ellipsoid, on the end's sign times its row of the whitening matrix, times z."""
    side = len(ellipsoid.values)
    spend(costs.expansion_work(0, side))
    direction, unit = direction_of(batches, side, end.column, end.sign)
    return lemmas.maximum(lemmas.affine_form(direction) + exact(end.multiplier) * ellipsoid) * unit


def direction_of(batches: BatchForms, side: int, column: int, sign: int) -> tuple[Enclosure, Fraction]:
    """Return a sign times a column's row of the whitening matrix, as a function of u, and the unit that it is in.

    The unit is a power of two, so that the function's size does not depend on the column's spread.
    """
    order = batches.coordinates.order
    require(column in order[: side - 1], "An end is about a column that its step does not constrain.")
    row = batches.coordinates.whitening[order.index(column)][: side - 1]
    power = int(np.frexp(np.abs(row).max())[1])
    return Enclosure.near(np.ldexp(np.r_[0.0, row], -power) * sign), Fraction(2) ** power


def is_empty(ellipsoid: Enclosure) -> bool:
    """Say whether the form is shown to be negative at every z."""
    return bool(_are_definite(exact(-ellipsoid.values[None]))[0])


def _sum(forms: Enclosure) -> Enclosure:
    count = len(forms.values)
    return (forms.means(np.array([count])) * exact(count))[0]


def _raised(form: Enclosure) -> Enclosure:
    """Return an exact, symmetric form that is at least this one. Later steps then do not multiply its rounding."""
    side, form = len(form.values), (form + form.transposed) * exact(0.5)
    return exact((form + exact(2 * side * (form.error + 2.0**-50 * form.peak) * np.eye(side))).values)


def _are_definite(forms: Enclosure) -> NDArray[np.bool_]:
    """Tell which forms are shown to be positive definite: a sum of squares, plus more of I than the rest can undo."""
    side = forms.values.shape[-1]
    values, vectors = np.linalg.eigh(forms.values)
    spare = np.maximum(values[:, 0] / 2, 0)
    roots = exact(vectors * np.sqrt(np.maximum(values - spare[:, None], 0))[:, None, :])
    rest = forms - exact(spare[:, None, None] * np.eye(side)) - roots.times(roots.transposed, lemmas.SUM_BITS)
    return np.asarray(2 * side * (np.abs(rest.values).max(axis=(1, 2)) + rest.error) < spare)
