import itertools
from fractions import Fraction

import pytest
import sympy

from certificates import InputError, dumps, loads, verify
from sosproofs.algebra import read_claim
from sosproofs.limits import Deadline, Limits
from sosproofs.prover.search import decide_claim
from tests.sosproofs.prover.unhurried import prove

x, y = sympy.symbols("x y")
ORTHANT = "a >= 0, b >= 0, c >= 0"
MOTZKIN = "x^4 y^2 + x^2 y^4 + z^6 >= 3 x^2 y^2 z^2"
LAX = " + ".join("".join(f"({a} - {b})" for b in "abcde" if b != a) for a in "abcde") + " >= 0"
CHAIN = " + ".join(f"100(x{k + 1} - x{k}^2)^2 + (1 - x{k})^2" for k in range(24)) + " >= 0"
MANY = [f"x{k}" for k in range(20)]

TRUE = {
    "irrational zeros": ("(a^2 + b^2 + c^2)^2 >= 3(a^3 b + b^3 c + c^3 a)", []),
    "zeros with complex conjugates": ("(x^2 - 2)^2 + (y^3 - x)^2 >= 0", []),
    "Choi-Lam": ("x^2 y^2 + y^2 z^2 + z^2 x^2 + w^4 >= 4 x y z w", []),
    "Lax": (LAX, []),
    "Delzell's bad point": ("x^4 y^2 w^2 + y^4 z^2 w^2 + z^4 x^2 w^2 + z^8 >= 3 x^2 y^2 z^2 w^2", []),
    "Motzkin, moved": ("(x - 1)^4 (y + 2)^2 + (x - 1)^2 (y + 2)^4 + 1 >= 3 (x - 1)^2 (y + 2)^2", []),
    "Motzkin, stretched": ("(1000x)^4 y^2 + (1000x)^2 y^4 + z^6 >= 3 (1000x)^2 y^2 z^2", []),
    "a zero far from the origin": ("(x - 1000)^4 + (y - 0.001)^2 + (x - 1000)^2 (y - 0.001) >= 0", []),
    "Scheiderer": ("x^4 + x y^3 + y^4 - 3x^2 y - 4x y^2 + 2x^2 + x + y + 1 >= 0", []),
    "true by a hair": ("(x^2 - 2)^2 + (y^3 - x)^2 + 10^-30 > 0", []),
    "badly scaled": ("10^200 x^2 + 10^-200 y^4 + 1 >= 2 x y^2", []),
    "sparse in 25 variables": (CHAIN, []),
    "tight on the boundary": ("a^2 b + b^2 c + c^2 a + abc <= 4", [ORTHANT, "a + b + c = 3"]),
    "product one": ("(a + b)(b + c)(c + a) >= 4(a + b + c - 1)", [ORTHANT, "abc = 1"]),
    "sphere": ("a b^2 + b c^2 + c a^2 <= 2 + abc", [ORTHANT, "a^2 + b^2 + c^2 = 3"]),
    "triangle": ("a^2 b(a - b) + b^2 c(b - c) + c^2 a(c - a) >= 0", [ORTHANT, "a + b > c, b + c > a, c + a > b"]),
    "four variables": ("a^2 bc + b^2 cd + c^2 da + d^2 ab <= 4", [ORTHANT, "d >= 0", "a + b + c + d = 4"]),
    "box of high degree": (
        "(a b c d)^2 (1 - a)(1 - b)(1 - c)(1 - d) <= (4/27)^4",
        ["0 <= a, b, c, d <= 1"],
    ),
    "far box": ("x y + 1001000 >= 1000x + 1001y", ["1001 <= x <= 1002", "1000 <= y <= 1003"]),
    "upper bounds only": ("x y >= 6", ["x <= -2", "y <= -3"]),
    "strict with infimum zero": ("x^2 + (x y - 1)^2 > 0", []),
    "strict from strict": ("x^3 > y^3", ["x > y"]),
    "strict on an open cone": (
        "(a - b)^2 (b - c)^2 (c - a)^2 < (abc)^2",
        ["a + b > c, b + c > a, c + a > b"],
    ),
    "separable under one equality": (
        " + ".join(f"{x}^3" for x in MANY) + " >= 20",
        [f"{', '.join(MANY)} >= 0", " + ".join(MANY) + " = 20"],
    ),
    "separable under one inequality": (" + ".join(f"{x}^6" for x in MANY) + " >= 20", [" + ".join(MANY) + " >= 20"]),
    "false on the edge of a strict hypothesis": ("y >= 1", ["x > 0", "x (y - 1)^3 >= 0", "x + y^2 <= 4"]),
    "needs a multiplier": ("x >= 0", ["x^3 >= 0"]),
    "equality by a power": ("x = 0", ["x^3 = 0"]),
    "equality over the reals only": ("x = y", ["x^3 = y^3"]),
    "equality from inequalities": ("x = 0", ["0 <= x <= 0"]),
    "several equalities": ("c^2 + s^2 = 1", ["c = a^2 - b^2", "s = 2ab", "a^2 + b^2 = 1"]),
    "not equal": ("a x^2 + b x + c != 0", ["b^2 < 4 a c"]),
    "chain": ("0 <= x^2 <= 1", ["-1 <= x <= 1"]),
    "no real solution": ("1 < 0", ["x^2 + 1 = 0"]),
    "contradiction": ("y > 5", ["x > 0", "x <= 0"]),
    "constants": ("2 > 1", []),
    "sympy": (x + y <= x**2 + y**2, [x >= 0, y >= 0, sympy.Eq(x * y, 1)]),
}

