"""The rule rejects each broken premise about tests, kept batches, enumerations, instruments and absorbed effects."""

from fractions import Fraction
from pathlib import Path

import pytest
from msgspec.structs import replace

from certificates import Certificate, Dataset, load, verify
from certificates.sensitivity import crossing, enumeration
from sosproofs_cli.tables import open_table
from tests.editing import document, edited

STORED = Path(__file__).parents[1] / "version_3"
NAMES = TRIED, FLOORED, INSTRUMENT, ABSORBED = "enumeration", "errors", "instrument", "absorbed"
SAMPLES = {name: load(STORED / f"sensitivity-{name}.json") for name in NAMES}
TABLES = {name: open_table(STORED / f"sensitivity-{name}.csv") for name in NAMES}
UNPROVED, UNSETTLED = "does not establish", "does not settle"
OUTCOME, VANISHING = "claim.significance.outcomes.0", "proof.enumeration.vanishing"


def moved(by):
    return lambda text: str(Fraction(text) + Fraction(by))


def without(slope):
    return lambda auxiliaries: [each for each in auxiliaries if each["slope"] != slope]


def with_bounds(cases):
    return [case for case in cases if case["bounds"]]


@pytest.mark.parametrize(
    ("name", "path", "change", "reason"),
    [
        (TRIED, "claim.ranges.0.lower", moved("1/10000"), UNPROVED),
        (TRIED, "claim.ranges.1.upper", moved("-1/10000"), UNPROVED),
        (TRIED, "claim.ranges.0.removed", 2, UNPROVED),
        (TRIED, "claim.ranges.0.column", 1, UNPROVED),
        (TRIED, "claim.kept", [], UNPROVED),
        (TRIED, "claim.kept", ["6", "6"], "once each"),
        (TRIED, "claim.kept", ["nowhere"], "once each"),
        (TRIED, f"{OUTCOME}.removed", lambda k: k + 1, UNSETTLED),
        (TRIED, f"{OUTCOME}.significant", False, UNSETTLED),
        (TRIED, f"{OUTCOME}.column", 1, UNSETTLED),
        (TRIED, f"{OUTCOME}.column", 9, "not there"),
        (TRIED, "claim.significance.level", "1/20", UNSETTLED),
        (TRIED, "claim.significance.level", "1", "between 0 and 1"),
        (TRIED, "claim.significance.errors", "jackknife", "malformed"),
        (TRIED, "proof.enumeration.removed", 1, UNPROVED),
        (TRIED, "proof.enumeration.removed", 7, "more batches than there are"),
        (TRIED, "proof.enumeration.columns", [1], UNPROVED),
        (TRIED, "proof.enumeration.columns", [0, 9], "not fitted"),
        (TRIED, VANISHING, [], UNPROVED),
        (TRIED, VANISHING, [[[2, 1]]], UNPROVED),
        (TRIED, VANISHING, [[[1, 1]], [[1, -1]]], "independent"),
        (TRIED, VANISHING, [[[1, 1]], [[1, 1], [2, 1]]], "independent"),
        (TRIED, VANISHING, [[[1, 1], [1, -1]]], "once each"),
        (TRIED, VANISHING, [[[9, 1]]], "exogenous columns"),
        (TRIED, "claim.data.recipe.effects", ["t", "g"], "lacks some of its indicators"),
        (TRIED, "claim.data.recipe.effects", ["t", "w"], "lack a fixed effect's groups"),
        (FLOORED, f"{OUTCOME}.removed", 8, UNSETTLED),
        (FLOORED, f"{OUTCOME}.significant", False, UNSETTLED),
        (FLOORED, "claim.significance.outcomes.1.significant", True, UNSETTLED),
        (FLOORED, "claim.significance.level", "1/2", UNSETTLED),
        (FLOORED, "claim.significance.level", "1/" + "1" + "0" * 20, UNSETTLED),
        (FLOORED, "claim.ranges", [], UNSETTLED),
        (FLOORED, "proof.cases", with_bounds, UNSETTLED),
        (FLOORED, "proof.cases.-1.removed", 0, UNSETTLED),
        (FLOORED, "proof.cases.-1.path", [[7, False]], UNSETTLED),
        (FLOORED, "proof.cases.-1.curvature", None, "needs a bound on the curvature"),
        (FLOORED, "proof.cases.0.path", [[4, True]], "once each"),
        (INSTRUMENT, "claim.ranges.0.lower", moved("1/1000"), UNPROVED),
        (INSTRUMENT, "claim.ranges.0.upper", moved("-1/1000"), UNPROVED),
        (INSTRUMENT, "claim.ranges.-1.upper", moved("-1/1000"), UNPROVED),
        (INSTRUMENT, "claim.ranges.1.removed", lambda k: k + 1, UNPROVED),
        (INSTRUMENT, "claim.radii", [{"removed": 1, "radius": "1000"}], UNPROVED),
        (INSTRUMENT, "claim.data.recipe.endogenous", ["c"], "negative definite"),
        (INSTRUMENT, "claim.data.recipe.endogenous", ["x", "c"], "fewer instruments"),
        (INSTRUMENT, "claim.data.recipe.instruments", ["y"], "SHA-256"),
        (INSTRUMENT, f"{OUTCOME}.removed", lambda k: k + 1, UNSETTLED),
        (INSTRUMENT, f"{OUTCOME}.column", 1, UNSETTLED),
        (INSTRUMENT, f"{OUTCOME}.significant", False, UNSETTLED),
        (INSTRUMENT, "proof.auxiliaries", without(None), UNPROVED),
        (INSTRUMENT, "proof.auxiliaries", without(0), UNPROVED),
        (INSTRUMENT, "proof.auxiliaries.0.cases", with_bounds, UNSETTLED),
        (INSTRUMENT, "proof.auxiliaries.0.centre", [0.0], "wrong length"),
        (INSTRUMENT, "proof.auxiliaries.2.slope", 0.5, UNPROVED),
        (ABSORBED, "claim.ranges.0.lower", moved("1/1000"), UNPROVED),
        (ABSORBED, "claim.radii", [{"removed": 1, "radius": "1000"}], UNPROVED),
        (ABSORBED, "claim.data.recipe.absorbed", [["g"]], "SHA-256"),
        (ABSORBED, "claim.data.recipe.intercept", True, "no intercept"),
        (ABSORBED, "proof.bases.0.limit", 0, "must have a limit"),
        (ABSORBED, "proof.bases.0.limit", 1, "than its basis allows"),
        (ABSORBED, "proof.bases.0.limit", 19, "too much of a fixed effect"),
    ],
)
def test_a_broken_premise_is_rejected_with_its_reason(name, path, change, reason):
    assert reason in verify(edited(SAMPLES[name], path, change), TABLES[name]).reason


