"""Bound how far from a list of centres a regressor can predict, if it fits enough of their batches.

Moments or blocks show that the regressor lies in one of some ellipsoids, and the S-lemma bounds the distance of each
ellipsoid from a centre. If neither works, the triangle inequality bounds the distance on the batches that it fits.
"""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from msgspec.structs import replace

from certificates import Certificate, Dataset, verify
from certificates.completeness import (
    BatchBlock,
    CentredGroup,
    CountProof,
    DistanceClaim,
    Exclusion,
    Offset,
    Parts,
    SharedDistanceClaim,
    costs,
    far_form,
    shared_distance,
)
from certificates.data import Floats, Integers
from certificates.rationals import rational_text, rounded
from certificates.regression import Recount, row_count
from sosproofs.completeness.budget import Resources, is_affordable
from sosproofs.completeness.ellipsoids import SINGULAR, reach
from sosproofs.completeness.farthest import farthest
from sosproofs.completeness.problem import CountingProblem, inverse_factor, sum_of_products
from sosproofs.completeness.squares import ScaledForms, moment_work, prove_moments, quartic_guess
from sosproofs.completeness.subsets import Pool, batch_weights, survey
from sosproofs.moments import MomentRelaxation

logger = logging.getLogger(__name__)

# The distance may take this share of the work that the bound on hidden batches may.
WORK_SHARE = 0.25
# The bounds allow this share for rounding.
MARGIN = 0.003
# A batch whose rows are larger than this many times the median batch's counts for less, which tames the variance.
LEVERAGE_CAP = 3.0
# When coordinates are balanced, a direction counts as having at least this share of the mean variance.
LEAST_VARIANCE = 0.01
# A distance of at most this many times the noise is not worth a second try with clipped forms.
GOOD_ENOUGH = 1.5
# Blocks are tried with these limits on how many of their batches a far regressor fits.
BLOCK_LIMITS = (1, 2, 3, 4, 6, 8)
# More steps of the semidefinite search change the distance by under a percent.
STEPS = 6


@dataclass(frozen=True, eq=False)
class DistanceBound:
    """A claim about distance that the kernel has accepted, and the largest such distance found, if one was sought."""

    certificate: Certificate
    found: float | None = None


def bound_distance(
    dataset: Dataset,
    groups: Sequence[CentredGroup],
    noise: Fraction,
    counts: Sequence[int],
    resources: Resources,
    elsewhere: int = 0,
) -> DistanceBound | None:
    """Bound the distance of the regressors that fit many batches, of which at most `elsewhere` are outside the groups.

    The claim is for the first of `counts` at which the distance over a group's whole rows can be bounded. If there is
    none, it is for the first count, and about the batches that the regressor fits. None means that the groups have
    too few batches for any count.
    """
    labels = tuple(label for group in groups for label in group.batches)
    inside = [count - elsewhere for count in dict.fromkeys(counts) if 1 <= count - elsewhere <= len(labels)]
    if not inside:
        return None
    stated, work = (dataset.reference, tuple(groups), rational_text(noise)), WORK_SHARE * resources.work(dataset)
    if is_affordable(dataset, labels, work):
        search = _DistanceSearch(CountingProblem.of(dataset, labels, noise), groups, work, resources.seed)
        for count in inside:
            if found := search.by_moments(count) or search.by_blocks(count):
                certificate = Certificate(DistanceClaim(*stated, count, rational_text(found[0])), CountProof(found[1]))
                if outcome := verify(certificate, dataset, budget=max(1.0, resources.effort)):
                    return DistanceBound(certificate, farthest(search.problem, search.metrics, count + elsewhere))
                logger.debug("The kernel refused a distance: %s", outcome.reason)
    claim = SharedDistanceClaim(*stated, inside[0], "0")
    largest = max(shared_distance(dataset, group.batches, group.centre, noise, claim.shared) for group in groups)
    certificate = Certificate(replace(claim, distance=rational_text(_short_above(largest))), Recount())
    return DistanceBound(certificate) if verify(certificate, dataset) else None


