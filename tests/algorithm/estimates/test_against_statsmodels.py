"""At alpha 1 a run is ordinary least squares, so statsmodels must give the same names and figures."""

from importlib.resources import files

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

from algorithm.batches import Batches
from algorithm.decoding import Settings, fit_batches
from algorithm.estimates import clustered_estimate
from algorithm.prediction import FittedList, predict
from algorithm.recipes import infer_recipe
from algorithm.runs import analyse
from certificates import Columns, Dataset


def real(name):
    if name == "flights":
        return pd.read_csv(files("sosproofs_cli") / "demo_data" / "flights.csv")[:1500]
    return getattr(sm.datasets, name).load_pandas().data[:1500]


def fitted(frame, formula, batch, **options):
    table = Columns(frame)
    recipe = infer_recipe(table, batch=batch, formula=formula, **options)
    return analyse(Dataset.from_table(table, recipe), Settings(alpha=1), audit=False)


def assert_same(estimate, theirs, names):
    for name in names:
        ours, their_name = estimate.names.index(name), name.replace("(intercept)", "Intercept")
        found = [estimate.coefficients[ours], estimate.standard_errors[ours], *estimate.intervals()[ours]]
        wanted = [theirs.params[their_name], theirs.bse[their_name], *theirs.conf_int().loc[their_name]]
        assert found == pytest.approx(wanted, rel=1e-7), name
        assert estimate.p_values[ours] == pytest.approx(theirs.pvalues[their_name], rel=1e-5, abs=1e-300)


def as_in_fixest(frame, formula, batch, effects, weights):
    """Fit without the batches of one row, and leave the batches' own effects out of the small-sample factor."""
    frame = frame[frame.groupby(batch)[batch].transform("size") > 1]
    model = smf.wls(formula + "".join(f" + C({e})" for e in effects), frame, weights=frame[weights] if weights else 1.0)
    theirs = model.fit("qr", cov_type="cluster", cov_kwds={"groups": pd.factorize(frame[batch])[0]}, use_t=True)
    theirs._results.cov_params_default *= theirs.df_resid / (theirs.df_resid + frame[batch].nunique() - 1)
    return theirs


@pytest.mark.parametrize(
    ("name", "formula", "batch", "effects", "weights"),
    [
        ("grunfeld", "np.log(invest) ~ np.log(value) * capital + I(capital ** 2)", "firm", [], None),
        ("grunfeld", "invest ~ value + capital", "firm", ["firm", "year"], None),
        ("grunfeld", "invest ~ value + capital", "firm", ["firm", "year"], "capital"),
        ("modechoice", "gc ~ invt + np.sqrt(invc) + ttme", "individual", ["individual"], "psize"),
        ("anes96", "selfLR ~ age + I(age ** 2) + np.log1p(popul)", "income", ["educ"], None),
        ("fair", "np.log1p(affairs) ~ (age + educ + children) ** 2 - 1", "occupation", [], "religious"),
        ("flights", "arr_delay ~ dep_delay * origin + np.log(distance)", "tailnum", [], None),
        ("flights", "arr_delay ~ 0 + origin / dep_delay", "tailnum", [], None),
        ("flights", "arr_delay ~ dep_delay + distance", "tailnum", ["tailnum", "origin"], None),
    ],
)
def test_real_tables_match_to_seven_digits(name, formula, batch, effects, weights):
    frame = real(name)
    run = fitted(frame, formula, batch, fixed_effects=effects, weights=weights)
    model = smf.wls(formula + "".join(f" + C({e})" for e in effects), frame, weights=frame[weights] if weights else 1.0)
    theirs = model.fit("qr", cov_type="cluster", cov_kwds={"groups": pd.factorize(frame[batch])[0]}, use_t=True)
    recipe = run.dataset.recipe
    names = [term.name for term in recipe.features if term.name not in recipe.effect_names] if effects else recipe.names
    assert effects or len(names) == len(theirs.params)
    counted = as_in_fixest(frame, formula, batch, effects, weights) if batch in effects else theirs
    assert_same(run.estimates[0], counted, names)
    assert_same(run.least_squares, counted, names)
    assert recipe.within or run.estimates[0].r_squared == pytest.approx(theirs.rsquared) or "0 +" in formula
    assert predict(FittedList.from_run(run), frame).values[:, 0] == pytest.approx(theirs.fittedvalues, abs=1e-6)


def test_errors_are_those_of_the_candidates_own_batches_with_their_weights():
    frame = real("grunfeld")
    frame = pd.concat([frame.groupby("firm").head(2), *[frame[frame.firm == "IBM"]] * 30], ignore_index=True)
    data = Dataset.from_table(frame, infer_recipe(Columns(frame), "invest", "firm", ["value", "capital"]))
    fit = fit_batches(Batches.from_dataset(data), np.arange(2, 11))
    own, weights = data.codes >= 2, np.array([fit.weights.get(code, 1.0) for code in data.codes])
    model = smf.wls("invest ~ value + capital", frame[own], weights=weights[own])
    assert fit.weights
    theirs = model.fit(cov_type="cluster", cov_kwds={"groups": data.codes[own]}, use_t=True)
    assert_same(clustered_estimate(data, fit), theirs, data.recipe.names)


def test_without_batches_the_errors_are_robust_to_unequal_noise():
    frame = real("statecrime")
    theirs = smf.ols("murder ~ poverty + urban", frame).fit(cov_type="HC1")
    errors = fitted(frame, "murder ~ poverty + urban", None).estimates[0].standard_errors
    assert errors == pytest.approx(theirs.bse[["poverty", "urban", "Intercept"]], rel=1e-9)


@pytest.mark.parametrize(("shift", "scale"), [(1.7e9, 1), (0, 1e200), (0, 1e-200)])
def test_the_error_of_a_slope_survives_awkward_units(shift, scale):
    frame = real("grunfeld")
    plain = fitted(frame, "invest ~ year", "firm").estimates[0]
    awkward = fitted(frame.assign(year=frame.year * scale + shift), "invest ~ year", "firm").estimates[0]
    assert awkward.standard_errors[0] * scale == pytest.approx(plain.standard_errors[0], rel=1e-6)


def test_what_cannot_be_estimated_has_no_figure():
    frame = real("grunfeld").assign(twice=lambda table: 2 * table.value)
    entry = fitted(frame, "invest ~ value + twice", "firm").to_json()["candidates"][0]
    assert entry["coefficients"]["twice"] is entry["standard_errors"]["twice"] is None
    assert entry["standard_errors"]["value"] > 0
    alone = fitted(frame[:20], "invest ~ value", "firm")
    assert np.isnan(alone.estimates[0].standard_errors).all() and "too few" in alone.warnings[0]
