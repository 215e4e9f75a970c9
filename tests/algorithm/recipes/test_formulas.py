import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import given, settings
from hypothesis import strategies as st

from algorithm.recipes import infer_recipe
from algorithm.runs.categories import baselines_of
from certificates import Columns, Dataset, InputError

RNG = np.random.default_rng(0)
FRAME = pd.DataFrame(
    {name: RNG.uniform(1, 3, 200) for name in ("y", "x", "z", "yield", "unit price", "Sepal.Length")}
    | {name: RNG.choice(list(levels), 200) for name, levels in (("a", "pqr"), ("b", "uv"), ("c", "kl"))}
    | {"month": RNG.choice([9, 10, 11], 200), "day": pd.date_range("2024-01-01", periods=200)}
)


def design(formula, frame=FRAME, **options):
    return Dataset.from_table(frame, infer_recipe(Columns(frame), formula=formula, **options))


def columns(formula):
    data = design(formula)
    return dict(zip(data.recipe.names, data.x.T, strict=True))


@pytest.mark.parametrize(
    "right",
    [
        "a*b*c",
        "a:b",
        "a:b - 1",
        "a + a:b",
        "x:a",
        "x + x:a",
        "0 + a + b",
        "(a + x + z)**2 - x:z",
        "a/b/x",
        "C(month)*x",
    ],
)
def test_the_columns_and_their_names_are_those_of_statsmodels(right):
    theirs, ours = smf.ols(f"y ~ {right}", FRAME), columns(f"y ~ {right}")
    assert {name.replace("(intercept)", "Intercept") for name in ours} == set(theirs.exog_names)
    for name, values in zip(theirs.exog_names, theirs.exog.T, strict=True):
        assert ours[name.replace("Intercept", "(intercept)")] == pytest.approx(values)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.lists(st.sets(st.sampled_from("abcx"), min_size=1), min_size=1, max_size=4), st.sampled_from(["1", "0"]))
def test_any_set_of_terms_has_full_rank_and_spans_what_statsmodels_spans(terms, constant):
    # R differs from statsmodels only if two terms share a part that is not itself a term.
    for _ in range(2):
        terms = [*terms, *(first & second for first in terms for second in terms if first & second)]
    formula = "y ~ " + " + ".join([constant, *(":".join(sorted(term)) for term in terms)])
    ours, theirs = design(formula).x, smf.ols(formula, FRAME).exog
    assert ours.shape[1] == theirs.shape[1] == np.linalg.matrix_rank(ours)
    assert np.linalg.matrix_rank(np.hstack([ours, theirs])) == ours.shape[1]


@pytest.mark.parametrize(
    ("typed", "name", "values"),
    [
        ("I(-x^2+1)", "I(-x^2 + 1)", 1 - FRAME.x**2),
        ("I(2^-x^2)", "I(2^-x^2)", 2 ** -(FRAME.x**2)),
        ("I(x/z/2-z-1)", "I(x / z / 2 - z - 1)", FRAME.x / FRAME.z / 2 - FRAME.z - 1),
        ("log(yield, base=2)", "log(yield, base = 2)", np.log2(FRAME["yield"])),
        ("sqrt(Q('unit price'))", "sqrt(`unit price`)", np.sqrt(FRAME["unit price"])),
        ("`Unit Price`:sepal.length", "unit price:Sepal.Length", FRAME["unit price"] * FRAME["Sepal.Length"]),
        ("I(x >= 2 & a != “p”)", "I(x >= 2 & a != 'p')", (FRAME.x >= 2) & (FRAME.a != "p")),
        ("pmax(x − 2, 0)", "pmax(x - 2, 0)", np.maximum(FRAME.x - 2, 0)),
        ("scale(x)", "scale(x)", (FRAME.x - FRAME.x.mean()) / FRAME.x.std()),
        ("sin(2*pi*month/12)", "sin(2 * pi * month / 12)", np.sin(np.pi * FRAME.month / 6)),
        ("day", "day", 19723 + np.arange(200)),
        ("I(day/365.25)", "I(day / 365.25)", (19723 + np.arange(200)) / 365.25),
    ],
)
def test_arithmetic_is_read_as_in_r(typed, name, values):
    assert columns(f"y ~ {typed}") == {name: pytest.approx(np.asarray(values, float)), "(intercept)": pytest.approx(1)}