def test_least_squares_and_two_stages_do_not_lend_each_other_their_proofs():
    plain, instrumented = SAMPLES[FLOORED], SAMPLES[INSTRUMENT]
    assert "through auxiliary fits" in verify(Certificate(instrumented.claim, plain.proof), TABLES[INSTRUMENT]).reason
    assert "one instrument" in verify(Certificate(plain.claim, instrumented.proof), TABLES[FLOORED]).reason


def test_another_rule_refuses_a_recipe_whose_effects_it_would_ignore():
    radii = document(load(STORED.with_name("version_2") / "least-squares.json"))
    radii["claim"]["data"] = document(SAMPLES[ABSORBED])["claim"]["data"]
    assert "instruments or absorbed effects" in verify(radii, TABLES[ABSORBED]).reason


def test_clustered_errors_need_batches():
    claim = SAMPLES[FLOORED].claim
    rows = Dataset.from_table(TABLES[FLOORED], replace(claim.data.recipe, batch=None))
    by_row = replace(claim, data=rows.reference, ranges=(), kept=())
    proof = replace(SAMPLES[TRIED].proof, enumeration=replace(SAMPLES[TRIED].proof.enumeration, removed=1))
    assert "need a batch column" in verify(Certificate(by_row, proof), rows).reason


def test_an_enumeration_past_the_budget_is_refused_before_it_starts():
    order = {"removed": 15, "columns": [0], "vanishing": []}
    endless = edited(SAMPLES[INSTRUMENT], "proof.enumeration", order)
    assert "more work than the limit" in verify(endless, TABLES[INSTRUMENT]).reason


@pytest.mark.parametrize(
    ("name", "module", "limit", "reason"),
    [(TRIED, enumeration, "MAX_ENTRIES", "too large for an enumeration"), (ABSORBED, crossing, "MAX_LEVELS", "levels")],
)
def test_a_table_past_a_limit_is_refused(name, module, limit, reason, monkeypatch):
    monkeypatch.setattr(module, limit, 3)
    assert reason in verify(SAMPLES[name], TABLES[name]).reason


def test_the_statement_gives_every_condition():
    tried, instrument, absorbed = (verify(SAMPLES[n], TABLES[n]).statement for n in (TRIED, INSTRUMENT, ABSORBED))
    assert tried.startswith("Whichever batches other than '6' are removed")
    assert "clustered by batch (counting the fixed effects for 'g' and 't' as fixest does)" in tried
    assert "two-stage least-squares" in instrument and "'x' instrumented by 'z'" in instrument
    assert "robust standard errors, the coefficient of 'x' has a p-value below 0.05 unless at least 5" in instrument
    assert "with fixed effects for 'g' and 't'" in absorbed
