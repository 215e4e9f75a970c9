"""Every proved count and range is held against plain regressions on every subset of a tiny table."""

import itertools

import numpy as np
import pytest
from msgspec.structs import replace
from scipy.special import stdtr

from algorithm.recipes import effects
from algorithm.sensitivity import sensitivity_of
from certificates import Certificate, Dataset, InputError, Recipe, Term, dumps, loads, verify
from certificates.moments import remembering
from certificates.rationals import rational_text
from certificates.sensitivity import LeastSquares, Outcome, Significance, Tally, batch_rows
from certificates.sensitivity.significance import error_bounds
from sosproofs.limits import Work
from sosproofs.sensitivity import absorbing, analysis
from sosproofs.sensitivity.study import Study

QUICK = {"effort": 0.005, "coefficients": "x"}


def panel(seed, batches=9, size=5, slope=0.5):
    rng = np.random.default_rng(seed)
    g = np.repeat(np.arange(batches), size)
    t = np.tile(np.arange(size), batches)
    z, z2, c, u = rng.standard_normal((4, len(g)))
    x = z + 0.5 * z2 + 0.3 * u + 0.1 * t
    y = slope * x + c + u + rng.standard_normal(batches)[g] / 2 + t / 3
    return {"g": g, "t": t, "x": x, "c": c, "z": z, "z2": z2, "y": y, "w": rng.uniform(0.5, 3, len(g))}


def refit(table, gone, errors, fixed=(), instruments=(), weighted=False, dummies=()):
    """The coefficient of x and its test, by the textbook's formulas with a column for every level."""
    rows = ~np.isin(table["g"], gone)
    while fixed and (alone := rows & np.any([np.bincount(table[f], rows)[table[f]] == 1 for f in fixed], axis=0)).any():
        rows &= ~alone
    own = {name: values[rows] for name, values in table.items()}
    roots = np.sqrt(own["w"])[:, None] if weighted else np.ones((rows.sum(), 1))
    levels = {f: own[f][:, None] == np.unique(own[f]) for f in (*fixed, *dummies)}
    shared = np.column_stack([own["c"], np.ones(len(roots)), *levels.values()])
    x, z = (np.column_stack([*map(own.get, names), shared]) * roots for names in (["x"], instruments or ["x"]))
    y, weights = own["y"] * roots[:, 0], np.linalg.pinv(z @ np.linalg.pinv(z, 1e-10) @ x, 1e-10)
    residuals, n, clusters = y - x @ (weights @ y), len(y), len(set(own["g"]))
    nested = [f for f in fixed if len(set(zip(own[f], own["g"], strict=True))) == len(set(own[f]))]
    counted = [f for f in levels if f not in nested or errors != "clustered"]
    spare, scores = n - 3 - sum(levels[f].shape[1] - 1 for f in counted), weights[0] * residuals
    if errors == "clustered":
        variance = np.square(np.bincount(own["g"], scores)).sum() * clusters / (clusters - 1) * (n - 1) / spare
    else:
        variance = (scores @ scores * n if errors == "robust" else weights[0] @ weights[0] * sum(residuals**2)) / spare
    estimate, freedom = weights[0] @ y, clusters - 1 if errors == "clustered" else spare
    return estimate, variance**0.5, 2 * stdtr(freedom, -abs(estimate) / variance**0.5)


def confirm(found, table, fit, most, kept=()):
    """Try every removal of up to `most` batches, and return the least sizes that change the sign and the test."""
    entry, whole = found["x"], fit([])
    assert (entry.estimate, entry.standard_error, entry.p_value) == pytest.approx(whole, rel=1e-8)
    assert verify(loads(dumps(found.certificate)), table).valid
    free, flips, reversals = sorted(set(table["g"].tolist()) - set(kept)), [np.inf], [np.inf]
    for gone in (gone for k in range(1, most + 1) for gone in itertools.combinations(free, k)):
        estimate, _, p_value = fit(gone)
        flips += [len(gone)] * bool(estimate * whole[0] <= 0)
        reversals += [len(gone)] * bool((p_value < found.level) != (whole[2] < found.level))
        for k, each in entry.ranges.items():
            assert k < len(gone) or (each.lower or -np.inf) <= estimate <= (each.upper or np.inf)
    assert entry.flip.at_least <= min(flips) and entry.significance.at_least <= min(reversals)
    for each in entry.ranges.values():
        assert fit(list(map(int, each.upper_batches)))[0] == pytest.approx(each.found_upper)
        assert not set(map(int, each.upper_batches + each.lower_batches)) & set(kept)
    if (change := entry.significance).batches:
        after = fit(list(map(int, change.batches)))
        assert (change.estimate, change.standard_error, change.p_value) == pytest.approx(after, rel=1e-7)
        assert (after[2] < found.level) != change.significant and not set(map(int, change.batches)) & set(kept)
    return min(flips), min(reversals)


