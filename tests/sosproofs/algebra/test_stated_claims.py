"""Reading claims that are not polynomial, from text, LaTeX and sympy."""

import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

from certificates import InputError
from certificates.expressions import Operation, claim_text, expression_text, formulas_text
from sosproofs.algebra import Reader, read_claim, simplest_form
from sosproofs.algebra.printing import expression_latex

a, b, x, y = sympy.symbols("a b x y")


@pytest.mark.parametrize(
    ("claim", "given", "read"),
    [
        ("sum_cyc(a^2 - a*b) >= 0", (), "a^2 - a*b + (b^2 - b*c) + (c^2 - c*a) >= 0"),
        ("sum_cyc(a/b) >= 2", "a, b > 0", "a/b + b/a >= 2"),
        ("sum_cyc(k*a) >= 0", "a + b + c + d = k", "k*a + k*b + k*c + k*d >= 0"),
        ("sum_cyc(a*x) >= b*y", "b > y", "a*x + b*y >= b*y"),
        ("prod_cyc(p - t, p, t, z) > 0", (), "(p - t)*(t - z)*(z - p) > 0"),
        ("sum_sym(x1/x2) > x3", (), "x1/x2 + x1/x3 + x2/x1 + x2/x3 + x3/x1 + x3/x2 > x3"),
        (r"\[ \sum\limits_{\text{cyc}} \dfrac{a}{bc} \geqslant 1. \]", (), "a/(b*c) + b/(c*a) + c/(a*b) >= 1"),
        (r"$\sum a \cdot \sum \frac1a \ge 9$", "a, b > 0", "(a + b)*(1/a + 1/b) >= 9"),
        (r"\prod_{x,y} (x+1)^2 + 1 &\le 2xy \\", (), "(x + 1)^2*(y + 1)^2 + 1 <= 2*x*y"),
        (r"\sqrt[3]{xy}\sqrt2 \le \frac12 \left| x \right| \label{eq:1}", (), "cbrt(x*y)*sqrt(2) <= 1/2*abs(x)"),
        (r"\max\left\{\alpha_1, x^\frac{2}{3}\right\} > {1 \over x}", (), "max(alpha_1, x^(2/3)) > 1/x"),
        (r"x > 0 \text{ or } \min{(x, y)} < 0", (), "(x > 0 or min(x, y) < 0)"),
        ("||x| - |y|| <= 2|x||y|", (), "abs(abs(x) - abs(y)) <= 2*abs(x)*abs(y)"),
        ("√x + x⁻¹ > root(x, 4) + x^0.5", (), "sqrt(x) + x^(-1) > root(x, 4) + x^(1/2)"),
        ("x > 0 and y > 0 or (x + 1)/2 < 0, y < 1", (), "((x > 0 and y > 0) or (x + 1)/2 < 0) and y < 1"),
        ("root >= 1/root", (), "root >= 1/root"),
        (a / sympy.sqrt(a + b) >= -sympy.Abs(a) / b**2, (), "a/sqrt(a + b) >= -abs(a)/b^2"),
        (sympy.Or(sympy.Max(x, y) > 1, sympy.cbrt(x) < 2), (), "(max(x, y) > 1 or x^(1/3) < 2)"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_claim_is_read_as_on_paper(claim, given, read):
    assert formulas_text(read_claim(claim, given).goals) == read


@pytest.mark.parametrize(
    ("claim", "message"),
    [
        ("sinh(x) >= 0", "function sinh is unknown"),
        (r"\sinh x \ge 0", r"function \\sinh is unknown"),
        (r"\frac{1}{2} \operatorname{erf}(x) \ge 0", "function erf is unknown"),
        ("my_sum(x) >= 0", "function my_sum is unknown"),
        ("log2(x) >= 0", "function log2 is unknown"),
        ("diff(x^2, x) >= 0", "function diff is unknown"),
        (sympy.sinh(x) >= 0, "function sinh is unknown"),
        (sympy.pi * x >= 0, "Cannot read pi"),
        (r"\sum_{i=1}^n x_i \ge 0", "must be cyclic or symmetric"),
        ("sum_cyc(t) >= 0", "which variables"),
        ("sum_cyc(a, a, a) >= 0", "listed twice"),
        ("sum_sym(" + "+".join("abcdefghijkl") + ") >= 0", "limit of 500,000"),
        ("√xy >= x + y", "where this root ends"),
        ("x^sqrt(2) >= 0", "exponent must be a rational"),
        ("root(x, 1/2) >= 0", "whole number from 2"),
        ("abs(x, y) >= 0", "one argument"),
        ("|x >= 0", "closing bar"),
        ("sqrt(x)/(x - x) >= 0", "divides by zero"),
        ("x^(1/1000) >= 0", "limit of 200"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_cannot_be_read_is_refused_by_name(claim, message):
    with pytest.raises(InputError, match=message):
        simplest_form(read_claim(claim))


def operations(operands):
    return st.one_of(
        st.builds(Operation, st.sampled_from(["+", "*", "/", "min"]), st.tuples(operands, operands)),
        st.builds(Operation, st.sampled_from(["-", "abs"]), st.tuples(operands)),
        st.builds(Operation, st.just("^"), st.tuples(operands, st.sampled_from(["2", "-1", "3"]))),
        st.builds(Operation, st.just("root"), st.tuples(operands, st.just("3"))),
    )


def value(tree):
    if isinstance(tree, str):
        return {"x": 0.731, "y": -1.377}.get(tree) or float(sympy.Rational(tree))
    u, v = value(tree.of[0]), value(tree.of[-1])
    return {
        "+": lambda: u + v, "*": lambda: u * v, "/": lambda: u / (v or 1), "min": lambda: min(u, v), "-": lambda: -u,
        "abs": lambda: abs(u), "^": lambda: (u or 1) ** v, "root": lambda: abs(u) ** (1 / 3) * (1 if u > 0 else -1),
    }[tree.op]()  # fmt: skip


@given(st.recursive(st.sampled_from(["x", "y", "2", "-3", "2/7"]), operations, max_leaves=8))
def test_a_printed_expression_reads_back_with_the_same_value(tree):
    for text in (expression_text(tree), f"${expression_latex(tree)}$"):
        assert value(Reader([text], first=["x", "y"]).expression(text)) == pytest.approx(value(tree), abs=1e-4)


@pytest.mark.parametrize(
    ("typed", "plain"),
    [
        ("¾(p + q) ≥ p^½", "3/4*(p + q) >= p^(1/2)"),
        ("∑_cyc x³ ≥ ∑_cyc xyz", "sum_cyc(x^3) >= sum_cyc(x*y*z)"),
        ("t ∈ [-1, 2)", "t >= -1, t < 2"),
        ("p + q in (0, 100]", "p + q > 0, p + q <= 100"),
        (r"t \in \left(-\infty, 3\right]", "t <= 3"),
        (r"p, q \in \mathbb{R}^+", "p, q > 0"),
        (r"p \in \mathbb R_{\geq 0}, q ∈ ℝ⁻", "p >= 0, q < 0"),
        ("t in {0, 1}", "t*(t - 1) = 0"),
        ("t in R, t in [0, inf)", "t >= 0"),
        ("(t in (0, 1] or t in [2, 3))", "(t > 0 and t <= 1) or (t >= 2 and t < 3)"),
    ],
)
def test_fractions_and_sets_are_read_as_people_write_them(typed, plain):
    assert read_claim(typed) == read_claim(plain)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        *(
            (text, "comma cannot be part of a number")
            for text in ("t < 2,000", "1,500 > t", "t > 0,5", "max(t, 1,000) > 0")
        ),
        ("t in Z", "Every variable is real"),
        ("t in (inf, 0)", "infinity"),
        ("t in R", "no claim"),
    ],
)
def test_a_number_or_a_set_that_cannot_be_read_is_refused_with_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        read_claim(text)


def test_letters_of_two_alphabets_are_told_apart_beside_a_root():
    assert "a, \u0430 (U+0430)" in claim_text(read_claim("sqrt(a) >= \u0430"))
