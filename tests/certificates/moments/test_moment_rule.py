"""The moment rule accepts what is true, and rejects each broken premise."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from certificates import Dataset, InputError, Recipe, Term, verify
from certificates.moments import Points
from certificates.moments.gram import Gram, Squares
from sosproofs import certify_moments
from sosproofs.moments import certify_points
from tests.editing import edited, times

X = np.random.default_rng(0).laplace(size=(60, 3))
TABLE = {"a": X[:, 0], "b": X[:, 1], "y": X[:, 2], "g": np.arange(60) // 4}
DATA = Dataset.from_table(TABLE, Recipe((Term("a"), Term("b")), target="y", batch="g"))
PLAIN = certify_points(DATA, Points(), 4).certificate
WHITE = certify_points(DATA, Points(), 4, whiten=True).certificate
FLOOR = certify_points(DATA, Points(), 2, floor=True).certificate
SCORES = certify_points(DATA, Points(tuple("01234"), regressor=("1", "1/3"), average=True), 4).certificate

POINTS = arrays(float, st.tuples(st.integers(1, 8), st.integers(1, 3)), elements=st.floats(-1e3, 1e3, width=32))


def exact_moment(points, direction, degree):
    v = np.array([Fraction(entry) for entry in direction])
    along = np.array([[Fraction(entry) for entry in row] for row in points.tolist()]) @ v
    return ((along - along.sum() / len(along)) ** degree).sum() / len(along) / (v @ v) ** (degree // 2)


@pytest.mark.parametrize("certificate", [PLAIN, WHITE, FLOOR, SCORES])
def test_an_untouched_certificate_verifies_from_the_table(certificate):
    assert verify(certificate, TABLE).valid


@settings(max_examples=60)
@given(POINTS, st.sampled_from([2, 4, 6]), st.lists(st.integers(-9, 9), min_size=3, max_size=3))
def test_no_bound_below_the_moment_in_any_direction_is_accepted(points, degree, entries):
    found = certify_moments(points, degree)
    assert exact_moment(points, found.witness, degree) >= Fraction(found.lower)
    for direction in (found.witness, entries[: points.shape[1]]):
        if any(direction):
            moment = exact_moment(points, direction, degree)
            assert moment <= Fraction(found.upper)
            just_below = moment * (1 - Fraction(1, 10**30)) - Fraction(1, 10**900)
            assert not verify(edited(found.certificate, "claim.bound", str(just_below)), points)


@settings(max_examples=80)
@given(POINTS, st.integers(1, 3), st.data())
def test_no_squares_at_all_prove_a_false_ceiling_or_floor(points, k, draw):
    recipe = Recipe(tuple(Term(f"x{j}") for j in range(points.shape[1])))
    kept = draw.draw(st.integers(1, k))
    gram = Gram.of_powers(Points().cloud(Dataset.from_table(points, recipe)), k, kept)
    entry = st.integers(-(2**23), 2**23)
    factor = [draw.draw(st.lists(entry, min_size=i + 1, max_size=i + 1)) for i in range(gram.basis.side)]
    squares = Squares(draw.draw(st.integers(0, 62)), draw.draw(st.integers(0, 2**52)), factor)
    moment = exact_moment(points, certify_moments(points, 2 * k).witness, 2 * k)
    assert gram.ceiling(squares) >= moment
    assert kept < k or gram.floor(squares) <= moment


@pytest.mark.parametrize(
    ("certificate", "path", "change", "reason"),
    [
        (PLAIN, "claim.bound", times("9/10"), "below what the squares prove"),
        (PLAIN, "claim.bound", "1.5", "not a rational"),
        (PLAIN, "claim.attained", times("101/100"), "reaches only"),
        (PLAIN, "claim.attained", None, "goes with a direction"),
        (PLAIN, "claim.degree", 3, "multiple of 2"),
        (PLAIN, "claim.degree", 2, "higher degree"),
        (PLAIN, "claim.degree", 6, "below what the squares prove"),
        (PLAIN, "claim.degree", 10**9, "<= 64"),
        (PLAIN, "claim.floor", "0", "unwhitened second moments"),
        (PLAIN, "claim.whiten", True, "has a whitening matrix"),
        (PLAIN, "claim.points.average", True, "reaches only"),
        (PLAIN, "claim.data.rows", 59, "about 59 rows"),
        (PLAIN, "claim.data.sha256", "0" * 64, "SHA-256"),
        (PLAIN, "claim.data.recipe.features", lambda terms: terms[::-1], "SHA-256"),
        (PLAIN, "claim.data.recipe.features", [], "no features"),
        (PLAIN, "claim.data.recipe.features.0.column", "z", "no column 'z'"),
        (PLAIN, "claim.points.transform", [["1", "0"]], "must have 2 rows"),
        (PLAIN, "claim.points.transform", [["1", "0"], ["1"]], "of one length"),
        (PLAIN, "claim.points.transform", [["1"] * 1000] * 2, "limit of 6000"),
        (PLAIN, "proof.direction", ["0", "0"], "direction is zero"),
        (PLAIN, "proof.direction", ["1"], "must have 2 rows"),
        (PLAIN, "proof.ceiling.level", 0, "below what the squares prove"),
        (PLAIN, "proof.ceiling.shift", -1, ">= 0"),
        (PLAIN, "proof.ceiling.factor", lambda rows: rows[:-1], "triangle of 3 rows"),
        (PLAIN, "proof.ceiling.factor.1", lambda row: [*row, 0], "triangle of 3 rows"),
        (PLAIN, "proof.ceiling.factor.1", [2**26, 2**26], "longer than 2^26"),
        (PLAIN, "proof.ceiling.factor.0", [2**27], "<= 67108864"),
        (PLAIN, "proof.ceiling.factor.0", [0.5], "Expected `int`"),
        (WHITE, "claim.bound", times("9/10"), "below what the squares prove"),
        (WHITE, "claim.attained", times("101/100"), "reaches only"),
        (WHITE, "proof.floor", None, "has floor squares"),
        (WHITE, "proof.whitening", [["1", "1"], ["0", "0"]], "invertible"),
        (WHITE, "proof.whitening", [["1"], ["0"]], "must be square"),
        (FLOOR, "claim.floor", times("101/100"), "floor of only"),
        (FLOOR, "proof.floor.factor", [[1]], "triangle of 2 rows"),
        (SCORES, "claim.points.batches", ["0", "0"], "twice"),
        (SCORES, "claim.points.batches", ["absent"], "not in the data"),
        (SCORES, "claim.points.batches", [], "at least one row"),
        (SCORES, "claim.points.regressor", ["1"], "must have 2 rows"),
        (SCORES, "claim.points.regressor.0", "50", "below what the squares prove"),
    ],
)
def test_a_broken_premise_is_rejected_with_its_reason(certificate, path, change, reason):
    outcome = verify(edited(certificate, path, change), TABLE)
    assert not outcome.valid
    assert reason in outcome.reason


@pytest.mark.parametrize(
    ("path", "change", "reason"),
    [("claim.points.average", True, "no batch column"), ("claim.points.regressor", ["1"] * 3, "needs a target")],
)
def test_points_need_their_columns_in_the_recipe(path, change, reason):
    assert reason in verify(edited(certify_moments(X).certificate, path, change), X).reason


def test_a_whitened_direction_must_have_some_variance():
    flat = {"a": [1.0, 2.0, 4.0], "b": [1.0, 2.0, 4.0], "y": [0.0] * 3, "g": list("pqr")}
    reference = Dataset.from_table(flat, DATA.recipe).reference
    forged = edited(WHITE, "proof.direction", ["1", "-1"])
    forged["claim"]["data"] |= {"rows": 3, "sha256": reference.sha256}
    assert "do not vary" in verify(forged, flat).reason


def test_the_last_bit_of_one_number_invalidates_the_certificate():
    changed = TABLE | {"y": np.append(X[:-1, 2], np.nextafter(X[-1, 2], 9))}
    assert "not those of the claim" in verify(PLAIN, changed).reason


def test_a_claim_about_data_needs_the_data():
    with pytest.raises(InputError, match="--data"):
        verify(PLAIN)


def test_the_statement_comes_from_the_claim_and_rounds_to_the_safe_side():
    statement = verify(edited(SCORES, "claim.bound", "1000/3"), TABLE).statement
    assert "mean((v.p)^4) <= 333.3334" in statement
    assert "the mean of x (y - c.x) in a batch" in statement
    assert "the 5 batches" in statement
