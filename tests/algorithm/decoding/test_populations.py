import numpy as np
import pytest
from scipy import stats

from algorithm.batches import Batches
from algorithm.decoding.mixture.populations import Populations
from algorithm.decoding.sampling import Sampler


def sample_of(x, y, groups):
    sampler = Sampler(Batches(x, y, groups), 1.0)
    return sampler.draw(1, np.zeros(0, int), np.random.default_rng(0)), sampler


@pytest.mark.parametrize("columns", [2, 9])
def test_rotated_batches_keep_their_losses_and_without_offsets_have_students_density(columns):
    rng, groups = np.random.default_rng(0), np.repeat(np.arange(7), np.arange(1, 8))
    x, y, regressor = rng.normal(size=(28, columns)), rng.normal(size=28), rng.normal(size=columns)
    sample, sampler = sample_of(x, y, groups)
    residuals, scaled = (y - x @ regressor) / sampler.y_unit, sampler.rescaled(regressor[None])
    assert sample.losses(scaled)[0] == pytest.approx(np.bincount(groups, residuals**2))
    expected = [stats.multivariate_t(shape=2 * np.eye(b + 1), df=8).logpdf(residuals[groups == b]) for b in range(7)]
    found = Populations.plain(scaled, np.array([2.0])).log_densities(sample)[0]
    assert found == pytest.approx(np.array(expected), abs=1e-4)


@pytest.mark.parametrize(("slopes", "offsets", "tail"), [(0, 0, 5), (0, 2, 300), (1.5, 0.5, 300)])
def test_refitting_finds_the_planted_noise(slopes, offsets, tail):
    rng, groups = np.random.default_rng(1), np.arange(4000) // 8
    x = rng.normal(size=4000)
    x -= (np.bincount(groups, x) / 8)[groups]
    x /= np.sqrt(np.bincount(groups, x**2) / 7)[groups]
    own = rng.normal(size=(2, 500))[:, groups] * np.sqrt([[slopes], [offsets]])
    y = (3 + own[0]) * x + own[1] + rng.normal(size=4000) / np.sqrt(rng.chisquare(tail, 500) / tail)[groups]
    sample, sampler = sample_of(x[:, None], y, groups)
    population = Populations.plain(np.zeros((1, 1)), np.ones(1))
    for _ in range(15):
        population, _ = population.refit(sample, np.ones((1, 500)))
    assert population.variances[0] * sampler.y_unit**2 == pytest.approx([1, slopes, offsets], rel=0.25)
    assert 1 / population.tails[0] == pytest.approx(1 / tail, abs=0.06)
