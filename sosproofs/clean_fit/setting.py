"""What one stage starts from: the batches that the known ellipsoid excludes, and the discounts of the others."""

import itertools
from dataclasses import dataclass

import numpy as np

from certificates import InvalidCertificate
from certificates.clean_fit import (
    Discounts,
    Knowledge,
    Step,
    cannot_be_clean,
    ellipsoid_of,
    leading_forms,
    narrowed,
    step_work,
)
from certificates.data import Floats
from certificates.sensitivity import Enclosure, FormThreshold, pieces
from sosproofs.clean_fit.program import IN_BATCHES, IN_TOTAL, LOSS, Ellipsoid, Iterate, Program
from sosproofs.limits import Work
from sosproofs.sensitivity.quadratics import as_tuples

# A batch whose loss may be below this many times its allowance is tested against the other centres, with these
# multiples, for each of its rows, of the form that says that the fit is not nearer to them.
CLEARLY_WORSE, NEARER_SHARES = 3.0, (0.05, 0.15, 0.4)
# Such a discount is kept only if it raises the batch's least loss by this share of its allowance.
LEAST_GAIN = 0.1
# The multipliers that are tried in the bound on a batch's least loss, as shares of its loss at the middle.
TRIED_MULTIPLIERS = np.geomspace(1e-7, 0.5, 24)


@dataclass(frozen=True, eq=False)
class Setting:
    """What the steps of one stage have in common. The known ellipsoid's form has the maximum `top`."""

    known: Knowledge
    excluded: tuple[tuple[int, float], ...]
    discounts: Discounts
    top: float

    def proved(self, program: Program, iterate: Iterate, work: Work) -> tuple[Step, Enclosure] | None:
        """Write an iterate as a step, and have the kernel work out its ellipsoid."""
        loss, mirror = iterate.multipliers[LOSS], program.mirror(iterate)
        each, total = (iterate.multipliers[[IN_BATCHES, IN_TOTAL]] / loss / self.top).tolist()
        # The kernel asks for exact symmetry, which rounding may have broken.
        symmetric = (iterate.threshold + iterate.threshold.T) / 2
        threshold = FormThreshold(as_tuples(symmetric / loss), as_tuples(iterate.metric))
        step = Step(min(float(mirror[0, 0]), 0.5), as_tuples(mirror[1:]), each, total * program.count, threshold)
        work.charge(self.check_work(program))
        try:
            return step, ellipsoid_of(self.known, self.discounts, step)
        except InvalidCertificate:
            return None

    def check_work(self, program: Program) -> float:
        """Return the work of the kernel's part in one step."""
        return step_work(len(self.known.possible), program.side, program.rows - 1)


def setting_of(known: Knowledge, ellipsoid: Enclosure, work: Work) -> Setting:
    """Exclude the batches that cannot be clean within an ellipsoid, and weigh the others by their misfit there."""
    side = len(ellipsoid.values)
    shape = Ellipsoid.of(ellipsoid.values) if side > 1 else None
    if shape is None or shape.top <= 0:
        return Setting(narrowed(known, ellipsoid, ()), (), Discounts(), np.inf)
    possible, allowances = known.possible, float(known.variance.values) * known.batches.table.sizes
    work.charge(step_work(len(possible), side, 0))
    forms = leading_forms(known.batches, side).values[possible]
    losses, multipliers = _least_losses(forms, shape)

    # Half as much again as the budget leaves the kernel's test the same answer on every machine.
    suspects = np.flatnonzero(losses > 1.5 * allowances.sum())
    multipliers = _short(multipliers[suspects] / shape.top)
    are_out = cannot_be_clean(known, ellipsoid, possible[suspects], multipliers)
    excluded = tuple(zip(possible[suspects[are_out]].tolist(), multipliers[are_out].tolist(), strict=True))
    losses, nearer = _against_other_centres(known, forms, losses, shape, work)
    excess = np.minimum(losses - allowances[possible], allowances.sum())
    weighed = np.setdiff1d(np.flatnonzero(excess > 0), suspects[are_out])
    weights = tuple(zip(possible[weighed].tolist(), _short(excess[weighed]).tolist(), strict=True))
    return Setting(narrowed(known, ellipsoid, excluded), excluded, Discounts(weights, nearer), shape.top)


def _against_other_centres(
    known: Knowledge, forms: Floats, losses: Floats, shape: Ellipsoid, work: Work
) -> tuple[Floats, tuple[tuple[int, int, float], ...]]:
    """Raise the least losses of the batches that fit only where the ellipsoid is nearer to another centre.

    Return the new losses, and the discounts that give them.
    """
    if known.nearer is None:
        return losses, ()
    sizes, variance = known.batches.table.sizes[known.possible], float(known.variance.values)
    doubtful = np.flatnonzero(losses < CLEARLY_WORSE * variance * sizes)
    best, chosen = losses.copy(), dict[int, tuple[int, float]]()
    for (place, nearer), share in itertools.product(enumerate(known.nearer.values), NEARER_SHARES):
        if not _may_be_negative(nearer, shape):
            continue
        work.charge(step_work(len(doubtful), len(nearer), 0))
        multiples = share * sizes[doubtful]
        raised = _least_losses(forms[doubtful] - multiples[:, None, None] * nearer, shape)[0]
        are_better = raised > best[doubtful] + LEAST_GAIN * variance * sizes[doubtful]
        best[doubtful[are_better]] = raised[are_better]
        multiples = _short(multiples[are_better] * shape.top).tolist()
        chosen |= zip(known.possible[doubtful[are_better]].tolist(), ((place, own) for own in multiples), strict=True)
    return best, tuple((batch, *discount) for batch, discount in sorted(chosen.items()))


def _may_be_negative(form: Floats, shape: Ellipsoid) -> bool:
    """Say whether the form's tangent at the ellipsoid's middle is clearly negative somewhere within it."""
    slope = form @ np.r_[1.0, shape.middle]
    return bool(slope[0] - slope[1:] @ shape.middle - 2 * shape.farthest(-slope[1:]) < -1e-6)


def _least_losses(forms: Floats, shape: Ellipsoid) -> Floats:
    """Return a lower bound on each form within the ellipsoid, and the multiplier of the S-lemma that gives it."""
    if len(stretches := pieces(len(forms), 30 * forms.shape[1])) > 1:
        return np.concatenate([_least_losses(forms[own], shape) for own in stretches], axis=1)
    change = np.eye(forms.shape[1])
    change[1:, 0], change[1:, 1:] = shape.middle, shape.axes * np.sqrt(shape.top)
    forms = change.T @ forms @ change
    values, vectors = np.linalg.eigh(forms[:, 1:, 1:])
    slopes, middles = np.square(forms[:, :1, 1:] @ vectors), forms[:, :1, 0]
    tried = np.maximum(middles, 1e-100) * TRIED_MULTIPLIERS
    bounds = middles - tried - (slopes / (np.maximum(values[:, None], 0) + tried[:, :, None])).sum(axis=2)
    return np.array([part[np.arange(len(forms)), bounds.argmax(axis=1)] for part in (bounds, tried)])


def _short(numbers: Floats) -> Floats:
    """Round positive numbers to three digits, which keeps the proof short."""
    return np.array([float(f"{number:.3g}") for number in numbers.tolist()])
