"""The model of one population, and a step of expectation-maximisation for many at once."""

import math
from dataclasses import dataclass, fields, replace
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.special import digamma, fdtri, polygamma

from algorithm.decoding import constants
from algorithm.decoding.densities import student
from algorithm.decoding.sample import Sample, least_squares_steps
from certificates.data import Floats, Integers

# The sums of squared residuals in the strata of means and of slopes, by population and batch.
Squares = tuple[Floats, Floats]


@dataclass(frozen=True, eq=False)
class Populations:
    """Regressors with their noise, one in each row of the arrays.

    Real batches have offsets, slopes and noise levels of their own, and a model without them cuts one population into
    several. So each stratum of a batch has its own variance, and noise levels vary as under Student's t.

    Attributes
    ----------
    variances : three columns: the variance of a row's own noise, and what a batch's own slopes and its own offset add.
    tails : Student's degrees of freedom. The fewer there are, the more the batches differ in their noise level.
    """

    coefficients: Floats
    variances: Floats
    tails: Floats

    @classmethod
    def plain(cls, coefficients: Floats, variances: Floats) -> "Populations":
        """Return populations whose rows are uncorrelated, with fairly heavy tails."""
        tails = np.full(len(variances), constants.FIRST_TAIL)
        return cls(np.array(coefficients), np.outer(variances, [1.0, 0.0, 0.0]), tails)

    @classmethod
    def join(cls, *parts: "Populations") -> "Populations":
        """Return the populations of all the parts, in order."""
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    def __len__(self) -> int:
        return len(self.tails)

    def __getitem__(self, places: Integers | list[int] | slice) -> "Populations":
        return Populations(*(getattr(self, field.name)[places] for field in fields(self)))

    @property
    def correlations(self) -> Floats:
        """The share of each population's variance that is an offset, which the rows of a batch have in common."""
        return np.asarray(self.variances[:, 2] / self.variances.sum(axis=1))

    @property
    def has_offsets(self) -> NDArray[np.bool_]:
        """Whether each population's batches have levels of their own, as those of real tables mostly do."""
        return self.correlations > constants.PANEL_OFFSETS

    def squares(self, sample: Sample) -> Squares:
        """Return the sums of squared residuals in the strata of means and of slopes."""
        means = sample.rows[:, 0, -1] - self.coefficients @ sample.rows[:, 0, :-1].T
        return np.square(means), sample.squares(self.coefficients, first_row=1)

    def log_densities(self, sample: Sample, squares: Squares | None = None) -> Floats:
        """Return the log density of each batch under each population. `squares` saves computing the residuals."""
        return self._strata(sample, squares or self.squares(sample)).log_densities()

    def misfits(self, sample: Sample) -> NDArray[np.bool_]:
        """Return whether each population would almost never give residuals as large as each batch has."""
        strata = self._strata(sample, self.squares(sample))
        sizes, places = np.unique(sample.sizes, return_inverse=True)
        limits = sizes * fdtri(sizes, np.maximum(self.tails[:, None], 3), 1 - constants.MISFIT)
        return np.asarray(strata.within_distances + strata.mean_distances > limits[:, places])

    def refit(
        self, sample: Sample, responsibilities: Floats, squares: Squares | None = None
    ) -> tuple["Populations", Squares]:
        """Return the populations after one step towards the batches that they are responsible for, and their squares.

        Only the pairs of a population and a batch that matter are looked at, so the cost hardly grows with the list.
        """
        owner, batch = np.nonzero(responsibilities >= constants.NEGLIGIBLE * responsibilities.max(axis=1)[:, None])
        shares = responsibilities[owner, batch] + constants.TINY
        pairs = Pairs(owner, shares, np.searchsorted(owner, np.arange(len(self))))
        strata = self._strata(sample, squares or self.squares(sample), (owner, batch))

        medians = sample.median_leverages(responsibilities)[owner]
        capped = shares * np.minimum(constants.INFLUENCE_CAP * medians / sample.leverages[batch], 1.0)
        weights = np.empty((len(batch), sample.rows.shape[1]))
        weights[:] = (capped * strata.precisions / strata.slope_variances)[:, None]
        weights[:, 0] = capped * strata.mean_precisions / strata.mean_variances
        weights /= np.maximum.reduceat(np.maximum(weights[:, 0], weights[:, -1]), pairs.starts)[owner, None]
        runs = list(map(slice, pairs.starts.tolist(), [*pairs.starts[1:].tolist(), None]))
        coefficients = self.coefficients + least_squares_steps(
            sample, self.coefficients, (batch[run] for run in runs), (weights[run] for run in runs)
        )
        moved = replace(self, coefficients=coefficients)
        squares = moved.squares(sample)
        strata = moved._strata(sample, squares, (owner, batch))
        variances = _variances(strata, pairs, sample.columns)
        tails = np.clip(
            _tails(replace(strata, variances=variances.T[:, owner]), pairs), constants.HEAVY_TAIL, constants.MOST_TAIL
        )
        return replace(moved, variances=variances, tails=tails), squares

    def _strata(self, sample: Sample, squares: Squares, pairs: tuple[Integers, Integers] | None = None) -> "Strata":
        """Return the strata of every population on every batch, or only of the given pairs of them."""
        owner, batch = pairs or (np.arange(len(self))[:, None], slice(None))
        means, slopes = (square[pairs] if pairs else square for square in squares)
        sizes, floors, rows = sample.sizes[batch], sample.floors[batch], sample.slope_rows[batch].astype(float)
        remainders = sample.remainders[batch] + floors * (sizes - 1 - rows)
        return Strata(
            means + floors,
            slopes + floors * rows,
            remainders,
            sizes,
            rows,
            self.variances.T[:, owner],
            self.tails[owner],
        )


