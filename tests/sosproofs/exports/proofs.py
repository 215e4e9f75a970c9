"""One proof of each form that the exports must handle."""

from functools import cache

from sosproofs import lemmas, prove
from sosproofs.derivations import assume, combine, square, variable

# A claim and its hypotheses.
CLAIMS = {
    "plain": ("x^4/3 + y^2 >= (2/7) x^2 y", []),
    "strict": ("x^2 + x + 1 > 0", []),
    "strict_givens": ("x y > 0", ["x > 0", "y > 0"]),
    "product_of_givens": ("x y >= x + y - 1", ["x >= 1", "y >= 1"]),
    "on_a_sphere": ("(x + y)^2 <= 1", ["2x^2 + 2y^2 = 1"]),
    "equation": ("x^2 = 1/4", ["2x = 1"]),
    "forced_equation": ("x = 0", ["x^2 <= 0"]),
    "several_goals": ("0 <= x^2 <= 1, x < 2", ["-1 <= x <= 1"]),
    "multiplier": ("x^4 y^2 + x^2 y^4 + z^6 >= 3 x^2 y^2 z^2", []),
    "absurd_givens": ("y >= 5", ["x > 1", "x < 1"]),
    "not_equal": ("x^2 + y^2 > 0", ["x != 0"]),
    "no_variables": ("2 > 1", []),
    "zero": ("x >= x", []),
    "awkward_names": ("R^2 + fun^2 + λ^2 + term_1^2 + v_R^2 >= 0", []),
    "long_numbers": ("x^2 + 1/3^120 > 0", []),
    "false": ("x^2 >= y, x <= 9", ["x >= 1/2", "y > 0"]),
}


@cache
def proofs():
    a, b, c = map(variable, "abc")
    found = {name: prove(claim, given=given).certificate for name, (claim, given) in CLAIMS.items()}
    derived = {
        "triangle": lemmas.triangle(4, 3),
        "am_gm": lemmas.am_gm([1, 2, 3]),
        "cauchy_schwarz": lemmas.cauchy_schwarz(3),
        "coefficient_bound": lemmas.coefficient_bound(2, 2),
        "strict_product": assume(a > 1) * assume(b > -0.5) + square(c - 0.5),
        "cancelled_symbol": combine([(c, assume(a == b)), (1 - c, assume(a == b))], b == a),
    }
    return found | {name: proof.certificate for name, proof in derived.items()}
