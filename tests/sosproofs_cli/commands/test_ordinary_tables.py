"""Tables of the kinds that analysts have, in which nobody tampered with anything, from the file to the answer."""

import numpy as np
import pytest

from tests.sosproofs_cli.running import sosproofs, write_csv

SITE = np.arange(240) // 6
X, NOISE, DRAW = np.random.default_rng(1).standard_normal((3, 240))
LEVEL, SLOPE = np.random.default_rng(2).standard_normal((2, 40))[:, SITE]


@pytest.fixture
def fit(tmp_path):
    def run(table, *options, command="fit"):
        path = write_csv(tmp_path / "table.csv", {"site": SITE, "x": X} | table)
        return sosproofs(command, path, "--target", "y", "--batch", "site", *options)

    return run


def test_a_panel_has_one_answer_at_any_seed_which_is_least_squares_on_the_batches_listed(fit):
    y = (2 + SLOPE / 2) * X + 2 * LEVEL + NOISE
    for seed in (0, 3):
        (found,) = fit({"y": y}, "--alpha", 0.8, "--seed", seed, "--no-audit", "--json").json["candidates"]
        own = np.isin(SITE.astype(str), found["batches"])
        assert len(found["batches"]) >= 32
        assert [found["coefficients"]["x"], found["intercept"]] == pytest.approx(np.polyfit(X[own], y[own], 1))


def test_an_alpha_that_no_population_reaches_is_said_first_with_the_other_population(fit):
    done = fit({"y": np.where(SITE < 24, 2, -2) * X + NOISE / 10}, "--alpha", 0.9, "--no-audit")
    text = " ".join(done.out.split())
    assert text.startswith("No population holds 90% of the 40 batches.")
    assert "alpha = 0.4 would list both" in text and "16 batches (24, 25, 26 and 13 more) follow another" in text


def test_a_target_that_is_mostly_zero_gets_its_mean_slope_and_a_warning(fit):
    y = np.where(DRAW > 0.7, 4 + 2 * X + NOISE / 2, 0)
    found = fit({"y": y}, "--alpha", 0.8, "--no-audit", "--json").json
    assert found["candidates"][0]["coefficients"]["x"] == pytest.approx(np.polyfit(X, y, 1)[0], abs=0.05)
    assert any("exactly 0" in note for note in found["notes"])


def test_a_weak_slope_in_many_rows_is_fitted_and_said_to_explain_little(fit):
    x, noise = np.random.default_rng(0).standard_normal((2, 12_000))
    done = fit({"site": np.arange(12_000) // 60, "x": x, "y": x / 14 + noise}, "--alpha", 0.8, "--no-audit")
    assert done.out.startswith("One population holds") and "explains little" in done.out


def test_among_three_batches_the_range_is_for_one_removed(fit):
    done = fit({"site": SITE % 3, "y": X + NOISE}, "--alpha", 0.8)
    assert "any 1 batch" in done.out and "rest on only 3 batches" in done.out


def test_an_audit_says_that_the_sizes_of_the_theorem_are_not_met(fit):
    text = " ".join(fit({"y": X + NOISE}, "--alpha", 0.8, command="audit").out.split())
    assert "are not met" in text.partition(".")[0] and "Nothing that a run proves depends on those sizes" in text
