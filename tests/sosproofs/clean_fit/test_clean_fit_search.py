"""On tiny tables, the fit of every subset that meets the hypotheses lies in the proved regions."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
from msgspec.structs import replace

from certificates import Dataset, Recipe, Term, verify
from certificates.clean_fit import Cells, Chain, at_the_start, batch_forms, bounds_of
from certificates.clean_fit import tested as shown_empty
from certificates.moments import remembering
from certificates.runs import clean_fit_ranges, lies_within
from sosproofs.clean_fit import Design, Hypotheses, bound_clean_fit, chain, program, search
from sosproofs.clean_fit.cells import Goals, divide
from sosproofs.completeness import Resources
from sosproofs.limits import Work

BATCHES = 11
RECIPE = Recipe((Term("x"),), intercept=True, target="y", batch="site")
# Each kind has its recipe, and the fewest clean batches.
KINDS = {
    "offsets": (RECIPE, 7),
    "huge": (RECIPE, 8),
    "leverage": (RECIPE, 8),
    "weights": (replace(RECIPE, weights="w"), 8),
    "within": (replace(RECIPE, intercept=False, within=("site",)), 7),
    "rare": (replace(RECIPE, features=(Term("x"), Term("rare"))), 8),
    "minority": (replace(RECIPE, intercept=False), 5),
}


@pytest.fixture(autouse=True)
def one_sigma(monkeypatch):
    monkeypatch.setattr(search, "OTHER_SIGMAS", ())


def tiny(kind, seed):
    """The first batches are clean, and there is one more of them than the hypotheses ask for."""
    rng, (recipe, least) = np.random.default_rng(seed), KINDS[kind]
    site = np.repeat(np.arange(BATCHES), rng.integers(3, 7, BATCHES))
    x, noise = rng.standard_normal((2, len(site)))
    is_bad, y = site > least, 2 * x + noise + recipe.intercept
    faults = {"huge": 1e9 * y, "minority": y - 9 * x}
    y = np.where(is_bad, faults.get(kind, y + rng.normal(0, 3, BATCHES)[site]), y)
    x = np.where(is_bad & (kind == "leverage"), 30 * x, x)
    table = {"site": site, "x": x, "y": y, "w": rng.uniform(0.2, 3, len(site)), "rare": (site < 2) & (x > 0)}
    dataset = Dataset.from_table(table, recipe)
    noise = fit_of(dataset, range(least + 1))[1]
    return Hypotheses(dataset, least, Fraction(f"{1.2 * noise:.3g}"))


def fit_of(dataset, batches):
    rows = np.isin(dataset.codes, batches)
    fit = np.linalg.lstsq(dataset.x[rows], dataset.y[rows], rcond=None)[0]
    return fit, np.sqrt(np.mean((dataset.y[rows] - dataset.x[rows] @ fit) ** 2))


def every_clean_fit(stated):
    subsets = (own for size in range(stated.least, BATCHES + 1) for own in itertools.combinations(range(BATCHES), size))
    return np.array([fit for fit, noise in (fit_of(stated.dataset, own) for own in subsets) if noise <= stated.sigma])


def bounded(stated, candidates=None, work=2e8):
    candidates = candidates or np.split(np.arange(BATCHES), [stated.least + 1])
    return bound_clean_fit(stated, candidates, range(stated.dataset.x.shape[1]), Work(work), Resources())


@pytest.mark.parametrize(("seed", "kind"), list(enumerate(KINDS)))
def test_every_subset_that_meets_the_hypotheses_lies_in_the_ranges(kind, seed):
    stated = tiny(kind, seed)
    bound, fits, names = bounded(stated), every_clean_fit(stated), stated.dataset.recipe.names
    claim = bound.proved.certificate.claim
    regions = clean_fit_ranges(claim)
    assert claim.only_near is None and verify(bound.proved.certificate, stated.dataset)
    assert len(fits) > 3 and all(None not in region["x"] for region in regions)
    for fit in fits:
        assert any(lies_within(region, dict(zip(names, fit, strict=True))) for region in regions)
    # The ranges must also say something, and each set that was found must be one of the subsets.
    assert sum(upper - lower for lower, upper in (region["x"] for region in regions)) < 4 * np.ptp(fits[:, 0])
    assert bound.found and all(np.isclose(fits[:, 0], own.coefficients[0]).any() for own in bound.found)


def test_a_sigma_that_no_subset_meets_is_refuted():
    stated = tiny("offsets", 0)
    stated = Hypotheses(stated.dataset, stated.least, stated.sigma / 2)
    assert not len(every_clean_fit(stated)) and bounded(stated).proved.certificate.claim.regions == ()


def test_without_work_nothing_is_claimed():
    bound = bounded(tiny("offsets", 0), work=1)
    assert bound.proved is None and bound.is_cut_short


@pytest.mark.parametrize("kind", ["leverage", "rare"])
@remembering()
def test_whatever_cells_the_kernel_calls_empty_hold_no_fit(kind):
    """Cells alone bound the fit, with no ellipsoid. Mirrors that are shaken at random cannot make them say too much."""
    stated, rng, clean = tiny(kind, 5), np.random.default_rng(0), np.arange(9)
    design, fits = Design.of(stated.dataset, ()), every_clean_fit(stated)
    order = design.order(clean)[0]
    coordinates = design.coordinates(clean, design.coefficients(design.fit(clean)[0]), order, float(stated.sigma))
    known = at_the_start(batch_forms(stated.dataset, (), coordinates), stated.least, stated.sigma)
    directions = np.array([sign * np.array(row[:2]) for row in coordinates.whitening[:2] for sign in (-1, 1)])
    cells = divide(known, Goals(directions, np.full(4, True), np.full(4, np.inf), np.empty((0, 2))), Work(1e8))

    empty, every = list(cells.empty), range(5 + len(cells.cuts))
    for size in (0.1, 1, 10):
        mirrors = np.array([empty[own][1] for own in rng.integers(len(empty), size=4 * len(every))]) * size
        mirrors[:, 0] = np.minimum(mirrors[:, 0], 0.5)
        tried = tuple(zip([*every] * 4, map(tuple, mirrors.tolist()), strict=True))
        empty += itertools.compress(tried, shown_empty(known, Cells(cells.frame, cells.cuts, tried))[1])
    bounds = bounds_of(known, Chain(0, coordinates, (), replace(cells, empty=tuple(empty))))
    assert len(bounds) == 4 and len(empty) > len(cells.empty)
    for (column, sign), change in bounds.items():
        assert (sign * fits[:, column]).max() <= sign * known.batches.in_units(column, sign * change)


def test_the_regions_of_a_mixture_shrink_stage_after_stage_though_the_program_sees_only_a_sample(monkeypatch):
    """Exactly as many batches are clean as must be, so a sample that counts them short finds no fit at all."""
    monkeypatch.setattr(chain, "LEAST_SAMPLE", 60)
    monkeypatch.setattr(chain, "PLANNED_ITERATIONS", 1e6)
    monkeypatch.setattr(search, "MOST_SIDE", 0)
    rng, site = np.random.default_rng(0), np.arange(1200) // 6
    a, b, noise = rng.standard_normal((3, 1200))
    slopes = np.array([[8, 0], [0, 8], [-8, 0], [0, -8]])[site // 50]
    table = {"site": site, "a": a, "b": b, "y": slopes[:, 0] * a + slopes[:, 1] * b + noise}
    dataset = Dataset.from_table(table, Recipe((Term("a"), Term("b")), intercept=False, target="y", batch="site"))
    bound = bounded(Hypotheses(dataset, 50, Fraction("1.15")), np.split(np.arange(200), 4), work=2e9)
    regions = clean_fit_ranges(bound.proved.certificate.claim)
    assert len(regions) == 4 and max(upper - lower for own in regions for lower, upper in own.values()) < 0.3


def test_small_noiseless_populations_are_ruled_out_at_a_higher_level():
    """At 1.5 sigma a clean fit must fit 17 batches, and a decoy fits 16. That leaves no room to place a regressor."""
    rng, site = np.random.default_rng(0), np.arange(992) // 16
    a, b, noise = rng.standard_normal((3, 992))
    slope = np.select([site < 30, site < 46], [0, 20], -20)
    table = {"site": site, "a": a, "b": b, "y": slope * a + noise * (site < 30)}
    dataset = Dataset.from_table(table, Recipe((Term("a"), Term("b")), intercept=False, target="y", batch="site"))
    certificate = bounded(Hypotheses(dataset, 30, Fraction("1.1")), [np.arange(30)]).proved.certificate
    assert Fraction(certificate.proof.split.level) == Fraction("2.2") and verify(certificate, dataset)


def test_a_threshold_that_rounding_left_lopsided_still_gives_a_step(monkeypatch):
    start = program.Program.start

    def lopsided(self):
        first = start(self)
        return first._replace(threshold=first.threshold + 1e-12 * np.tri(self.side))

    monkeypatch.setattr(program.Program, "start", lopsided)
    assert bounded(tiny("offsets", 0)).proved.certificate.proof.chains[0].stages