MODELS = {
    "plain": ("y ~ x + c", {}),
    "two-way, weighted": ("y ~ x + c | g + t", {"fixed": ("g", "t"), "weighted": True}),
    "indicators that vanish": ("y ~ x + c + C(g)", {"dummies": ("g",)}),
    "one instrument": ("y ~ c | g | x ~ z", {"fixed": ("g",), "instruments": ("z",), "weighted": True}),
    "two instruments": ("y ~ c | x ~ z + z2", {"instruments": ("z", "z2")}),
}


def study(table, name, errors, **options):
    formula, model = MODELS[name]
    weights = "w" if model.get("weighted") else None
    found = sensitivity_of(table, None, "g", formula=formula, weights=weights, errors=errors, **QUICK | options)
    return found, lambda gone: refit(table, gone, errors, **model)


@pytest.mark.parametrize("errors", ["clustered", "robust", "classical"])
@pytest.mark.parametrize("name", MODELS)
def test_small_counts_are_exact(name, errors):
    table = panel(len(name), batches=7, slope=0.35)
    found, fit = study(table, name, errors, remove=[1, 2])
    _, least = confirm(found, table, fit, 3)
    change, two = found["x"].significance, found["x"].ranges[2]
    assert change.at_least == change.found == least or (least > 3 and change.at_least > 3)
    assert (two.lower, two.upper) == pytest.approx((two.found_lower, two.found_upper), abs=1e-4)


@pytest.mark.parametrize(
    ("name", "errors", "slope"),
    [
        ("plain", "clustered", 0.8),
        ("two-way, weighted", "robust", 0.6),
        ("plain", "classical", 0),
        ("one instrument", "clustered", 1.5),
        ("one instrument", "classical", 0),
    ],
)
def test_bounds_that_try_no_subset_hold_for_every_subset(name, errors, slope, monkeypatch):
    monkeypatch.setattr(analysis, "ENUMERATION_WORK", 0)
    table = panel(3, batches=12, size=12 if "two-way" in name else 30, slope=slope)
    level = 0.05 if slope else 1e-4
    found, fit = study(
        table, name, errors, remove=[2], keep=[4], level=level, effort=0.02 if name == "one instrument" else 0.005
    )
    confirm(found, table, fit, 2, kept=[4])
    assert found.certificate.proof.enumeration is None and found["x"].significance.at_least > 1
    assert found["x"].ranges[2].ratio(found["x"].estimate) < 2.5 and "other than '4'" in found.statement


@pytest.mark.parametrize("errors", ["clustered", "robust", "classical"])
@pytest.mark.parametrize("seed", range(3))
def test_a_floor_bounds_the_standard_error_from_both_sides(seed, errors):
    table = panel(seed, batches=10, size=25)
    table["y"] += np.random.default_rng(seed).standard_t(2, 250) * seed
    data = Dataset.from_table(table, Recipe((Term("x"), Term("c")), True, "y", "g"))
    # The bounds may not rely on the centre being the fit.
    centre = np.linalg.lstsq(data.x, data.y)[0] + 0.02 * seed
    with remembering():
        rows = batch_rows(data, LeastSquares(None, (), (), tuple(map(rational_text, centre.tolist()))))
        (above, fewest), (below, most) = error_bounds(rows, *Study(rows, [0], Work(1e8)).floor(1), 0, 1, errors)
    true = [refit(table, gone, errors)[1] for gone in ([], *([batch] for batch in range(10)))]
    assert below <= min(true) and max(true) <= above < 4 * max(true)
    assert (fewest, most) == ((8, 9) if errors == "clustered" else (222, 247))


@pytest.mark.parametrize("errors", ["clustered", "robust", "classical"])
@pytest.mark.parametrize("name", ["two-way, weighted", "two instruments"])
def test_the_kernel_draws_the_line_at_the_true_p_value(name, errors):
    table = panel(1, batches=6)
    found, fit = study(table, name, errors, remove=[1], effort=0.003)
    p_values = [fit(gone)[2] for gone in ([], *([batch] for batch in range(6)))]
    claim, proof = found.certificate.claim, found.certificate.proof
    proof = replace(proof, enumeration=replace(proof.enumeration, removed=1), bases=(), cases=())

    def holds(level, significant):
        test = Significance(rational_text(float(level)), errors, (Outcome(0, 1, significant),))
        return verify(Certificate(replace(claim, ranges=(), significance=test), proof), table).valid

    assert holds(max(p_values) * 1.001, True) and not holds(max(p_values) * (1 - 1e-9), True)
    assert holds(min(p_values) * 0.999, False) and not holds(min(p_values) * (1 + 1e-9), False)