@dataclass(frozen=True, eq=False)
class Strata:
    """The sums of squared residuals of batches under populations, with those populations' noise.

    The residuals within a batch tell its noise level. Its mean is judged given that level, which scales the rows' noise
    but not the batch's offset. Without offsets, this is exactly the multivariate t distribution.
    """

    means: Floats
    slopes: Floats
    remainders: Floats
    sizes: Integers
    slope_rows: Floats
    variances: Floats
    tails: Floats

    @cached_property
    def slope_loadings(self) -> Floats:
        """The factor by which the variance due to a batch's own slopes shows in each row of their stratum."""
        return np.asarray((self.sizes - 1) / np.maximum(self.slope_rows, 1))

    @cached_property
    def slope_variances(self) -> Floats:
        """The variance of each row in the stratum of slopes."""
        return np.asarray(self.variances[0] + self.variances[1] * self.slope_loadings)

    @cached_property
    def within_distances(self) -> Floats:
        """The squared Mahalanobis distance of the residuals about their mean."""
        return np.asarray(self.slopes / self.slope_variances + self.remainders / self.variances[0])

    @cached_property
    def precisions(self) -> Floats:
        """The expected inverse of each batch's noise level, relative to its population's."""
        return np.asarray((self.tails + (self.sizes - 1)) / (self.tails + self.within_distances))

    @cached_property
    def mean_variances(self) -> Floats:
        """The variance of the stratum of the mean."""
        return np.asarray(self.variances[0] / self.precisions + self.variances[2] * self.sizes)

    @cached_property
    def mean_distances(self) -> Floats:
        """The squared standardised mean of the residuals."""
        return self.means / self.mean_variances

    @cached_property
    def mean_precisions(self) -> Floats:
        """The weight that Student's t gives to each mean."""
        return np.asarray((self.mean_tails + 1) / (self.mean_tails + self.mean_distances))

    @cached_property
    def mean_tails(self) -> Floats:
        """The degrees of freedom of the mean. Offsets have light tails, so that two levels do not pass for one."""
        return np.where(self.variances[2] > 0, constants.OFFSET_TAIL, self.tails + (self.sizes - 1))

    def log_densities(self) -> Floats:
        """Return the log density of each batch."""
        others, tails = self.sizes - 1, self.mean_tails
        scales = self.slope_rows * np.log(self.slope_variances) + (others - self.slope_rows) * np.log(self.variances[0])
        within = student(self.within_distances, others, self.tails) - scales / 2
        # A series stands in for the slow gamma functions. It is off by 0.006 at one degree of freedom, and soon exact.
        constant = 1 / (tails * (24 * tails * tails + 15)) - 0.25 / tails - math.log(2 * math.pi) / 2
        mean = constant - ((tails + 1) * np.log(1 + self.mean_distances / tails) + np.log(self.mean_variances)) / 2
        return np.asarray(within + mean)