class _DistanceSearch:
    """The two searches. Each returns a distance and the parts of its proof, or None."""

    def __init__(self, problem: CountingProblem, groups: Sequence[CentredGroup], work: float, seed: int) -> None:
        self.problem, self.groups, self.work, self.seed = problem, groups, work, seed
        self.rows = [row_count(problem.dataset, group.batches) for group in groups]
        self.differences = [-far_form(problem.dataset, group, Fraction(0)) for group in groups]
        owners = {label: number for number, group in enumerate(groups) for label in group.batches}
        self.owners = np.array([owners[label] for label in problem.labels])
        self.metrics = [self._metric(problem, group) for group in range(len(groups))]
        self._spreads: dict[bool, tuple[ScaledForms, MomentRelaxation]] = {}

    def by_moments(self, fitted: int) -> tuple[Fraction, Parts | None] | None:
        """For one group: by Cantelli's inequality, the mean form is small wherever `fitted` forms are negative."""
        fixed, step = moment_work(self.problem, np.arange(self.problem.count), 4)
        if len(self.groups) > 1 or fixed + step > self.work:
            return None
        share, best = fitted / self.problem.count * (1 - MARGIN), None
        for clip in (False, True):
            if clip not in self._spreads:
                forms = _balanced_forms(self.problem, clip)
                self._spreads[clip] = forms, forms.spread(min(STEPS, int((self.work - fixed) / step / 2)))
            forms, spread = self._spreads[clip]
            mean = math.sqrt(spread.upper * (1 - share) / share) * (1 + MARGIN) + MARGIN
            offset = mean * np.eye(self.problem.side) - forms.matrices.mean(axis=0)
            (bound,), (multiplier,) = reach(-offset[None], self._metric(forms.problem, 0))
            if bound < np.inf and (best is None or _distance(forms.problem, bound) < best[0]):
                best = _distance(forms.problem, bound), forms, spread, mean, offset, multiplier
            if best is not None and best[0] <= GOOD_ENOUGH * self.problem.limit:
                break
        if best is None:
            return None
        distance, forms, spread, mean, offset, multiplier = best
        problem, roots = forms.problem, np.array([mean + spread.upper / mean])
        unit = forms.unit(roots, float(np.abs(offset).max()))
        matrix = np.floor((offset + offset.T) / 2 * unit - problem.side * np.eye(problem.side)).astype(np.int64)
        below = Exclusion(0, rational_text(multiplier * unit / self.rows[0]))
        stated = forms.stated(roots, unit, Offset(tuple(map(tuple, matrix.tolist())), below))
        far = far_form(problem.dataset, self.groups[0], distance)
        proved = prove_moments(forms, stated, 0, quartic_guess(spread, mean, roots[0], unit), [far])
        return (distance, problem.parts(moments=(proved[0],))) if proved and proved[1] < fitted else None

    def by_blocks(self, fitted: int) -> tuple[Fraction, Parts | None] | None:
        """Deal each group's batches evenly into blocks, so that the sets that stay open lie within one group."""
        problem, weights = self.problem, batch_weights(self.problem)
        shuffled = np.random.default_rng(self.seed).permutation(problem.count)
        order = shuffled[np.argsort(self.owners[shuffled], kind="stable")]
        work = self.work - problem.form_work(order)

        def solve(most: int, number: int, slack: float) -> tuple[BatchBlock, float] | None:
            pools = (fitted - 1) // most
            return self._block(Pool.of(problem, order[number::pools], weights), most, slack * work / pools)

        def largest_limit(limits: Sequence[int], slack: float) -> int | None:
            best = None
            for most in (most for most in limits if most < fitted):
                # Larger blocks only leave more sets open, so none succeeds once the work has stopped one.
                if (trial := solve(most, 0, slack)) is None or (best and trial[1] == np.inf):
                    break
                best = most if trial[1] < np.inf else best
            return best

        # Groups that lie close together leave more sets open, and then even small blocks need more than their share.
        if (best := largest_limit(BLOCK_LIMITS, 1) or largest_limit(BLOCK_LIMITS[:2], 2.5)) is None:
            return None
        blocks, largest = [], 0.0
        for number in range((fitted - 1) // best):
            if (solved := solve(best, number, slack=1 / WORK_SHARE)) is None or solved[1] == np.inf:
                return None
            blocks.append(solved[0])
            largest = max(largest, solved[1])
        return (_distance(problem, largest), problem.parts(tuple(blocks))) if largest else None

    def _block(self, pool: Pool, most: int, limit: float) -> tuple[BatchBlock, float] | None:
        """Return a pool as one block and the reach of its open sets, or None if its survey passes `limit`.

        The reach is infinite if some open set has no bound, or if there are too many open sets to check.
        """
        found, side = survey(pool, limit, most + 1), self.problem.side
        if not found.exhausted and len(found.open) <= most:
            return None
        block, numbers, work = found.block(np.arange(len(pool.batches)), len(found.open) - 1)
        sets: Integers = found.open[-1]
        if found.work + work + len(sets) * costs.exclusion(side) > limit:
            return block, np.inf
        owners, sums = self.owners[pool.batches[sets]], pool.sums(sets)
        bounds, multipliers, centres = np.full(len(sets), np.inf), np.zeros(len(sets)), owners[:, 0].copy()
        # Each set is measured from the nearest of the centres that its batches belong to.
        for centre in np.unique(owners).tolist():
            own = np.flatnonzero((owners == centre).any(axis=1))
            reached, scales = reach(sums[own], self.metrics[centre])
            nearer = own[is_nearer := reached < bounds[own]]
            bounds[nearer], multipliers[nearer], centres[nearer] = reached[is_nearer], scales[is_nearer], centre
        scaled = (multipliers / np.array(self.rows)[centres]).astype(np.float32).tolist()
        exclusions = map(Exclusion, centres.tolist(), map(rational_text, scaled))
        return replace(block, near=tuple(zip(numbers.tolist(), exclusions, strict=True))), float(bounds.max(initial=0))

    def _metric(self, problem: CountingProblem, group: int) -> Floats:
        """Return the form of the mean square difference from a centre's predictions, over the group's rows."""
        exact = problem.basis.transpose() * self.differences[group] * problem.basis / self.rows[group]
        return np.array([int(entry.p) / int(entry.q) for entry in exact.entries()]).reshape(problem.side, -1)


def _balanced_forms(problem: CountingProblem, clip: bool) -> ScaledForms:
    """Return the batches' mean square forms, in coordinates where their variance is alike in all directions.

    With `clip`, each batch's eigenvalues are cut down to the median batch's largest, which suits heavy tails.
    """
    batches = np.arange(problem.count)
    if clip:
        values, combinations = problem.spectra(batches)
        ceilings = np.median(values[:, -1] / problem.sizes) * problem.sizes[:, None]
        problem = problem.clipped(batches, problem.gains(batches, values, ceilings), combinations)
    totals = np.einsum("brk,brk->b", problem.rows, problem.rows) / problem.sizes
    weights = 1 / (problem.sizes * np.maximum(1, totals / (LEVERAGE_CAP * np.median(totals) or np.inf)))
    scatter, identity = sum_of_products(problem.rows, weights / problem.count), np.eye(problem.side)
    scatter[-1, -1] += np.mean(weights * problem.allowances)
    problem = problem.changed(inverse_factor(scatter + SINGULAR * np.trace(scatter) * identity))
    for _ in range(1 + clip):
        matrices = ScaledForms(problem, batches, weights).matrices
        deviations = (matrices - matrices.mean(axis=0)).reshape(-1, problem.side)
        variances, axes = np.linalg.eigh(deviations.T @ deviations)
        deviation = np.sqrt(np.maximum(variances, 0) / (variances.mean() or 1) + LEAST_VARIANCE)
        problem = problem.changed(inverse_factor((axes * deviation) @ axes.T))
    return ScaledForms(problem, batches, weights)


def _distance(problem: CountingProblem, bound: float) -> Fraction:
    """Turn a bound from `reach` into a short distance in the target's units, with a margin for rounding."""
    return _short_above(Fraction(math.sqrt(bound) * (1 + MARGIN)) / problem.target_unit)


def _short_above(value: Fraction) -> Fraction:
    return Fraction(rounded(value, up=True, digits=4))
