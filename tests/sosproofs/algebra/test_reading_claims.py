import logging
from fractions import Fraction

import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

from certificates import InputError
from certificates.polynomials import polynomial_text, ring
from sosproofs.algebra import Reader, read_problem, relation_latex

x, y, z = sympy.symbols("x y z")
HALF = sympy.Rational(1, 2)


def relations(claim, given=()):
    problem = read_problem(claim, given)
    return [f"{polynomial_text(c.polynomial, problem.variables)} {c.sign} 0" for c in (*problem.goals, *problem.given)]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2x^2 - 3 x y", 2 * x**2 - 3 * x * y),
        ("-x**2", -(x**2)),
        ("2^3^2 x", 512 * x),
        ("x(x - y)(y + 1)", x * (x - y) * (y + 1)),
        ("x² − 2·xy² + y", x**2 - 2 * x * y**2 + y),
        ("0.1x + 1e-3 + .5", x / 10 + sympy.Rational(501, 1000)),
        ("x/2/3 - -y + 2^-1", x / 6 + y + HALF),
        ("[x + {y - 1}]^2", (x + y - 1) ** 2),
        ("x^2y + (-1)^99999999999999999999", x**2 * y - 1),
        ("+".join(["x"] * 5000), 5000 * x),
        (Fraction(1, 2), HALF),
        (0.1, sympy.Rational(1, 10)),
        (0.1 * x + (y - z) ** 3 / 7, x / 10 + (y - z) ** 3 / 7),
        (sympy.Poly(x * y + 1), x * y + 1),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_polynomial_is_read_exactly(text, expected):
    reader = Reader([text])
    assert sympy.sympify(polynomial_text(reader.polynomial(text), reader.variables)) == sympy.expand(expected)


def test_every_comparison_becomes_a_sign_of_one_polynomial():
    assert relations("0 ≤ x < 1", ["y = 2 and x ≠ 0", y > x]) == [
        "x >= 0", "-x + 1 > 0", "y - 2 == 0", "x^2 > 0", "-x + y > 0",
    ]  # fmt: skip


def test_letters_run_together_are_a_product_only_if_each_is_a_variable(caplog):
    assert read_problem("a + b + c >= 3", "abc = 1").variables == ("a", "b", "c")
    assert read_problem("x1x2 <= x1^2 + x2^2 + x10^2").variables == ("x1", "x2", "x10")
    assert read_problem("price >= 0").variables == ("price",)
    assert not caplog.records
    with caplog.at_level(logging.WARNING):
        assert read_problem("x^2 >= xyz").variables == ("x", "xyz")
    assert "one variable each: xyz" in caplog.text
    assert read_problem("d_x + mu + m >= x").variables == ("d_x", "m", "mu", "x")


@pytest.mark.parametrize(
    ("text", "spelled_out"),
    [
        ("a, b, c > 0", "a > 0 and b > 0 and c > 0"),
        ("a, b >= c >= 0", "a >= c and b >= c and c >= 0"),
        ("0 <= x, y < 1/2, z = 1", "0 <= x and 0 <= y and x < 1/2 and y < 1/2 and z = 1"),
        ("0 <= x, y >= 1", "0 <= x and y >= 1"),
        ("0 <= x, y <= x", "0 <= x and y <= x"),
        ("z <= x, y <= 1", "z <= x and y <= 1"),
        ("0 <= x; y <= 1", "x >= 0 and y <= 1"),
        ("x[1]^2 + x_{2} >= x[1]x[2] + 2[3]", "x_1^2 + x_2 >= x_1 x_2 + 6"),
    ],
)
def test_lists_and_indices_are_read_as_on_paper(text, spelled_out):
    assert relations(text) == relations(spelled_out)


def test_a_declared_sign_becomes_a_hypothesis():
    t = sympy.Symbol("t", positive=True)
    assert relations(t**3 + 1 >= t, [t > 0]) == ["t^3 - t + 1 >= 0", "t > 0"]


def nested(depth):
    expression = x
    for _ in range(depth):
        expression = sympy.Add(expression, 1, evaluate=False)
    return sympy.Ge(expression, 0, evaluate=False)


