"""The finish: least squares for each listed population, on all rows of the batches that it explains."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
from joblib import Parallel, delayed

from algorithm.decoding.batchwise import averages
from algorithm.decoding.batchwise.drawing import Reader
from algorithm.decoding.batchwise.noise import Fit
from algorithm.decoding.batchwise.sample import Sample
from algorithm.decoding.final.allotment import Contest
from algorithm.decoding.final.catchment import Catchment
from algorithm.decoding.final.entries import OUTLYING_BATCH, Entry
from algorithm.decoding.populations.mixture import NEGLIGIBLE
from certificates.data import Floats, Integers

# A row counts less once its residual is this many times the scale of the noise.
OUTLYING_ROW = 4.0


@dataclass(frozen=True, eq=False)
class Frame:
    """An entry's own coordinates, and the most leverage and rows that one of its batches counts for."""

    catchment: Catchment
    shear: Floats
    whitening: Floats
    most_leverage: float
    most_rows: float

    @classmethod
    def of(cls, entry: Entry, reader: Reader) -> "Frame":
        """From its batches in the sample, whose own sizes say what is usual for it."""
        own, equal = entry.own, np.ones(len(entry.own))
        white = averages.robust_whitening(own)
        reach = averages.leverages(own, white)
        shear = averages.centring(own.x, averages.equal_say(reach, own.sizes), own.intercept)
        limits = (
            averages.influence_limit(reach, equal),
            averages.influence_limit(reader.batches.sizes[own.numbers].astype(float), equal),
        )
        return cls(entry.catchment, shear, white, *limits)

    def caps(self, own: Sample) -> Floats:
        """The part of each batch that counts."""
        by_size = averages.capping(own.sizes.astype(float), self.most_rows)
        return by_size * averages.capping(averages.leverages(own, self.whitening), self.most_leverage)


def finish(reader: Reader, contest: Contest, entries: Sequence[Entry], parallel: Parallel) -> list[tuple[Floats, int]]:
    """Each entry's regressor, and the number of directions that its batches leave undetermined."""
    frames = [Frame.of(entry, reader) for entry in entries]
    totals = reduce(np.add, parallel(delayed(_normal_equations)(piece, contest, frames) for piece in reader.pieces()))
    return [_solve(*parts) for parts in zip(entries, frames, totals, strict=True)]


def _normal_equations(piece: Sample, contest: Contest, frames: Sequence[Frame]) -> Floats:
    """For each frame, the weighted sums of x x' and, as a last row, of x times the residual."""
    fits, claims = contest.on(piece)
    sums = np.zeros((len(frames), piece.columns + 1, piece.columns))
    for frame, total in zip(frames, sums, strict=True):
        own, leader = frame.catchment.claims(piece, claims), fits[frame.catchment.leader]
        members = np.flatnonzero(own.sum(axis=0) >= NEGLIGIBLE)
        if len(members):
            weights = np.ones((1, len(members)))
            if contest.origin is not None:
                parts = zip(frame.catchment.parts, own[:, members], strict=True)
                weights = reduce(np.add, (claim * _weights(fits[p.place], members, leader) for p, claim in parts))
                weights *= frame.caps(piece.take(members))
            found = averages.Averages.of(leader.residuals.take(members), weights, shear=frame.shear)
            total[:-1], total[-1] = found.gram, found.total
    return sums


def _weights(fit: Fit, members: Integers, leader: Fit) -> Floats:
    """Inverse variances. Large residuals count in full up to a point, so that skewed noise keeps its mean."""
    residuals = fit.residuals.take(members)
    if fit.noise.by_row:
        squares, limit = np.square(residuals.misses), OUTLYING_ROW
    else:
        squares, limit = (residuals.losses / residuals.sizes)[None], OUTLYING_BATCH
    return averages.capping(squares, limit**2 * fit.noise.variance) * (leader.noise.variance / fit.noise.variance)


def _solve(entry: Entry, frame: Frame, sums: Floats) -> tuple[Floats, int]:
    gram, white = sums[:-1], averages.whitening(sums[:-1], frame.shear)
    # What the search left in the undetermined directions is arbitrary.
    start = averages.shortest(entry.fit.coefficients, gram, frame.shear)
    return start + frame.shear @ white @ (white.T @ sums[-1]), len(white) - white.shape[1]