# Each with the test that a counterexample must pass, in Python's own arithmetic.
FALSE = {
    "by a hair": ("(x^2 - 2)^2 + (y^3 - x)^2 >= 10^-20", [], lambda x, y: (x**2 - 2) ** 2 + (y**3 - x) ** 2 < 1e-20),
    "far away": ("x^6 + y^6 >= x^3 y^4 / 10^20", [], lambda x, y: x**6 + y**6 < x**3 * y**4 / 10**20),
    "down a narrow valley": (
        "(x - 10^6)^2 + (y - x^2)^2 >= 1",
        [],
        lambda x, y: (x - 10**6) ** 2 + (y - x**2) ** 2 < 1,
    ),
    "along a bent valley": (
        "x^2 + (x y - 3x - 7)^2 >= 10^-12",
        [],
        lambda x, y: x**2 + (x * y - 3 * x - 7) ** 2 < 1e-12,
    ),
    "by a tiny term in three variables of four": (
        "27(abc + bcd + cda + dab) + (a - b)^2 (a + c)^2 / 10^9 <= 64 + 44abcd",
        [ORTHANT, "d >= 0", "a + b + c + d = 4"],
        lambda a, b, c, d: sorted([a, b, c, d]) == [0, *[Fraction(4, 3)] * 3] and a != b,
    ),
    "at one point": ("(7x - 3)^2 + (11y + 5x)^2 > 0", [], lambda x, y: 7 * x == 3 and 11 * y == -5 * x),
    "on a circle": ("x + 2y <= 2.2360679", ["x^2 + y^2 = 1"], lambda x, y: x**2 + y**2 == 1 and x + 2 * y > 2.2360679),
    "on a circle by a hair": (
        "x + y <= 1.414213562373095048801688724",
        ["x^2 + y^2 = 1"],
        lambda x, y: x**2 + y**2 == 1 and x + y > Fraction("1.414213562373095048801688724"),
    ),
    "in a disc": ("x + y <= 1.414213", ["x^2 + y^2 < 1"], lambda x, y: x**2 + y**2 < 1 and x + y > 1.414213),
    "on a tower": ("z <= 10^6", ["y = x^2", "z = y^2 + x"], lambda x, y, z: y == x**2 and y**2 + x == z > 10**6),
    "on a cubic": (
        "a + 2b + 5c >= 6.47",
        [ORTHANT, "abc = 1"],
        lambda a, b, c: a * b * c == 1 and a + 2 * b + 5 * c < 6.47,
    ),
    "on a sphere with no small point": (
        "x y z <= 17500",
        ["x^2 + y^2 + z^2 = 2026"],
        lambda x, y, z: x**2 + y**2 + z**2 == 2026 and x * y * z > 17500,
    ),
    "on two circles": (
        "x z + 2 y w + x + w <= 3.2",
        ["x^2 + y^2 = 1", "z^2 + w^2 = 1"],
        lambda w, x, y, z: x**2 + y**2 == z**2 + w**2 == 1 and x * z + 2 * y * w + x + w > 3.2,
    ),
    "between named roots": (
        "r + s <= 1.41421",
        ["r^2 = x", "s^2 = y", "x + y = 1"],
        lambda r, s, x, y: (r**2, s**2, x + y) == (x, y, 1) and r + s > 1.41421,
    ),
    "on an elliptic curve": ("x >= 2", ["y^2 = x^3 - 2"], lambda x, y: y**2 == x**3 - 2 and x < 2),
    "far along a hyperbola": ("x <= 10^9", ["x^2 - 61y^2 = 1"], lambda x, y: x**2 - 61 * y**2 == 1 and x > 10**9),
    "equality": ("x = y", ["x^2 = y^2"], lambda x, y: x == -y != 0),
    "one link of a chain": ("0 <= x^2 <= 1", ["0 <= x <= 1.1"], lambda x: 1 < x <= Fraction(11, 10)),
    "constants": ("0 > 0", [], lambda: True),
}