@pytest.mark.parametrize(
    ("claim", "message"),
    [
        ("sqrt(x) >= 0", "not a polynomial: it uses a root"),
        ("foo(x) >= 0", "function foo is unknown"),
        ("|x| >= 0", "not a polynomial: it uses abs"),
        ("1/x >= 0", "not a polynomial: it divides"),
        ("x^0.5 >= 0", "not a polynomial: an exponent"),
        ("2^x >= 0", "variable is in an exponent"),
        ("x^2 + pi >= 0", "Cannot read pi"),
        (sympy.sin(x) <= 1, "function sin is unknown"),
        (x**2 >= sympy.sqrt(2) * x, "not a polynomial"),
        (x**2 == 1, "sympy.Eq"),
        (sympy.true, "already reduced"),
        (x + 1, "Expected a comparison"),
        (x + sympy.Symbol("x", real=True) >= 0, "Two different symbols"),
        (sympy.Symbol("x}\\input{") >= 0, "cannot name a variable"),
        (object(), "not object"),
        (None, "no claim"),
        ("", "found the end"),
        ("x^2", "Expected a comparison"),
        ("(x >= 0", "closing bracket"),
        ("2 3 >= 0", "Expected a comparison"),
        ("x >= 0 or x < 0", "not a polynomial: it uses 'or'"),
        ("x => 0", "Write >="),
        ("1/2x >= 0", "two ways"),
        ("b^2 >= 4ac + c", r"a\*c for a product, or a_c"),
        ("e^2 >= 2e-1", "e is a variable"),
        ("a, b", "Expected a comparison"),
        ("x/(1 - 1) >= 0", "divides by zero"),
        ("__import__('os').system('true') >= 0", "Cannot read"),
        ("x\x1b[31m >= 0", r"\\x1b"),
        ("(x+y+z)**10000 >= 0", "limit of degree 200"),
        ((x + y + z) ** 10000 >= 0, "limit of degree 200"),
        ("x^150 x^150 >= 0", "limit of 200"),
        ("9**9**9 >= 0", "limit of 4000 digits"),
        ("x^(9^4000) >= 0", "limit of degree"),
        ("(1/2)^99999999999 >= 0", "limit of 4000 digits"),
        ("1e999999999 >= 0", "limit of 4000 digits"),
        ("9" * 5000 + " >= 0", "limit of 4000 digits"),
        ("(10^3000 x)^2 >= 0", "limit of 4000 digits"),
        ("(a+b+c+d+e+f+g+h)^100 >= 0", "limit of 100,000 terms"),
        ("(x+y+z+1)^99 >= 0", "limit of 100,000 terms"),
        ("(" * 10_000, "limit of 100 levels"),
        ("x" + "^1" * 10_000, "limit of 100 levels"),
        (nested(150), "limit of 100 levels"),
        ("x" * 2_000_000, "limit of 1,000,000"),
        ("x" * 50 + " >= 0", "cannot name a variable"),
        ("+".join(f"x{k}" for k in range(1001)) + " >= 0", "limit of 1000"),
        ("x" + " <= x" * 4001, "limit of 4,000"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "object",
)
def test_what_cannot_be_read_is_refused_with_its_cause(claim, message):
    with pytest.raises(InputError, match=message) as refusal:
        read_problem(claim)
    assert type(refusal.value) is InputError
    assert len(str(refusal.value)) < 300


@given(st.dictionaries(st.tuples(st.integers(0, 4), st.integers(0, 4)), st.integers(-20, 20)), st.integers(1, 9))
def test_printed_text_reads_back(terms, denominator):
    polynomial = ring(2).from_dict(terms) / denominator
    text = polynomial_text(polynomial, ["e", "x1"])
    assert Reader([text], first=["e", "x1"]).polynomial(text) == polynomial


def test_latex_keeps_names_as_text():
    problem = read_problem("alpha x12^2 / 2 >= net_cost")
    assert (
        relation_latex(problem.goals[0], problem.variables)
        == r"\frac{1}{2} \alpha x_{12}^{2} - \mathit{net\_cost} \ge 0"
    )


@pytest.mark.parametrize(
    "text",
    [
        "x^3 >= 0 for x >= 0",
        "If x > 0 then x^3 > 0",
        "x^3 >= 0 when x >= 0",
        "x > 0 -> x^3 > 0",
        "x^3 >= 0, x in [0, 1]",
    ],
)
def test_a_hypothesis_in_words_is_not_read_as_a_product(text):
    with pytest.raises(InputError, match="apart from the claim"):
        read_problem(text)


def test_latex_signs_are_read_and_other_latex_is_named():
    assert read_problem(r"2 \cdot x^{2} \geq x \times y \le 1") == read_problem("2x^2 >= x y <= 1")
    with pytest.raises(InputError, match=r"LaTeX \\binom"):
        read_problem(r"\binom{x}{2} \ge 0")
