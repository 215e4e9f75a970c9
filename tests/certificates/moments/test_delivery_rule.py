"""The delivery rule accepts what is true, rejects each broken part, and says no more than it has checked."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from certificates import Dataset, InputError, Recipe, Term, verify
from certificates.moments import Bound, View, known_ranges
from sosproofs import certify_delivery, certify_moments
from tests.editing import document, edited, times


def table(seed):
    rng = np.random.default_rng(seed)
    a, b, count = rng.normal(size=160), rng.normal(size=160), rng.integers(0, 9, 160)
    return {"a": a, "b": a + b, "count": count * 1.0, "one": np.ones(160), "g": np.arange(160) // 5}


OLD, GOOD, BAD = table(0), table(1), table(1)
# Batch 0 breaks the moments, and batches 1, 2 and 3 break a rule each.
BAD["b"][:5] += 40
BAD["one"][5], BAD["count"][10], BAD["a"][15:20] = 2, 0.5, 0.1
NARROW = GOOD | {"b": GOOD["a"] + (GOOD["b"] - GOOD["a"]) / 10}
LACKING = {name: values for name, values in GOOD.items() if name != "b"}
PROVED, REFUTED, FLAT, MISSING = (
    certify_delivery(new, OLD, groups="g").certificate for new in (GOOD, BAD, NARROW, LACKING)
)
BY_ROW = certify_delivery(GOOD, OLD, columns=["a"]).certificate
BOUNDS = PROVED.claim.bounds


def reason(certificate, path, change, data, **reference):
    outcome = verify(edited(certificate, path, change), data, **reference)
    assert not outcome
    return outcome.reason


def place(check, column=None, view=0):
    return next(j for j, b in enumerate(BOUNDS) if (b.view, b.check, b.column) == (view, check, column))


@pytest.mark.parametrize(("certificate", "data"), [(PROVED, GOOD), (REFUTED, BAD), (FLAT, NARROW), (MISSING, LACKING)])
def test_an_untouched_certificate_verifies_on_its_own_tables_only(certificate, data):
    assert verify(certificate, data) and verify(certificate, data, reference=OLD)
    assert "not those of the claim" in verify(certificate, OLD).reason
    assert "The reference is not as the claim records it" in verify(certificate, data, reference=GOOD).reason


def test_the_statement_speaks_of_the_reference_only_if_its_rows_were_checked():
    alone, both = verify(PROVED, GOOD).statement, verify(PROVED, GOOD, reference=OLD).statement
    assert "not shown that the views and the conditions come from it" in alone and "The reference" not in alone
    assert "The reference, of 160 rows" in both and "not shown" not in both


def test_a_forged_reference_is_never_vouched_for():
    """Anyone can put the hash of one table beside the views of another, as a saved reference is only a file."""
    own = certify_delivery(BAD, BAD, groups="g").certificate
    forged = edited(own, "claim.reference.data", document(PROVED)["claim"]["reference"]["data"])
    assert "Its rows were not checked" in verify(forged, BAD).statement
    assert "The reference is not as the claim records it" in verify(forged, BAD, reference=OLD).reason


def test_breaking_a_bound_that_the_reference_breaks_too_is_not_called_a_difference():
    statement = certify_delivery(OLD, OLD, bound=1).statement
    assert statement.startswith("The delivery breaks these of the claim's conditions: in some direction of view 1")
    assert "differ" not in statement


def test_the_statement_says_how_much_is_left_and_which_features_are_bounded():
    statement = verify(REFUTED, BAD).statement
    assert "Without the 4 batches that the claim lists, the delivery has 140 rows" in statement
    assert "View 2 is, for each batch average, 3 linear combinations of 'a', 'b' and 'count'" in statement


@pytest.mark.parametrize(
    "index",
    [place(check, column) for check in ("shift", "least", "most") for column in (None, "b")]
    + [place("moment"), place("most", None, 1), place("most", "a", 1), place("moment", None, 1)],
)
def test_each_bound_is_held_against_the_rows(index):
    value = "3" if BOUNDS[index].check == "least" else "1/10000"
    assert any(
        words in reason(PROVED, f"claim.bounds.{index}.value", value, GOOD)
        for words in ("is not kept", "do not prove the least variance", "below what the squares prove")
    )


@pytest.mark.parametrize(
    ("kept", "words"),
    [("0", "is not kept"), ("1", "keep a relation"), ("2", "not whole"), ("3", "constant in a batch")],
)
def test_each_batch_of_the_quarantine_is_needed(kept, words):
    rest = {"without": sorted({"0", "1", "2", "3"} - {kept}), "rows": 145}
    assert words in reason(REFUTED, "claim.rest", rest, BAD)


@pytest.mark.parametrize("breach", document(REFUTED)["claim"]["breaches"] + document(FLAT)["claim"]["breaches"])
def test_no_breach_is_accepted_of_a_table_that_does_not_commit_it(breach):
    assert "It is not shown of the delivery that" in reason(PROVED, "claim.breaches", [breach], GOOD)


def test_the_tables_above_commit_every_kind_of_breach():
    breaches = REFUTED.claim.breaches + FLAT.claim.breaches
    kinds = {(BOUNDS[b.index].check, BOUNDS[b.index].column is None) for b in breaches if b.check == "bound"}
    assert len(kinds) == 7 and {b.check for b in breaches} == {"relation", "whole", "varying", "bound"}


def test_a_column_that_is_there_is_not_missing():
    assert "that it has no column 'b'" in verify(MISSING, GOOD).reason
    rows = Dataset.from_table(GOOD, MISSING.claim.data.recipe)
    assert "only on the table itself" in verify(MISSING, rows).reason


def test_a_table_that_lacks_a_column_keeps_no_bounds():
    assert "same recipe" in reason(MISSING, "claim.rest", {"without": [], "rows": 160}, LACKING)


@pytest.mark.parametrize(
    ("path", "change", "words"),
    [
        ("claim.rest", None, "says nothing"),
        ("claim.rest.rows", 161, "The rest has 160 rows"),
        ("claim.rest.without", [3], "List batches by label"),
        ("claim.rest.without", ["99"], "not in the data"),
        ("claim.rest.without", ["3", "3"], "twice"),
        ("claim.rest.without", list(map(str, range(32))), "No row is left"),
        ("claim.bounds", lambda bounds: bounds + bounds[:1], "a bound twice"),
        ("claim.bounds.0.view", 2, "a view that is not there"),
        ("claim.bounds.0.column", "z", "does not have"),
        ("claim.bounds.0.column", "one", "that is zero"),
        (f"claim.bounds.{place('moment')}.column", "a", "in every direction"),
        ("claim.breaches", [{"check": "whole", "index": 1}], "does not state"),
        ("claim.breaches", [{"check": "whole", "index": 0}] * 2, "a breach twice"),
        ("claim.breaches", [{"check": "bound", "index": place("most")}], "lacks its direction"),
        ("claim.breaches", [{"check": "bound", "index": place("least"), "direction": ["0"] * 3}], "is zero"),
        ("claim.degree", 8, "below what the squares prove"),
        ("claim.reference.views.0.centre.0", "5", "is not kept"),
        ("claim.reference.views.0.centre", ["0"], "A whitening matrix needs"),
        ("claim.reference.views.0.whitening.0.0", times(9), "is not kept"),
        ("claim.reference.relations.0.weights", ["1"], "weigh each feature"),
        ("claim.reference.whole", ["a"], "not whole"),
        ("claim.reference.data.recipe.batch", "h", "same recipe"),
        ("claim.data.recipe.weights", "one", "only features and a batch column"),
        ("claim.reference.data.recipe.features.1.column", "a", "same name"),
        ("proof.rest", lambda proofs: proofs[1:], "needs a proof"),
        ("proof.rest.0.squares.level", 0, "least variance"),
    ],
)
def test_a_malformed_or_altered_claim_is_rejected(path, change, words):
    assert words in reason(PROVED, path, change, GOOD)


@pytest.mark.parametrize(("index", "value"), [(0, "-1"), (1, "11/10"), (2, "9/10")])
def test_what_is_recorded_of_the_reference_is_checked_on_its_rows(index, value):
    path = f"claim.reference.own.{index}.value"
    assert "The reference is not as" in reason(PROVED, path, value, GOOD, reference=OLD)
    assert verify(edited(PROVED, path, value), GOOD).statement == verify(PROVED, GOOD).statement


@pytest.mark.parametrize(
    ("without", "words"), [([0], "not in"), ([161], "not in"), ([2, 2], "twice"), (["2"], "number")]
)
def test_rows_are_listed_once_each_by_their_numbers(without, words):
    assert words in reason(BY_ROW, "claim.rest.without", without, GOOD)


def test_only_a_delivery_has_a_reference():
    with pytest.raises(InputError, match="names no reference"):
        verify(certify_moments(GOOD).certificate, GOOD, reference=OLD)


ENTRIES = st.fractions(-9, 9, max_denominator=7).filter(bool)


@settings(max_examples=25)
@given(
    arrays(float, st.tuples(st.integers(1, 6), st.just(2)), elements=st.floats(-1e6, 1e6, width=32)),
    st.lists(ENTRIES, min_size=6, max_size=6),
)
def test_the_ranges_hold_the_figures_that_fractions_give(x, entries):
    matrix, centre = np.array(entries[:4]).reshape(2, 2), np.array(entries[4:])
    view = View(False, tuple(tuple(map(str, row)) for row in matrix), tuple(map(str, centre)))
    rows = Dataset.from_table({"a": x[:, 0], "b": x[:, 1]}, Recipe((Term("a"), Term("b"))))
    bounds = [Bound(0, "shift", "0"), Bound(0, "shift", "0", "b"), Bound(0, "most", "0", "b")]
    whole, along, variance = map(known_ranges(rows, [view], bounds).get, bounds)
    z, v = np.array([list(map(Fraction, row)) for row in x.tolist()]) @ matrix - centre, matrix[1]
    mean = z.sum(axis=0) / len(z)
    assert whole[0] ** 2 <= mean @ mean <= whole[1] ** 2
    assert along[0] ** 2 <= (mean @ v) ** 2 / (v @ v) <= along[1] ** 2
    assert variance[0] <= (((z - mean) @ v) ** 2).sum() / len(z) / (v @ v) <= variance[1]
