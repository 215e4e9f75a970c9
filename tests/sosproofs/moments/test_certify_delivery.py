"""A delivery passes if it is like its reference. Otherwise the cause is named, and the right units are set aside."""

import json
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

from certificates import InputError, verify
from sosproofs import Reference, certify_delivery, certify_moments
from sosproofs.moments.reference import thresholds


def animals(seed, count=300):
    """Four correlated measures, a category, a constant and a total, from 30 farms."""
    rng = np.random.default_rng(seed)
    size, *noise = rng.normal(size=(4, count))
    table = pd.DataFrame({"length": 50 + 5 * size + noise[0], "mass": 4000 + 500 * size + 200 * noise[1]})
    table["depth"], table["legs"], table["total"] = 17 + noise[2], 4.0, table["length"] + 2 * table["mass"]
    table["kind"] = rng.choice(["cow", "goat", "yak"], count, p=[0.6, 0.38, 0.02])
    return table.assign(farm=[f"f{row % 30}" for row in range(count)])


MEASURES = ["length", "mass", "depth"]
OLD, NEW = animals(0), animals(2)
BY_ROW, BY_FARM = Reference.of(OLD, columns=MEASURES), Reference.of(OLD, groups="farm")


def changed(rows, **columns):
    table = NEW.copy()
    for name, change in columns.items():
        table.loc[rows, name] = change(table.loc[rows, name]) if callable(change) else change
    return table


def test_a_like_delivery_is_proved_and_both_tables_are_named():
    found = certify_delivery(NEW, OLD, groups="farm")
    assert (found.verdict, found.quarantine, found.causes) == ("proved", (), ())
    assert (
        found.sha256[:12] in found.statement
        and f"The reference, of 300 rows (SHA-256 {found.reference_sha256[:12]}" in found.statement
    )
    assert found.certificate.claim == certify_delivery(NEW, BY_FARM).certificate.claim


def test_masses_in_the_wrong_unit_are_named_row_by_row_and_the_input_is_left_alone():
    table = changed(NEW.index < 90, mass=lambda mass: mass / 1000)
    before, found = table.copy(), certify_delivery(table, BY_ROW)
    assert certify_moments(table[MEASURES], whiten=True, bound=9)
    assert (found.verdict, found.quarantine) == ("refuted", tuple(range(1, 91)))
    assert all(
        next(iter(cause.columns)) == "mass" and set(cause.carriers) <= set(range(1, 91)) for cause in found.causes
    )
    assert found.to_frame()["reason"].str.contains("'mass'").all() and table.equals(before)
    assert certify_delivery(table.iloc[90:], BY_ROW) and verify(found.certificate, table, reference=OLD)


def test_a_delivery_of_two_or_three_batches_may_vary_as_much_as_the_reference():
    # Batch averages of independent rows have about the reference's variance, unless there is only one.
    for count in (2, 3):
        figures = certify_delivery(NEW[NEW.index % 30 < count], BY_FARM).figures
        assert all(figure.bound > 1 for figure in figures if figure.check == "most")


def test_one_outlier_in_the_reference_does_not_widen_the_bounds_beyond_reason():
    old, new = np.random.default_rng(0).normal(size=(2, 400, 3))
    old[0, 0] = 100
    bounds = {(b.check, b.column): Fraction(b.value) for b in certify_delivery(new, old).certificate.claim.bounds}
    # The split that draws the outlier has a variance of about 50 and a moment of about 500,000.
    assert bounds["most", None] < 4 * 100 and bounds["moment", None] < 16 * 2_000_000


def test_a_fault_that_no_single_column_shows_is_caught():
    table = NEW.assign(mass=np.random.default_rng(0).permutation(NEW["mass"]))
    assert set(certify_delivery(table, BY_ROW).causes[0].columns) == {"length", "mass"}


def test_heavier_tails_are_caught_though_the_mean_and_the_variance_are_the_same():
    rng = np.random.default_rng(0)
    old, new = rng.normal(size=(2, 3000, 2))
    new[:, 0] = rng.laplace(size=3000) / 2**0.5
    assert [cause.check for cause in certify_delivery(new, old, quarantine=False).causes] == ["moment"]


