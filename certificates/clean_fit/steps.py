"""The steps by which the clean fit is confined to smaller and smaller ellipsoids.

An ellipsoid is a quadratic form that is at least 0 at u = (1, z), where z is the fit of the clean set G.

Let H be the sum of the forms of G, and L = u'H u their loss. The normal equations say that H u = (L, 0, ..., 0). So for
any vector f whose first entry t is at most 1/2,

    (u - f)'H (u - f) - f'H f  =  (1 - 2 t) L  <=  (1 - 2 t) sigma^2 (the number of rows in G).

This is a sum over the batches of G, and f may be any linear function of u. The lemma on removals bounds that sum by
one form, whichever batches are missing from G.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from certificates.clean_fit.forms import BatchForms, leading_forms, listed_batches
from certificates.clean_fit.records import End, Step
from certificates.data import Floats, Integers
from certificates.errors import require
from certificates.moments import remembered
from certificates.sensitivity import costs, lemmas
from certificates.sensitivity.enclosure import Enclosure, exact, pieces
from certificates.work import spend

Pairs = tuple[tuple[int, float], ...]


@dataclass(frozen=True, eq=False)
class Knowledge:
    """What is known of the clean set: it has `least` or more of the `possible` batches, and its fit is in `ellipsoid`.

    `variance` is sigma^2, in the units of the forms.
    """

    batches: BatchForms
    least: int
    variance: Enclosure
    ellipsoid: Enclosure
    possible: Integers


@remembered
def at_the_start(batches: BatchForms, least: int, sigma: Fraction, near: tuple[str, ...], reach: Fraction) -> Knowledge:
    """Assume only that the fit predicts within `reach` of the centre on the batches `near`, if there are any."""
    table, ellipsoid = batches.table, lemmas.corner(1)
    if near:
        chosen = np.flatnonzero(np.fromiter(map(frozenset(near).__contains__, table.labels), bool))
        require(len(chosen) == len(near), "A group must list batches of the data, once each.")
        side = len(table.columns) + 1
        slopes = exact(np.pad(np.ones((side - 1, side - 1)), (1, 0)))
        room = batches.squared(reach) * exact(table.sizes[chosen].sum()) * lemmas.corner(side)
        ellipsoid = _raised(room - _sum(batches.forms[chosen]) * slopes)
    return Knowledge(batches, least, batches.squared(sigma), ellipsoid, np.arange(len(table.sizes)))


@remembered
def narrowed(known: Knowledge, ellipsoid: Enclosure, excluded: Pairs) -> Knowledge:
    """Take in a new ellipsoid, and drop batches that cannot be clean if the fit lies in it."""
    named, multipliers = listed_batches(excluded, len(known.batches.table.sizes))
    are_out = cannot_be_clean(known, ellipsoid, named, multipliers[named])
    require(are_out.all(), "An excluded batch is not shown to fit too badly.")
    return Knowledge(known.batches, known.least, known.variance, ellipsoid, np.setdiff1d(known.possible, named))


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


@remembered
def ellipsoid_of(known: Knowledge, weights: Pairs, step: Step) -> Enclosure:
    """Return the ellipsoid that a step proves."""
    batches, side = known.batches, len(step.threshold.metric)
    width, missing = len(batches.table.columns), len(known.possible) - known.least
    require(max(2, len(known.ellipsoid.values)) <= side <= width + 1, "A step has too few or too many coordinates.")
    spend(step_work(len(known.possible), side, width))
    if missing < 0:
        return exact(-np.eye(side))
    mirror = np.vstack([step.share * np.eye(1, side), lemmas.array(step.mirror, width, side)])
    has_shrunk = np.isin(batches.shrunk, known.possible).any()
    require(not (has_shrunk and mirror.any()), "The normal equations do not hold for batches that are shrunk.")

    image, rest = exact(mirror), exact(np.eye(side)) - exact(mirror[:side])
    allowance = (exact(1.0) - exact(2 * step.share)) * known.variance * lemmas.corner(side)
    inside = exact(np.pad(known.ellipsoid.values, (0, side - len(known.ellipsoid.values))))
    insides = exact(step.in_batches) * inside
    shares, leading = listed_batches(weights, len(batches.table.sizes))[1], leading_forms(batches, side)
    sums = []

    def deficits() -> Iterator[Enclosure]:
        """Yield one form for each batch. Over the clean batches, they add up to 0 or less."""
        for piece in pieces(len(known.possible), (width + 1) ** 2):
            own = known.possible[piece]
            losses = rest.transposed @ leading[own] @ rest - image.transposed @ batches.forms[own] @ image
            room = exact(batches.table.sizes[own, None, None]) * allowance + exact(shares[own, None, None]) * insides
            stack = losses - room
            sums.append(_sum(stack))
            yield stack

    of_missing = lemmas.total_of_forms(deficits(), side, missing, step.threshold)
    return _raised(of_missing - sum(sums[1:], sums[0]) + exact(step.in_total) * inside)


def step_work(count: int, side: int, width: int) -> int:
    """Estimate the work of `ellipsoid_of` on so many batches."""
    return costs.forms_work(count, side) + 150 * count * side * (width + 1)


def farthest(batches: BatchForms, ellipsoid: Enclosure, end: End) -> Fraction:
    """Return an upper bound, within the ellipsoid, on the end's sign times its coefficient."""
    side, order = len(ellipsoid.values), batches.coordinates.order
    require(end.column in order[: side - 1], "An end is about a column that its step does not constrain.")
    spend(costs.expansion_work(0, side))
    row = batches.coordinates.whitening[order.index(end.column)][: side - 1]
    # The row is scaled by a power of two, so that the form's size does not depend on the column's spread.
    power = int(np.frexp(np.abs(row).max())[1])
    direction = Enclosure.near(np.ldexp(np.r_[0.0, row], -power) * end.sign)
    change = lemmas.maximum(lemmas.affine_form(direction) + exact(end.multiplier) * ellipsoid) * Fraction(2) ** power
    return end.sign * batches.in_units(end.column, end.sign * change)


def is_empty(ellipsoid: Enclosure) -> bool:
    """Say whether the form is shown to be negative at every z."""
    return bool(_are_definite(exact(-ellipsoid.values[None]))[0])


def _sum(forms: Enclosure) -> Enclosure:
    count = len(forms.values)
    return (forms.means(np.array([count])) * exact(count))[0]


def _raised(form: Enclosure) -> Enclosure:
    """Return an exact form that is at least this one. Later steps then do not multiply this one's error."""
    side = len(form.values)
    return exact((form + exact(2 * side * (form.error + 2.0**-50 * form.peak) * np.eye(side))).values)


def _are_definite(forms: Enclosure) -> NDArray[np.bool_]:
    """Tell which forms are shown to be positive definite: a sum of squares, plus more of I than the rest can undo."""
    side = forms.values.shape[-1]
    values, vectors = np.linalg.eigh(forms.values)
    spare = np.maximum(values[:, 0] / 2, 0)
    roots = exact(vectors * np.sqrt(np.maximum(values - spare[:, None], 0))[:, None, :])
    rest = forms - exact(spare[:, None, None] * np.eye(side)) - roots.times(roots.transposed, lemmas.SUM_BITS)
    return np.asarray(2 * side * (np.abs(rest.values).max(axis=(1, 2)) + rest.error) < spare)
