"""The corners of the formula language in which R is the reference."""

import shutil

import numpy as np
import pandas as pd
import pytest

from algorithm.recipes import infer_recipe
from algorithm.recipes.formulas import parse_formula
from benchmarks.formulas import compare
from certificates import Columns, Dataset, InputError

RNG = np.random.default_rng(1)
FRAME = pd.DataFrame(
    {name: RNG.normal(size=60) for name in "yxz"}
    | {"f": RNG.choice(list("ab"), 60), "g": RNG.choice(list("uv"), 60), "k": RNG.choice([0, 2, 5], 60)}
    | {"flag": RNG.random(60) < 0.5, "fruit": RNG.choice(["apple", "Banana", "cherry"], 60)}
)


def names(right, frame=FRAME):
    return " ".join(infer_recipe(Columns(frame), formula=f"y ~ {right}").names).replace("(intercept)", "1")


@pytest.mark.parametrize(
    ("right", "expected"),
    [
        ("flag", "flag 1"),
        ("flag*x", "flag x flag:x 1"),
        ("flag/x", "flag flag[False]:x flag[True]:x 1"),
        ("0 + flag", "flag[False] flag[True]"),
        ("I(x > 0):z", "I(x > 0)[False]:z I(x > 0)[True]:z 1"),
        ("as.numeric(flag):x", "as.numeric(flag):x 1"),
        ("(x - 1)*z", "x z x:z"),
        ("0 + x:z + x:g", "x:z x:g[u] x:g[v]"),
        ("0 + x:f + f:g", "x:f[a] x:f[b] f[a]:g[T.v] f[b]:g[T.v]"),
        ("(0 + f):x", "f[a]:x f[b]:x"),
        ("(1 + x):z", "x:z 1"),
        ("z + (x - z)", "z x 1"),
        ("x - (z - 1) + 0 - 0", "x 1"),
        ("(. - f - g - k - flag - fruit)^2", "x z x:z 1"),
        ("x + I(z^2) - I(z**2.0)", "x 1"),
        ("x %in% (f + g)", "x:f[a]:g[u] x:f[b]:g[u] x:f[a]:g[v] x:f[b]:g[v] 1"),
        ("relevel(factor(k), ref = 2)", "C(k)[T.0] C(k)[T.5] 1"),
        ("relevel(factor(k), ref = 3)", "C(k)[T.0] C(k)[T.2] 1"),
        ("relevel(factor(k), ref = '0')", "C(k)[T.2] C(k)[T.5] 1"),
    ],
)
def test_the_columns_are_those_of_r(right, expected):
    assert names(right) == expected


def test_a_condition_gives_each_side_its_own_slope():
    frame = FRAME.assign(y=np.where(FRAME.flag, 2 * FRAME.x, -3 * FRAME.x))
    for condition in ("flag", "I(flag == TRUE)", "(!!flag)"):
        data = Dataset.from_table(frame, infer_recipe(Columns(frame), formula=f"y ~ {condition}:x"))
        assert np.linalg.lstsq(data.x, data.y)[0] == pytest.approx([-3, 2, 0])


def test_a_baseline_that_r_leaves_out_is_pointed_out(caplog):
    assert names("x + x:z + x:g") == "x x:z x:g[T.v] 1" and not caplog.text
    assert names("x:z + x:g") == "x:z x:g[T.v] 1" and "add the term x." in caplog.text


@pytest.mark.parametrize(
    ("right", "message"),
    [
        ("relevel(factor(k), ref = 5)", "put it in quotes"),
        ("relevel(factor(fruit), ref = 2)", "how capitals are sorted"),
        ("x:z + x:fruit", "how capitals are sorted"),
        ("x:z + x:g + x:g:fruit", "how capitals are sorted"),
        ("factor(k, 2)", "is not read"),
        ("factor(x^2 < 0)", "no two levels"),
        ("1*x", "holds no column"),
        ("I(0 < x < 1)", "cannot chain"),
        ("x | f | g", "a bar too many"),
        ("x ~ z", "a bar too many"),
        ("x | z ~ 1", "each side"),
    ],
)
def test_what_could_mean_two_models_is_refused(right, message):
    with pytest.raises(InputError, match=message):
        names(right)


@pytest.mark.parametrize(
    ("right", "effects"),
    [("x | z ~ k", ()), ("x + z | 0 | z ~ k", ()), ("x | f^g | z ~ k", ("f:g",)), ("x | f | (z ~ k)", ("f",))],
)
def test_the_last_part_names_instruments(right, effects):
    formula = parse_formula(f"y ~ {right}", list(FRAME))
    parts = [[str(*term) for term in part] for part in (formula.terms, formula.endogenous, formula.instruments)]
    assert (parts, formula.effects, str(formula.response)) == ([["x", "z"], ["z"], ["k"]], effects, "y")


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
def test_generated_formulas_have_the_fitted_values_of_lm():
    outcomes = [outcome for _, outcome, _ in compare(40, seed=3)]
    assert "different" not in outcomes and outcomes.count("same") > 30