@pytest.mark.parametrize("name", TRUE)
def test_a_true_claim_is_proved(name):
    decision = prove(*TRUE[name])
    assert decision.verdict == "proved", decision.note
    assert verify(loads(dumps(decision.certificate))).valid


@pytest.mark.parametrize("name", FALSE)
def test_a_false_claim_is_refuted(name):
    claim, given, is_counterexample = FALSE[name]
    # The search for a point takes long in a valley, and the search for a proof would meanwhile reach large programs.
    decision = prove(claim, given, max_degree=4 if "valley" in name else None)
    assert (decision.verdict, bool(decision)) == ("refuted", False)
    assert is_counterexample(**decision.counterexample)
    assert verify(loads(dumps(decision.certificate))).valid


@pytest.mark.parametrize(
    ("claim", "given", "degree"), [("x >= 0", "x^5 + x = -3", 200), ("(x^5 + x + 3)^2 > 0", "x <= 0", 10)]
)
def test_a_claim_that_fails_only_where_no_root_sign_reaches_is_undecided_and_says_where(claim, given, degree):
    decision = prove(claim, given, max_degree=degree)
    assert (decision.verdict, decision.certificate) == ("undecided", None)
    assert "numerical counterexample was seen near x = -1.133" in decision.note
    # The first is so clearly false that the search stops early.
    assert "degree 200" not in decision.note


def undecided_soon(monkeypatch, claim, **limits):
    """Search in this process, and do not look long for a counterexample to a true claim."""
    monkeypatch.setattr("sosproofs.points.point_search.SEARCH_ROUNDS", 1)
    return decide_claim(read_claim(claim, ()), Limits(**limits), Deadline(), lambda _: None)


def test_the_degree_is_pinned_and_recorded(monkeypatch):
    low = undecided_soon(monkeypatch, MOTZKIN, max_degree=7)
    assert low.verdict == "undecided"
    assert low.note == "No proof up to degree 7, and no rational counterexample. Raise the maximum degree."
    assert prove(MOTZKIN, max_degree=12).certificate.claim.degree == 8


def test_a_proof_without_multipliers_is_plain(monkeypatch):
    assert undecided_soon(monkeypatch, MOTZKIN, multipliers=False, max_degree=8).verdict == "undecided"
    ((identity,),) = prove("x^3 >= 1", "x >= 1", multipliers=False).certificate.proof.cases
    assert [(square.weight, square.factors, square.base) for square in identity.multiplier] == [
        ("1", (), (("1", (0,)),))
    ]


@pytest.mark.parametrize(
    "name", ["tight on the boundary", "product one", "Choi-Lam", "strict with infimum zero", "far box"]
)
def test_each_printed_identity_is_true(name):
    lines = str(prove(*TRUE[name])).replace("^", "**").replace("\n    ", " ").splitlines()[1:]
    identities = [line.split("=") for line in lines if " = " in line]
    assert identities
    for left, right in identities:
        assert sympy.Poly(f"{left} - ({right})".strip(), *sympy.symbols("a b c w x y z")).is_zero


def test_a_proof_by_contradiction_says_what_it_supposes():
    decision = prove("x >= 0", "x^3 = 0")
    assert "If the claim fails, then -x > 0. But:" in str(decision)
    assert r"\text{If the claim fails, then }-x > 0" in decision._repr_latex_()


def test_a_notebook_gets_latex():
    assert r"&\quad = \left(x - y\right)^{2}" in prove(x**2 + y**2 >= 2 * x * y)._repr_latex_()
    assert r"x = \frac{1}{2}" in prove("4x^2 + 1 > 4x")._repr_latex_()


def test_scs_finds_an_exact_proof_too():
    assert prove(*TRUE["irrational zeros"], solver="scs").verdict == "proved"


def test_mosek_without_a_licence_says_so():
    mosek = pytest.importorskip("mosek")
    try:
        mosek.Env().checkoutlicense(mosek.feature.pts)
    except mosek.Error:
        with pytest.raises(InputError, match=r"no valid licence \(error 1008\)"):
            prove(MOTZKIN, solver="mosek")
    else:
        assert prove(MOTZKIN, solver="mosek").verdict == "proved"


@pytest.mark.parametrize(
    ("option", "value"),
    [
        *itertools.product(["max_degree"], [-1, 201, 2.5, True]),
        *itertools.product(["time_limit"], [0, float("nan"), float("inf"), "5"]),
        ("solver", "gurobi"),
    ],
)
def test_a_bad_option_is_refused(option, value):
    with pytest.raises(InputError, match=option.replace("max_", "").replace("_", " ")):
        prove("x^2 >= 0", **{option: value})
