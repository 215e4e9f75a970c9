"""A sample, with the two yardsticks against which every regressor on it is measured: leverage, and strays."""

from dataclasses import dataclass, replace

import numpy as np

from algorithm.decoding.batchwise.averages import Averages, capping, influence_limit, leverages, robust_whitening
from algorithm.decoding.batchwise.noise import Fit, stray_log_density
from algorithm.decoding.batchwise.sample import Sample
from certificates.data import Floats, Integers


@dataclass(frozen=True, eq=False)
class Field:
    """`origin` is the regressor without slopes, and `stray_density` the log density of a batch that follows none."""

    sample: Sample
    origin: Floats
    leverages: Floats
    stray_density: Floats

    @classmethod
    def on(cls, sample: Sample) -> "Field":
        """Give the sample its metric. The origin is 0, or the median of y if there is an intercept."""
        origin, white = np.zeros(sample.columns), robust_whitening(sample)
        if sample.intercept is not None:
            origin[sample.intercept] = np.median(sample.y.sum(axis=1) / sample.sizes) / sample.x[0, 0, sample.intercept]
        reach = leverages(sample, white)
        sample = replace(sample, metric=white / np.sqrt(np.median(reach[reach > 0])) if reach.any() else sample.metric)
        return cls(sample, origin, reach, stray_log_density(sample.residuals(origin[None])[0]))

    def take(self, chosen: Integers) -> "Field":
        """Some of the batches."""
        return Field(self.sample.take(chosen), self.origin, self.leverages[chosen], self.stray_density[chosen])

    def caps(self, chosen: Integers, shares: Floats) -> Floats:
        """The part of each chosen batch that counts: less than all if it is far out in x, or very large."""
        reach = self.leverages[chosen] * self.sample.sizes[chosen]
        return capping(reach, influence_limit(reach, shares))

    def averages(self, fit: Fit, chosen: Integers, shares: Floats | None = None) -> Averages:
        """The batch averages of the chosen batches' residuals, weighted as the fit's noise would have them."""
        residuals, shares = fit.residuals.take(chosen), np.ones(len(chosen)) if shares is None else shares
        weights = fit.noise.precisions(residuals) * (shares * self.caps(chosen, shares))
        return Averages.of(residuals, weights / weights.max(), fit.noise.deflation(residuals))