def test_poly_gives_the_orthonormal_columns_of_r():
    x = design("y ~ poly(x, 2) - 1", pd.DataFrame({"x": [1, 2, 3, 4, 5], "y": 0})).x
    assert pytest.approx(np.array([[-2, -1, 0, 1, 2] / np.sqrt(10), [2, -1, -2, -1, 2] / np.sqrt(14)])) == x.T
    assert columns("y ~ poly(x, 3, raw=TRUE)")["poly(x, 3, raw = TRUE)3"] == pytest.approx(FRAME.x**3)


@pytest.mark.parametrize(
    "term",
    [
        "C(month, Treatment(10))",
        "C(month, Treatment(reference='10'))",
        "C(month, contr.treatment(base=10.0))",
        "C(month, ref=10)",
        "relevel(factor(month), ref = '10')",
    ],
)
def test_the_baseline_can_be_chosen(term):
    data = design(f"y ~ {term}")
    assert data.recipe.names[:2] == ("C(month)[T.9]", "C(month)[T.11]") and baselines_of(data) == {"month": "10"}


def test_a_dot_stands_for_the_other_columns_and_a_bar_for_fixed_effects():
    frame = FRAME[["y", "x", "z", "a", "b"]].assign(rownames=range(1, 201))
    recipe = design("log(y) ~ . - z | b", frame, batch="a").recipe
    assert (recipe.names, recipe.effect_names) == (("x", "b=v", "(intercept)"), ("b=v",))


def test_a_level_that_only_dropped_rows_have_gets_no_column():
    frame = FRAME.assign(x=FRAME.x.where(FRAME.a != "p", -1))
    assert design("y ~ log(x) + a", frame, drop_missing=True).recipe.names == ("log(x)", "a[T.r]", "(intercept)")


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y ~ x + x^2", r"write I\(x\^2\)"),
        ("y ~ x + (1 | a)", "Random effects"),
        ("y ~ 2*x", r"within I\(\)"),
        ("y ~ unit price", "backticks"),
        ("y ~ log(x", "ends too soon"),
        ("y = x", "unexpected '='"),
        ("x + z", "needs a ~"),
        ("~ x", "no target"),
        ("y ~ y + x", "is the target"),
        ("y ~ lgo(x)", "no function 'lgo'"),
        ("y ~ __import__('os').getcwd()", "unexpected"),
        ("y ~ eval('1')", "no function 'eval'"),
        ("y ~ log(a)", "Column 'a', row 1"),
        ("y ~ log(x, z, 2)", "do not fit"),
        ("y ~ C(a, ref='s')", "no level 's'. Its levels are 'p', 'q', 'r'"),
        ("y ~ C(a, Sum)", "baseline"),
        ("y ~ I(a == 'pp')", "no level 'pp'"),
        ("y ~ zz", "Did you mean 'z'"),
        ("y ~ C(x):C(z)", "the limit is 1,022"),
        pytest.param("y ~ " + "(" * 900 + "x" + ")" * 900, "nested more deeply", id="brackets"),
        pytest.param("y ~ I(" + "x+" * 4000 + "x)", "nested more deeply", id="long sum"),
        pytest.param("y ~ " + "x:" * 4000 + "x", "nested more deeply", id="long product"),
    ],
)
def test_a_bad_formula_is_refused_with_its_cause(formula, message):
    with pytest.raises(InputError, match=message):
        design(formula)


@settings(max_examples=300, derandomize=True, deadline=None)
@given(
    st.lists(st.sampled_from([*"xa10.+-*:/^|~(),=<", "I(", "C(", "log(", "poly(", "'p'", "x", "+", ")"]), max_size=9)
)
def test_any_text_gives_a_design_or_a_clear_error(pieces):
    try:
        assert np.isfinite(design("y ~ " + " ".join(pieces), FRAME[["y", "x", "a"]][:20]).x).all()
    except InputError as error:
        assert str(error).endswith((".", "?"))
