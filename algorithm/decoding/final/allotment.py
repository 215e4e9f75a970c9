"""Which population each batch of a whole table belongs to, worked out piece by piece."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from joblib import Parallel, delayed
from scipy.special import fdtri

from algorithm.decoding.batchwise.drawing import Reader
from algorithm.decoding.batchwise.noise import Fit, Noise, distinct_sizes, posterior, stray_log_density
from algorithm.decoding.batchwise.sample import Sample
from algorithm.decoding.final.catchment import Catchment
from certificates.data import Floats, Integers

# A batch is turned away if its population's noise gives so large a loss with less than this probability.
MISFIT = 1e-5


@dataclass(frozen=True, eq=False)
class Contest:
    """Populations without a sample. `shares` has a last entry for the strays, which are centred on `origin`.

    With no origin there are no strays, and no batch is turned away: alpha = 1 says that every batch is clean.
    """

    regressors: Floats
    noises: Sequence[Noise]
    shares: Floats
    origin: Floats | None
    metric: Floats

    def on(self, piece: Sample) -> tuple[list[Fit], Floats]:
        """Each population's fit to some batches, and its responsibility for each."""
        origin = np.zeros(piece.columns) if self.origin is None else self.origin
        *residuals, strays = replace(piece, metric=self.metric).residuals(np.vstack([self.regressors, origin]))
        fits = [Fit(*parts) for parts in zip(self.regressors, self.noises, residuals, strict=True)]
        if self.origin is None:
            return fits, np.ones((1, len(piece)))
        densities = np.array([*(fit.log_density for fit in fits), stray_log_density(strays)])
        claims = posterior(densities + np.log(self.shares)[:, None])[1][:-1]
        sizes, positions = distinct_sizes(piece.sizes)
        for fit, claim in zip(fits, claims, strict=True):
            claim[
                fit.noise.distances(fit.residuals) > (sizes * fdtri(sizes, fit.noise.tail, 1 - MISFIT))[positions]
            ] = 0
        return fits, claims


@dataclass(frozen=True, eq=False)
class Allotment:
    """The group that owns each batch, or -1; and each group's loss on each batch, infinite where values are wild."""

    owners: Integers
    losses: Floats


def allot(
    reader: Reader, contest: Contest, groups: Sequence[Catchment], regressors: Floats, parallel: Parallel
) -> Allotment:
    """A batch goes to the group of populations that is likelier than any other, and than being in none.

    The losses are those of `regressors`, which has a row for each group.
    """
    count = reader.batches.count
    allotment = Allotment(np.full(count, -1), np.full((len(groups), count), np.inf))
    for numbers, owners, losses in parallel(
        delayed(_allot)(piece, contest, groups, regressors) for piece in reader.pieces()
    ):
        allotment.owners[numbers], allotment.losses[:, numbers] = owners, losses
    return allotment


def _allot(
    piece: Sample, contest: Contest, groups: Sequence[Catchment], regressors: Floats
) -> tuple[Integers, Integers, Floats]:
    claims = contest.on(piece)[1]
    pooled = np.array([group.claim(piece, claims) for group in groups])
    owners = np.where(pooled.max(axis=0) > 1 - pooled.sum(axis=0), pooled.argmax(axis=0), -1)
    return piece.numbers, owners, np.array([residuals.losses for residuals in piece.residuals(regressors)])