def test_a_steady_column_is_not_hidden_by_the_wide_bounds_that_a_wild_one_needs():
    old, new = np.random.default_rng(0).normal(size=(2, 600, 2))
    old[:3, 0] = 30
    new[:, 1] *= 1.4
    broken = [figure for figure in certify_delivery(new, old).figures if figure.verdict == "refuted"]
    assert ("most", "x1") in [(figure.check, figure.column) for figure in broken]
    assert all(figure.column is not None for figure in broken)


def test_faulty_batches_are_set_aside_whole():
    found = certify_delivery(changed(NEW["farm"].isin(["f3", "f7"]), depth=lambda depth: depth + 6), BY_FARM)
    assert found.quarantine == ("f3", "f7") and list(found.to_frame()) == ["farm", "reason"]
    assert found.to_frame("causes")["columns"].str.startswith("depth").all()


def test_a_shift_of_the_whole_delivery_has_no_quarantine():
    found = certify_delivery(NEW.assign(depth=NEW["depth"] + 1), BY_ROW)
    assert (found.verdict, found.quarantine, found.shifted) == ("refuted", None, True)
    assert not certify_delivery(NEW.assign(depth=NEW["depth"] + 1), BY_ROW, quarantine=False).shifted


@pytest.mark.parametrize(
    ("change", "check", "words"),
    [
        ({"kind": "emu"}, "category", "'kind' holds a category that the reference does not: 'emu'"),
        ({"legs": 3.0}, "constant", "'legs' is not 4"),
        ({"total": lambda total: total + 0.01}, "combination", "'total' is not the combination of 'length' and 'mass'"),
        ({"depth": 17.0}, "varying", "'depth' is stuck"),
    ],
)
def test_a_broken_rule_is_a_finding(change, check, words):
    found = certify_delivery(changed(NEW["farm"] == "f5", **change), BY_FARM)
    (cause,) = (cause for cause in found.causes if cause.check == check)
    assert words in cause.message and cause.carriers == found.quarantine == ("f5",)


def test_a_rare_category_that_becomes_common_is_caught():
    old = pd.DataFrame({"x": NEW["depth"], "state": np.where(NEW.index % 40, "fine", "failed")})
    found = certify_delivery(old.assign(state=np.where(NEW.index % 4, "fine", "failed")), old)
    assert "the mean of the rare categories" in found.causes[0].message and "failed" in str(found.causes[0].columns)


def test_columns_are_matched_by_name_and_a_missing_one_is_a_finding():
    assert certify_delivery(NEW[NEW.columns[::-1]].assign(spare=1), BY_FARM)
    for name in ("mass", "kind", "farm"):
        found = certify_delivery(NEW.drop(columns=name), BY_FARM)
        assert (found.verdict, found.causes[0].message) == ("refuted", f"The column {name!r} is missing.")


def test_rows_keep_their_numbers_when_incomplete_ones_are_dropped():
    table = changed([20], mass=9e4)
    table.loc[[3, 5], "depth"] = np.nan
    found = certify_delivery(table, BY_ROW, drop_missing=True)
    assert (found.quarantine, found.dropped_rows, found.certificate.claim.rest.without) == ((21,), 2, (19,))
    with pytest.raises(InputError, match="depth"):
        certify_delivery(table, BY_ROW)


@pytest.mark.parametrize("value", [1e12, 1e300])
def test_an_enormous_value_is_one_more_outlier(value):
    assert certify_delivery(changed([7], mass=value), BY_ROW).quarantine == (8,)


@pytest.mark.parametrize("count", [1, 2, 20])
def test_a_small_delivery_gets_wider_bounds(count):
    assert certify_delivery(NEW[:count], BY_ROW)
    assert not certify_delivery(NEW[:count].assign(depth=40.0), BY_ROW)


@pytest.mark.parametrize("degree", [2, 6])
def test_other_degrees(degree):
    assert certify_delivery(NEW, OLD, degree, columns=MEASURES).verdict == "proved"


def test_a_reference_of_constants_has_only_rules():
    assert certify_delivery({"a": [1, 1]}, {"a": [1] * 30})
    assert certify_delivery({"a": [1, 1, 2]}, {"a": [1] * 30}).quarantine == (3,)


