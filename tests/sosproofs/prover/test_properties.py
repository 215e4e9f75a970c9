import itertools
from fractions import Fraction
from functools import cache

from hypothesis import given, settings
from hypothesis import strategies as st

from certificates import verify
from certificates.polynomials import polynomial_text, ring
from tests.editing import document, edited
from tests.sosproofs.prover.unhurried import is_sos, prove

NAMES = ("x", "y", "z")
MONOMIALS = [powers for powers in itertools.product(range(3), repeat=3) if sum(powers) <= 2]
# Fewer squares than monomials, so the Gram matrix is singular.
ROOTS = st.lists(st.lists(st.integers(-5, 5), min_size=10, max_size=10), min_size=1, max_size=6).map(
    lambda rows: [ring(3).from_dict(dict(zip(MONOMIALS, row, strict=True))) for row in rows]
)


@given(ROOTS)
def test_a_random_sum_of_squares_is_proved(roots):
    assert is_sos(polynomial_text(sum(root**2 for root in roots), NAMES)).verdict == "proved"


@settings(max_examples=12)
@given(ROOTS, st.tuples(*[st.integers(-6, 6)] * 3), st.sampled_from([3, 9, 15, 30]))
def test_a_sum_of_squares_less_a_little_at_a_zero_is_never_proved(roots, zero, digits):
    text = polynomial_text(sum((root - root(*zero)) ** 2 for root in roots), NAMES)
    assert prove(f"{text} >= 10^-{digits}", max_degree=4).verdict != "proved"


@cache
def certificates():
    claims = [("x y + 1 > x + y", "x > 1, y > 1"), ("x + y >= 2", "x y = 1, x >= 0"), ("x = 0", "x^2 + y^2 <= 0")]
    # A maximum degree asks for one identity. On a slow machine a proof in steps might otherwise come first.
    return [prove(*claim, max_degree=8).certificate for claim in claims]


def leaves(node, path=()):
    if isinstance(node, dict | list):
        for key, child in node.items() if isinstance(node, dict) else enumerate(node):
            yield from leaves(child, (*path, str(key)))
    yield ".".join(path), node


def holds(relation, x, y):
    value = sum(Fraction(c) * x**i * y**j for c, (i, j) in relation["polynomial"])
    return {">=": value >= 0, ">": value > 0, "==": value == 0}[relation["sign"]]


def changes(value):
    if isinstance(value, list):
        return [value[1:], value[:-1], value + value[:1], value[::-1]]
    return [value - 1, value + 1] if isinstance(value, int) else [">=", ">", "==", "0", "1", "-1", "1/2"]


def test_a_changed_certificate_is_rejected_or_still_true():
    grid, accepted, rejected = [Fraction(n, 2) for n in range(-4, 6)], 0, 0
    for certificate in certificates():
        for path, value in leaves(document(certificate)):
            for change in changes(value) if "." in path else ():
                changed = edited(certificate, path, change)
                if not verify(changed):
                    rejected += 1
                elif change != value:
                    accepted += 1
                    claim = changed["claim"]
                    feasible = [p for p in itertools.product(grid, grid) if all(holds(r, *p) for r in claim["given"])]
                    assert all(holds(goal, *point) for goal in claim["goals"] for point in feasible), (path, change)
    assert rejected > 10 * accepted > 0
