import numpy as np
import pytest
from scipy import stats

from algorithm.decoding.batchwise.averages import Averages
from algorithm.decoding.batchwise.noise import Noise
from algorithm.decoding.batchwise.noise_fitting import refit_noise
from algorithm.decoding.batchwise.sample import Sample

SHAPES = [Noise(2.0, 7.0), Noise(2.0, 4.5, offsets=0.6), Noise(0.5, 3.0, slopes=0.8)]


def residuals_of(x, y, sizes):
    present = np.arange(y.shape[1]) < sizes[:, None]
    sample = Sample(x * present[:, :, None], y * present, sizes, np.arange(len(y)), None, np.eye(x.shape[2]))
    return sample.residuals(np.zeros((1, x.shape[2])))[0]


def scale_matrix(noise, x):
    rest = (1 - noise.offsets - noise.slopes) * np.eye(len(x))
    return noise.variance * (rest + noise.offsets + noise.slopes * x @ x.T)


def unequal(columns):
    rng = np.random.default_rng(0)
    x, y, sizes = rng.normal(size=(5, 5, columns)), rng.normal(size=(5, 5)), np.arange(1, 6)
    return residuals_of(x, y, sizes), [(x[b, :n], y[b, :n]) for b, n in enumerate(sizes)]


@pytest.mark.parametrize("columns", [2, 7])
@pytest.mark.parametrize("noise", SHAPES)
def test_the_density_is_students(noise, columns):
    residuals, batches = unequal(columns)
    expected = [stats.multivariate_t(shape=scale_matrix(noise, x), df=noise.tail).logpdf(y) for x, y in batches]
    assert noise.log_density(residuals) == pytest.approx(np.array(expected))


def test_the_density_by_row_is_a_product_of_students():
    residuals, batches = unequal(2)
    expected = [stats.t(3, scale=2).logpdf(y).sum() for _, y in batches]
    assert Noise(4.0, 3.0, by_row=True).log_density(residuals) == pytest.approx(expected)


@pytest.mark.parametrize("noise", SHAPES)
def test_the_mean_of_the_averages_is_generalised_least_squares(noise):
    residuals, batches = unequal(2)
    sums = sum(x.T @ np.linalg.solve(scale_matrix(noise, x), np.column_stack([x, y])) for x, y in batches)
    found = Averages.of(residuals, np.ones(5), noise.deflation(residuals)).mean()
    assert found == pytest.approx(np.linalg.solve(sums[:, :2], sums[:, 2]))


@pytest.mark.parametrize("planted", SHAPES)
def test_refitting_finds_the_planted_noise(planted):
    rng = np.random.default_rng(1)
    x = rng.normal(size=(400, 8, 2)) / np.sqrt(2)
    y = np.array(
        [stats.multivariate_t(shape=scale_matrix(planted, own), df=planted.tail).rvs(random_state=rng) for own in x]
    )
    noise, residuals = Noise(1.0, 1000.0), residuals_of(x, y, np.full(400, 8))
    for _ in range(12):
        noise = refit_noise(noise, residuals, np.ones(400), 0)
    assert (noise.offsets, noise.slopes) == pytest.approx((planted.offsets, planted.slopes), abs=0.1)
    assert noise.variance == pytest.approx(planted.variance, rel=0.3)
    assert noise.tail == pytest.approx(planted.tail, rel=0.6)
