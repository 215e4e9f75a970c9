import numpy as np
import pytest

from algorithm.audit.evidence import gaussian
from algorithm.decoding import Settings
from algorithm.runs import examine
from tests.algorithm.audit.planted import dataset_of, population


def preconditions(table, alpha, intercept=True, **options):
    return examine(dataset_of(table, intercept), Settings(alpha, **options)).audit.preconditions


def by_name(found):
    return {finding.name: finding for finding in found.findings}


def test_a_gaussian_mixture_has_every_checkable_precondition_proved():
    found = preconditions(population(populations=2), 0.5)
    assert found.unproved == ()
    assert [finding.verdict for finding in found.findings] == ["proved"] * 4 + ["assumed"] * 5


def test_the_bounds_hold_for_the_worst_share_of_unequal_batches():
    rng = np.random.default_rng(0)
    codes = np.repeat(np.arange(40), rng.integers(1, 9, 40))
    x = rng.standard_t(3, len(codes))
    found = preconditions({"x1": x, "y": x + 1, "batch": codes}, 0.1, intercept=False)
    scaled, sizes = x / np.sqrt(np.mean(x**2)), np.bincount(codes)
    fourth, averages = np.bincount(codes, scaled**4), np.bincount(codes, scaled * (x + 1) / found.unit) / sizes
    assert by_name(found)["feature_moment"].upper == pytest.approx(fourth.sum() / np.sort(sizes)[:4].sum(), rel=1e-3)
    assert by_name(found)["average_moment"].upper == pytest.approx(np.mean(averages**4) / 0.1, rel=1e-3)
    assert by_name(found)["average_moment"].upper >= np.sort(averages**4)[-4:].mean()


def test_a_heavy_table_refutes_nothing_about_its_clean_part():
    table = population()
    table["x1"][0] = 50
    finding = by_name(preconditions(table, 0.5))["feature_moment"]
    assert (finding.verdict, finding.columns, finding.batches) == ("undecided", ("x1",), ("b0",))
    assert "refutes nothing" in finding.sentence


@pytest.mark.parametrize(
    ("sizes", "verdict", "figure"),
    [([2] * 20, "refuted", 4), ([1] * 18 + [11] * 2, "undecided", 2), ([3] * 20, "proved", 6)],
)
def test_the_clean_rows_are_counted_against_the_coefficients(sizes, verdict, figure):
    table = population(sum(sizes), 1, 5) | {"batch": np.repeat(np.arange(20), sizes)}
    finding = by_name(preconditions(table, 0.1))["clean_rows"]
    assert (finding.verdict, finding.figure, finding.threshold) == (verdict, figure, 6)


def test_the_theorem_s_demands_stand_beside_the_table_s_sizes():
    found = preconditions(population(), 0.5)
    # n = k^2 Q^(2/k) alpha^(-6/k), with Q = 3 at k = 1 and 105 at k = 2; m is about (4 k d)^(8k) / (Q alpha).
    assert [demand.batch_size for demand in found.demands[:2]] == pytest.approx([9 * 64, 4 * 105 * 8], rel=0.05)
    assert found.demands[0].batch_count == pytest.approx(16**8 / 3 * 2, rel=0.05)
    assert (by_name(found)["batch_size"].figure, by_name(found)["batch_count"].figure) == (6, 150)


def test_a_smaller_alpha_calls_for_a_larger_k():
    table = population(3000, 1, 2)
    assert preconditions(table, 0.9).advised_k < preconditions(table, 0.02).advised_k


def test_a_vanishing_alpha_overflows_nothing():
    assert by_name(preconditions(population(), 1e-300))["batch_size"].threshold == 1e300


def test_gaussian_values_agree_with_simulation():
    rng, sizes = np.random.default_rng(0), np.tile([2, 6], 100_000)
    codes = np.repeat(np.arange(len(sizes)), sizes)
    x, noise = rng.standard_normal((2, len(codes)))
    averages = np.bincount(codes, x * noise) / sizes / np.sqrt(np.mean(1 / sizes))
    assert gaussian.average_moment(4, sizes) == pytest.approx(np.mean(averages**4), rel=0.05)
    assert gaussian.target_moment(2, sizes) == pytest.approx(
        np.mean((np.bincount(codes, x * x) / sizes) ** 2), rel=0.02
    )


def test_the_headline_says_that_the_theorem_s_sizes_are_not_met_and_the_advice_what_does_not_need_them():
    found = preconditions(population(18, 10, 1), 0.8)
    assert found.unproved == () and "are not met" in found.headline and "4 of 4 checks" in found.headline
    assert (
        by_name(found)["batch_count"].answer == "no"
        and "Nothing that a run proves depends on those sizes" in found.advice
    )
