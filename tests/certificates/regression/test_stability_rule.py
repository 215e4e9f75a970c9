"""A stability radius holds for every subset, and its rule rejects each broken premise."""

from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from certificates import Dataset, InputError, Recipe, Term, verify
from certificates.regression.stability import Summaries
from sosproofs.moments import certify_stability
from tests.editing import edited, times

RECIPE = Recipe((Term("x"),), intercept=True, target="y", batch="g")


def population(seed, batches, scale=1.0):
    rng = np.random.default_rng(seed)
    groups = np.repeat(np.arange(batches), rng.integers(4, 12, batches))
    x = rng.standard_normal(len(groups))
    table = {"x": (x + 3) * scale, "y": 2 * x + rng.standard_t(3, len(x)), "g": groups}
    return Dataset.from_table(table, RECIPE)


def fit_on(data, subset):
    rows = np.isin(data.codes, subset)
    roots = np.bincount(data.codes)[data.codes][rows] ** -0.5
    design = data.x[rows] * roots[:, None]
    sizes = np.abs(design).max(axis=0)
    return np.linalg.lstsq(design / sizes, data.y[rows] * roots)[0] / sizes


@given(st.integers(0, 10**6), st.sampled_from([1e-150, 1.0, 1e150]), st.sampled_from([0.0, 0.5]))
def test_no_subset_has_a_fit_outside_the_radius(seed, scale, miss):
    data = population(seed, 10, scale)
    centre = fit_on(data, range(10)) + np.array([0, miss])
    found = certify_stability(data, data.labels, centre, [1, 0.9, 0.7])
    assert found.radii[1] == pytest.approx(miss, abs=1e-3)
    weights = 1 / (10 * np.bincount(data.codes)[data.codes])
    for share, radius in found.radii.items():
        for subset in combinations(range(10), round(10 * share)) if radius is not None else ():
            move = fit_on(data, subset) - centre
            assert np.sqrt(weights @ (data.x @ move) ** 2) <= radius
            assert (np.abs(move) <= found.coefficient_radii[share]).all()


def test_the_radius_of_a_mean_is_attained_by_two_values():
    # Half the values are 0 and half are 2, so one half alone moves the mean by exactly 1.
    data = Dataset.from_table({"y": [0, 2] * 5, "g": range(10)}, Recipe((), intercept=True, target="y", batch="g"))
    assert 1 <= certify_stability(data, data.labels, [1.0], [0.5]).radii[0.5] <= 2**0.25 * 1.001


def test_collinear_columns_have_no_radius_and_are_named():
    table = {"x": [2.0] * 4, "y": [1, 2, 3, 4], "g": list("pqrs")}
    with pytest.raises(InputError, match=r"'x', '\(intercept\)' are collinear"):
        certify_stability(Dataset.from_table(table, RECIPE), "pqrs", [0, 0], [0.9])


def test_the_radii_follow_the_formula_in_coordinates_that_do_not_whiten_well():
    rng = np.random.default_rng(0)
    x, y = np.column_stack([rng.standard_normal(400), np.ones(400)]), rng.standard_normal(400) + 0.3
    data = Dataset.from_table({"x": x[:, 0], "y": y, "g": np.arange(400) // 10}, RECIPE)
    whitening, variance, moment = np.array([[1, 0.125], [0, 1]]), 0.01, 2.0
    z = x @ whitening
    g, h = np.linalg.norm(z.T @ z / 400 - np.eye(2)), np.linalg.norm(z.T @ y / 400)
    summaries = Summaries.of(data, data.labels, ["0", "0"], (("1", "1/8"), ("0", "1")))
    # The mean over the rest gives the better bound at the first share, and the direct bound at the second.
    for q in (0.99, 0.2):
        shift = min((moment / q) ** 0.25, (h + (moment * (1 - q) ** 3) ** 0.25) / q)
        r = shift / (1 - g - np.sqrt(variance * (1 - q) / q))
        (found,) = summaries.radii([Fraction(q)], Fraction(variance), [(4, Fraction(moment))])
        assert list(map(float, found)) == pytest.approx([r * np.sqrt(1 + g), *r * np.linalg.norm(whitening, axis=1)])


DATA = population(0, 60)
CERTIFICATE = certify_stability(DATA, DATA.labels, fit_on(DATA, range(60)), [0.9]).certificate


@pytest.mark.parametrize(
    ("path", "change", "reason"),
    [
        ("claim.radii.0.radius", times("99/100"), "below the proved"),
        ("claim.radii.0.coefficients.1", times("99/100"), "below the proved"),
        ("claim.radii.0.coefficients", lambda radii: radii[:1], "one radius for each"),
        ("claim.radii.0.share", "8/10", "below the proved"),
        ("claim.radii.0.share", "1/100", "differ too much"),
        ("claim.radii.0.share", "0", "above 0"),
        ("claim.radii.0.share", "11/10", "at most 1"),
        ("claim.radii.0.share", f"{3**90 - 1}/{3**90}", "more than 128 bits"),
        ("claim.coefficients.0", times("11/10"), "below the proved"),
        ("claim.batches", lambda labels: labels[:20], "At share"),
        ("claim.data.sha256", "f" * 64, "SHA-256"),
        ("proof.whitening", [["0", "0"], ["0", "0"]], "differ too much"),
        ("proof.whitening", [["1"], ["1"]], "must be square"),
        ("proof.whitening", [["1", "0"]], "must have 2 rows"),
        ("proof.spread.factor", [[0]], "triangle"),
        ("proof.scores.0.degree", 6, "triangle"),
        ("proof.scores", [], "length >= 1"),
    ],
)
def test_a_broken_premise_is_rejected_with_its_reason(path, change, reason):
    assert verify(CERTIFICATE, DATA).valid
    assert reason in verify(edited(CERTIFICATE, path, change), DATA).reason
