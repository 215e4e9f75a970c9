"""Exact sums of products, and the two rules that rest on them."""

from contextlib import nullcontext
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from certificates import Certificate, Dataset, InvalidCertificate, Recipe, Term, verify
from certificates.moments.limbs import floor_roots
from certificates.regression import (
    FitClaim,
    RankClaim,
    Recount,
    cross_products,
    exact_gram,
    fraction,
    relations_of,
    submatrix,
)
from tests.editing import edited

# With the weight 1/2 on batch q, least squares of y on a and the intercept is y = 2 a + 1/2.
TABLE = {"a": [0, 0, 1, 1, 5], "twice": [0, 0, 2, 2, 9], "y": [0, 1, 2, 3, 0], "g": list("ppqqr")}
DATA = Dataset.from_table(TABLE, Recipe((Term("a"), Term("twice")), True, "y", "g"))
FRAME = (("2", "0"), ("0", "0"), ("-1", "1"))
RANK = Certificate(RankClaim(DATA.reference, ("p", "q"), ((0, 1),), FRAME, "0"), Recount())
FIT = Certificate(
    FitClaim(DATA.reference, ("p", "q"), ("2", "0", "1/2"), "0", "0", True, {"q": "1/2"}, (1,)), Recount()
)


@given(st.lists(st.tuples(*[st.floats(allow_nan=False, allow_infinity=False) | st.floats(-2, 2)] * 2), min_size=1))
def test_the_gram_matrix_of_any_doubles_is_exact(rows):
    exact = np.vectorize(Fraction, otypes=[object])(np.array(rows))
    found = [[Fraction(int(entry.p), int(entry.q)) for entry in row] for row in exact_gram(np.array(rows)).tolist()]
    assert found == (exact.T @ exact).tolist()


def test_the_fullest_slices_of_the_longest_block_are_not_rounded():
    assert exact_gram(np.full((70_001, 1), 2.0**53 - 1))[0, 0] == 70_001 * (2**53 - 1) ** 2


def test_integer_roots_are_exact_beside_the_largest_squares():
    roots = np.array([1, 2**26 + 1, 2**31 - 1, 2**31])
    assert floor_roots(roots**2).tolist() == roots.tolist() == (floor_roots(roots**2 - 1) + 1).tolist()


def test_one_bit_in_one_row_decides_the_rank():
    start = np.arange(50) * 2.0**40
    for step, relations in ((0, ((2, 0, 1),)), (2.0**-7, ())):
        end = start + 7 + step * (np.arange(50) == 49)
        data = Dataset.from_table({"start": start, "end": end}, Recipe((Term("start"), Term("end")), intercept=True))
        assert relations_of(data, None) == relations


def test_the_statements_give_every_condition():
    assert "rank 2: 'twice' is exactly a multiple of 'a'" in verify(RANK, TABLE).statement
    statement = verify(FIT, TABLE).statement
    assert "predict as least squares does on these 2 batches" in statement
    assert "weights of 1 batch) and 'twice' left out" in statement
    assert verify(RANK, TABLE).valid and verify(FIT, TABLE).valid


def test_nearly_collinear_coefficients_are_said_only_to_predict_as_least_squares_does():
    a = np.arange(8.0)
    table = {"a": a, "b": a + 2.0**-30 * (-1) ** a, "y": a + [1, 1, -1, -1] * 2, "g": list("ppppqqqq")}
    data = Dataset.from_table(table, Recipe((Term("a"), Term("b")), False, "y", "g"))
    fit = cross_products(data, None)
    exact = submatrix(fit, [0, 1], [0, 1]).solve(submatrix(fit, [0, 1], [2])).entries()
    claimed = [float(fraction(value) + move) for value, move in zip(exact, (-400, 400), strict=True)]
    claim = FitClaim.of(data, ("p", "q"), tuple(str(Fraction(value)) for value in claimed), (), ())
    statement = verify(Certificate(claim, Recount()), table).statement
    assert claim.agrees and "predict as least squares does" in statement and "is within 400" in statement
    assert "rounding" not in statement


@pytest.mark.parametrize(("copy", "valid"), [(0.1, True), (None, False)])
def test_a_column_may_be_left_out_only_if_the_others_give_it(copy, valid):
    a = 1.7e9 + np.arange(12.0)
    table = {"a": a, "c": a + np.arange(12) % 3 if copy is None else copy * a, "y": a % 5, "g": ["p"] * 12}
    data = Dataset.from_table(table, Recipe((Term("a"), Term("c")), True, "y", "g"))
    with nullcontext() if valid else pytest.raises(InvalidCertificate, match="must have the design's rank"):
        FitClaim.of(data, ("p",), ("0", "0", "0"), (), (1,))


def test_the_distance_is_a_weighted_root_mean_square():
    claim = FitClaim.of(DATA, ("p", "q"), ("5", "0", "1/2"), (("q", "1/2"),), (1,))
    assert (float(Fraction(claim.distance)), claim.error, claim.agrees) == (1.733, "3", False)
    assert "do not predict as least squares does" in verify(Certificate(claim, Recount()), TABLE).statement


@pytest.mark.parametrize(("power", "agrees"), [(20, False), (21, True)])
def test_coefficients_agree_up_to_a_millionth_of_the_residuals(power, agrees):
    assert (
        FitClaim.of(DATA, ("p", "q"), ("2", "0", str(Fraction(1, 2) + Fraction(1, 2**power))), (), (1,)).agrees
        == agrees
    )


@pytest.mark.parametrize(
    ("certificate", "path", "change", "reason"),
    [
        (RANK, "claim.relations", [], "other relations"),
        (RANK, "claim.relations", [[1, 0]], "other relations"),
        (RANK, "claim.relations", [[900, 901]], "other relations"),
        (RANK, "claim.batches", None, "other relations"),
        (RANK, "claim.batches", ["p", "p"], "twice"),
        (RANK, "claim.batches", [], "at least one row"),
        (RANK, "claim.distortion", None, "goes with"),
        (RANK, "claim.transform.0.0", "17/8", "distortion may be"),
        (RANK, "claim.transform.1.0", "1/3", "power of 2"),
        (RANK, "claim.transform", [["1"]], "a row for each column"),
        (RANK, "claim.transform.0", ["1"], "one length"),
        (FIT, "claim.coefficients.0", "3", "predictions differ"),
        (FIT, "claim.coefficients", ["2"], "one coefficient for each"),
        (FIT, "claim.coefficients.1", "1", "coefficient 0"),
        (FIT, "claim.distance", "1", "predictions differ"),
        (FIT, "claim.error", "1", "coefficients differ"),
        (FIT, "claim.agrees", False, "agree with"),
        (FIT, "claim.aliased", [], "no single answer"),
        (FIT, "claim.aliased", [1, 7], "in order"),
        (FIT, "claim.batches", ["p", "q", "r"], "must have the design's rank"),
        (FIT, "claim.batches", ["p", "q", "s"], "not in the data"),
        (FIT, "claim.weights", {"r": "1/2"}, "not among"),
        (FIT, "claim.weights", {"q": "-1"}, "above 0"),
        (FIT, "claim.data.sha256", "a" * 64, "SHA-256"),
    ],
)
def test_a_broken_premise_is_rejected_with_its_reason(certificate, path, change, reason):
    assert reason in verify(edited(certificate, path, change), TABLE).reason