@dataclass(frozen=True, eq=False)
class Pairs:
    """Pairs of a population and a batch, in runs that begin at `starts`, with the population and its responsibility."""

    owner: Integers
    shares: Floats
    starts: Integers

    def total(self, values: Floats | Integers | float) -> Floats:
        """Return the sum of `values` over each population's batches, weighted by its responsibilities."""
        return np.add.reduceat(self.shares * values, self.starts, axis=-1)


def _variances(strata: Strata, pairs: Pairs, columns: int) -> Floats:
    """Estimate the three variances by the method of moments. One that could be 0 by chance is taken as 0."""
    tiny, others = constants.TINY, strata.sizes - 1
    # Dividing by the mean precision is the parameter-expanded step, which converges much faster.
    scale = (pairs.total(others) + tiny) / (pairs.total(strata.precisions * others) + tiny)
    precisions = strata.precisions * scale[pairs.owner]
    slopes, slope_rows = pairs.total(precisions * strata.slopes), pairs.total(strata.slope_rows) + tiny
    rest, rest_rows = pairs.total(precisions * strata.remainders), pairs.total(others - strata.slope_rows) + tiny
    has_slopes = _exceeds(slopes, slope_rows, rest, rest_rows)
    rest, rest_rows = rest + slopes * ~has_slopes, rest_rows + slope_rows * ~has_slopes
    means, count = strata.means * strata.mean_precisions, pairs.total(1.0)
    has_offsets = _exceeds(pairs.total(means * precisions), count, rest, rest_rows)
    noise = (rest + pairs.total(means * precisions) * ~has_offsets) / (rest_rows + count * ~has_offsets) + tiny

    def component(excess: Floats, rows: Floats | float, loadings: Floats, variances: Floats) -> Floats:
        # Fisher scoring weights each batch by what it tells of this variance, so large batches do not decide alone.
        weights = loadings * np.square(np.minimum.reduceat(variances, pairs.starts)[pairs.owner] / variances)
        return np.maximum(pairs.total(weights * excess) / (pairs.total(weights * rows * loadings) + tiny**2), 0.0)

    slope_excess = precisions * strata.slopes - strata.slope_rows * noise[pairs.owner]
    own_slopes = component(slope_excess, strata.slope_rows, strata.slope_loadings, strata.slope_variances)
    offsets = component(means - noise[pairs.owner] / precisions, 1.0, strata.sizes.astype(float), strata.mean_variances)
    # The regressor has used up some of the rows.
    rows = pairs.total(strata.sizes)
    inflation = rows / np.maximum(rows - columns, rows / (columns + 1))
    return np.asarray(np.column_stack([noise, own_slopes * has_slopes, offsets * has_offsets]) * inflation[:, None])


def _exceeds(squares: Floats, rows: Floats, base_squares: Floats, base_rows: Floats) -> NDArray[np.bool_]:
    """Return whether one mean square exceeds another by more than chance, where the other rests on enough rows."""
    chance = 1 + constants.COMPONENT_SIGNIFICANCE * np.sqrt(2 / rows + 2 / base_rows)
    return np.asarray((base_rows >= constants.FEWEST_ROWS) & (squares / rows > chance * base_squares / base_rows))


def _tails(strata: Strata, pairs: Pairs) -> Floats:
    """Estimate each population's degrees of freedom from how much its batches' noise levels vary beyond chance.

    With r rows and v degrees of freedom, the logarithm of a batch's mean square has the variance
    trigamma(r / 2) + trigamma(v / 2), and the second term is about 2 / (v - 1).
    """
    rows = np.maximum(strata.sizes - 1, 1)
    distances = strata.within_distances
    if (single := strata.sizes == 1).any():
        distances = np.where(single, strata.mean_distances, distances)
    means, variances = _log_chi_square()[:, np.minimum(rows, constants.MANY_ROWS) - 1]
    logs = np.log(np.maximum(distances / rows, constants.LEAST_LEVEL)) - means
    weights = (variances + 2 / constants.FIRST_TAIL) ** -2.0
    total = pairs.total(weights)
    excess = pairs.total(weights * (logs * logs - variances)) / total - (pairs.total(weights * logs) / total) ** 2
    return np.asarray(1 + 2 / np.maximum(excess, constants.TINY))


@cache
def _log_chi_square() -> Floats:
    """Return the mean and the variance of the logarithm of a mean of 1, 2, ... squared standard Gaussians."""
    halves = np.arange(1, constants.MANY_ROWS + 1) / 2
    return np.array([digamma(halves) - np.log(halves), polygamma(1, halves)])