def test_stated_bounds_replace_the_resampled_ones():
    moved, wide = NEW.assign(depth=NEW["depth"] + 1), NEW.assign(depth=17 + 1.5 * (NEW["depth"] - 17))
    assert certify_delivery(moved, BY_ROW, max_shift=1.5).false_alarms is None
    assert certify_delivery(moved, BY_ROW, max_shift=1.5) and not certify_delivery(moved, BY_ROW, max_shift="1/2")
    assert certify_delivery(wide, BY_ROW, variance_ratio=3, bound=40)
    assert not certify_delivery(wide, BY_ROW, variance_ratio=2, bound=40)


def test_the_limits_are_exceeded_by_new_draws_at_about_the_stated_rate():
    measures, others = np.random.default_rng(0).normal(size=(2, 4000, 12)) * np.arange(1, 13)
    for rate in (0.01, 0.2):
        limits = thresholds._jointly(measures, [(0, "most", "a")] * 12, 4, rate)
        assert (others > limits).any(axis=1).mean() == pytest.approx(rate, rel=0.3)


def test_a_thinned_reference_gives_much_the_same_bounds(monkeypatch):
    monkeypatch.setattr("sosproofs.moments.reference.summary.MOST_UNITS", 150)
    thin, whole = (certify_delivery(NEW, old, columns=MEASURES).certificate.claim.bounds for old in (OLD, BY_ROW))
    assert thin != whole
    assert all(0.6 < Fraction(a.value) / Fraction(b.value) < 1.6 for a, b in zip(thin, whole, strict=True))


def test_a_saved_reference_is_small_and_gives_the_same_certificate(tmp_path):
    BY_FARM.save(path := tmp_path / "reference.json")
    found = certify_delivery(NEW, path)
    assert path.stat().st_size < 10_000 and found.certificate == certify_delivery(NEW, BY_FARM).certificate
    assert "Its rows were not checked" in found.statement
    with pytest.raises(InputError, match="exists"):
        BY_ROW.save(path)


@pytest.mark.parametrize(
    "damage",
    [
        lambda saved: saved.update(version=2),
        lambda saved: saved["spreads"].pop(),
        lambda saved: saved["thresholds"]["conditions"][0].__setitem__(0, 7),
        lambda saved: saved["baseline"]["views"][0]["centre"].__setitem__(0, "one"),
        lambda saved: saved["baseline"]["views"][0]["whitening"].__setitem__(0, ["0"] * 3),
    ],
)
def test_a_damaged_reference_is_refused_by_name(tmp_path, damage):
    BY_ROW.save(path := tmp_path / "reference.json")
    damage(saved := json.loads(path.read_text()))
    path.write_text(json.dumps(saved))
    with pytest.raises(InputError, match=r"reference\.json' is not a saved reference"):
        certify_delivery(NEW, path)


@pytest.mark.parametrize(
    ("new", "old", "arguments", "words"),
    [
        (NEW, BY_ROW, {"groups": "farm"}, "was saved with the batch column None"),
        (NEW, BY_ROW, {"variance_ratio": 0.5}, "above 1"),
        (NEW, BY_ROW, {"max_shift": 0}, "above 0"),
        (NEW[:0], BY_ROW, {}, "no rows"),
        (NEW[["farm"]], BY_ROW, {}, "none of the reference's columns"),
        (NEW, OLD, {"false_alarms": 5}, "rate of false alarms"),
        (NEW, OLD, {"groups": "kind"}, "3 batches, and resampling needs at least 4"),
        (NEW, OLD, {"columns": ["weight"]}, "weight"),
    ],
)
def test_bad_requests_name_their_cause(new, old, arguments, words):
    with pytest.raises(InputError, match=words):
        certify_delivery(new, old, **arguments)


def test_a_refutation_without_a_reference_has_a_cause_and_a_quarantine_too():
    table = changed([4, 9], depth=30.0)[MEASURES]
    found = certify_moments(table, whiten=True, bound=5, quarantine=True)
    assert (list(found.cause.columns), sorted(found.cause.carriers), found.quarantine) == (["depth"], [5, 10], (5, 10))
    assert verify(found.rest.certificate, table.drop(index=[4, 9]))
    assert certify_moments(table, whiten=True, bound=1.5, quarantine=True).quarantine is None