def test_an_effect_that_a_removal_leaves_nested_no_longer_counts():
    table = panel(5, batches=7, size=6)
    # Each batch has two levels of its own, except that the batches 0 and 1 share one.
    table["t"] = np.maximum(2 * table["g"] + table["t"] // 3, 2) * (table["g"] > 0) + 2 * (np.arange(42) < 3)
    found = sensitivity_of(table, None, "g", formula="y ~ x + c | t", remove=[1], **QUICK)
    confirm(found, table, lambda gone: refit(table, gone, "clustered", ("t",)), 2)
    tally = Tally(table["g"], [table["t"]], "clustered")
    assert tally.without_each(np.array([[0], [1], [2]])).coefficients.tolist() == [1, 1, 11]
    assert tally.extremes(1) is None


def test_counts_stay_exact_when_a_removal_takes_all_of_the_first_year():
    table = panel(2, batches=8, size=4, slope=1.5)
    table = {name: values[(table["t"] > 0) | (table["g"] < 2)] for name, values in table.items()}
    found, fit = study(table, "two-way, weighted", "clustered", remove=[2])
    assert min(found["x"].significance.at_least, 4) == min(confirm(found, table, fit, 3)[1], 4) > 2


def test_singletons_do_not_count_even_when_a_removal_makes_them():
    table = panel(5, batches=8, size=4)
    # The last level has two rows, in the batches 0 and 1. The last batch is cut down to one row.
    table["t"][[3, 7]] = 4
    table = {name: values[:-3] for name, values in table.items()}
    for errors in ("clustered", "classical"):
        found, fit = study(table, "two-way, weighted", errors, remove=[2])
        assert found["x"].significance.at_least == min(confirm(found, table, fit, 3)[1], 4)


@pytest.mark.parametrize(
    ("fixed", "instruments", "enumerating"),
    [(("t",), (), False), (("g", "t"), (), False), (("s", "t"), (), False), (("g", "t"), ("z",), True)],
)
def test_absorbed_effects_give_what_indicators_give(fixed, instruments, enumerating, monkeypatch):
    monkeypatch.setattr(effects, "FEW_INDICATORS", 0)
    monkeypatch.setattr(effects, "MOST_ENTRIES", 0)
    monkeypatch.setattr(analysis, "ENUMERATION_WORK", 5e9 * enumerating)
    table = panel(7, batches=20, size=4)
    table["s"] = (table["g"] + table["t"]) % 3
    formula = f"y ~ x + c | {' + '.join(fixed)}" + " | x ~ z" * bool(instruments)
    found = sensitivity_of(table, None, "g", formula=formula, weights="w", remove=[1], **QUICK)
    confirm(found, table, lambda gone: refit(table, gone, "clustered", fixed, instruments, True), 1)
    assert found.certificate.claim.data.recipe.absorbed and found["x"].ranges[1].ratio(found["x"].estimate) < 7
    assert not verify(found.certificate, table | {"t": np.sort(table["t"])}).valid


def test_indicators_stay_out_of_the_batches_forms_where_those_would_be_large(monkeypatch):
    monkeypatch.setattr(effects, "MOST_GRAM_ENTRIES", 1000)
    monkeypatch.setattr(absorbing, "WIDE_ENTRIES", 1000)
    monkeypatch.setattr(analysis, "ENUMERATION_WORK", 0)
    table = panel(0, batches=12, size=26)
    centred, plain = (
        sensitivity_of(table, None, "g", formula=f"y ~ x | {e}", remove=1, **QUICK) for e in ("g + t", "t")
    )
    assert centred.certificate.claim.data.recipe.absorbed == (("g",), ("t",))
    assert all(len(basis.whitening) <= 2 for basis in plain.certificate.proof.bases)


def test_past_the_memory_limit_proofs_are_declined_and_the_rest_is_answered(monkeypatch):
    monkeypatch.setattr(analysis, "ENUMERATION_WORK", 0)
    found, fit = study(panel(1), "plain", "clustered", remove=[2], memory_limit=1000)
    assert found.certificate is None and "past the memory limit" in found.notes[0]
    two = found["x"].ranges[2]
    assert two.lower is None and two.found_lower == pytest.approx(fit(list(map(int, two.lower_batches)))[0])


def test_rows_are_kept_by_their_numbers_in_the_table():
    table = {"x": [None, 1, 2, 3, 4, 5, 6], "y": [0, 1, 2, 3, 4, 5, 60]}
    found = sensitivity_of(table, "y", drop_missing=True, keep=7, remove=1, **QUICK)
    slopes = [np.polyfit(np.delete(table["x"][1:], i), np.delete(table["y"][1:], i), 1)[0] for i in range(5)]
    assert found.kept == ("7",) and found["x"].ranges[1].lower == pytest.approx(min(slopes), rel=1e-4)
    with pytest.raises(InputError, match="no row '1'"):
        sensitivity_of(table, "y", drop_missing=True, keep=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"level": 5}, "between 0 and 1"),
        ({"errors": "hc3"}, "Choose from clustered"),
        ({"keep": ["10"]}, "no batch '10'"),
        ({"keep": range(9)}, "none can be removed"),
        ({"keep": range(8), "remove": 2}, "not kept"),
        ({"formula": "y ~ 1 | x + c ~ z"}, "an instrument that is not a feature for each"),
        ({"formula": "y ~ c | x ~ I(2*c)"}, "explains 'I.2 . c.' wholly"),
        ({"formula": "y ~ c | x ~ x"}, "cannot be an instrument"),
        ({"formula": "y ~ c | t | I(2*t) ~ z"}, "nothing is left of it"),
    ],
)
def test_a_senseless_model_is_refused_with_its_cause(options, message):
    with pytest.raises(InputError, match=message):
        sensitivity_of(panel(0), None, "g", **{"formula": "y ~ x"} | options)
