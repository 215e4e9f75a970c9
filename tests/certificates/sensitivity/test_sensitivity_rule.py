"""The sensitivity rule rejects each broken premise, and says what it proved."""

from fractions import Fraction
from pathlib import Path

import pytest

from certificates import Dataset, load, verify
from certificates.sensitivity import losses
from sosproofs_cli.tables import open_table
from tests.editing import document, edited

STORED = Path(__file__).parents[1] / "version_2"
# The first has an absorbed column, weights, joint bounds and branching. The second has radii and a quartic floor.
RANGES, RADII = load(STORED / "sensitivity.json"), load(STORED / "sensitivity-radii.json")
TABLES = {
    id(RANGES): Dataset.from_table(open_table(STORED / "sensitivity.csv"), RANGES.claim.data.recipe),
    id(RADII): Dataset.from_table(open_table(STORED / "sensitivity-radii.csv"), RADII.claim.data.recipe),
}


def place(certificate, wanted):
    """The path of the first case that passes a test."""
    return f"proof.cases.{next(i for i, case in enumerate(document(certificate)['proof']['cases']) if wanted(case))}"


def moved(by):
    return lambda text: str(Fraction(text) + Fraction(by))


BRANCH = place(RANGES, lambda case: case["path"] and case["path"][0][1])
JOINT = place(RANGES, lambda case: case["bounds"][0]["method"]["kind"] == "forms" and not case["path"])
FLOOR = place(RANGES, lambda case: case["curvature"])
QUARTIC = place(RADII, lambda case: case["curvature"] and case["curvature"]["kind"] == "quartic")
UNPROVED = "does not establish"


@pytest.mark.parametrize(
    ("certificate", "path", "change", "reason"),
    [
        (RANGES, "claim.ranges.0.lower", moved("1/10000"), UNPROVED),
        (RANGES, "claim.ranges.1.upper", moved("-1/10000"), UNPROVED),
        (RANGES, "claim.ranges.1.removed", lambda k: k + 1, UNPROVED),
        (RANGES, "claim.ranges.0.column", 1, UNPROVED),
        (RANGES, "claim.ranges.0.column", 9, "not there"),
        (RANGES, "claim.radii", [{"removed": 1, "radius": "1000"}], UNPROVED),
        (RANGES, "claim.data.sha256", "f" * 64, "SHA-256"),
        (RANGES, "claim.fit.weights", [["s5", "1"]], "negative definite"),
        (RANGES, "claim.fit.weights", [["s5", "-1"]], "A weight must be"),
        (RANGES, "claim.fit.weights", lambda weights: weights * 2, "given twice"),
        (RANGES, "claim.fit.batches", ["s5", "s5"], "once each"),
        (RANGES, "claim.fit.batches", ["s5", "nowhere"], "once each"),
        (RANGES, "claim.fit.centre", ["0"], "must have 3"),
        (RANGES, "claim.fit.centre.0", "1/3", "doubles"),
        (RANGES, "claim.fit.omitted", [1], "coefficient 0"),
        (RANGES, "proof.bases.0.absorbed", [1, 1], "some of the fit's"),
        (RANGES, "proof.bases.0.absorbed", [0], "absorbed or omitted"),
        (RANGES, "proof.bases.0.whitening", [[1.0, 0.0]], "wrong shape"),
        (RANGES, "proof.bases.0.whitening", [[0.0, 0.0], [0.0, 1.0]], "negative definite"),
        (RANGES, "proof.bases.0.limit", 2, "than its basis allows"),
        (RANGES, "proof.bases.0.exponent", -1200, "out of range"),
        (RANGES, f"{BRANCH}.bounds", [], UNPROVED),
        (RANGES, f"{BRANCH}.path.0.0", 59, UNPROVED),
        (RANGES, f"{BRANCH}.path.0.0", 60, "once each"),
        (RANGES, f"{BRANCH}.path", lambda path: path * 2, "once each"),
        (RANGES, f"{BRANCH}.basis", 7, "not there"),
        (RANGES, f"{FLOOR}.curvature", None, "needs a bound on the curvature"),
        (RANGES, f"{FLOOR}.removed", 0, "more batches than its case"),
        (RANGES, f"{JOINT}.bounds.0.sign", lambda sign: -sign, UNPROVED),
        (RANGES, f"{JOINT}.bounds.0.multiplier", -1.0, "malformed"),
        (RANGES, f"{JOINT}.bounds.0.regressor", [0.0], "wrong shape"),
        (RANGES, f"{JOINT}.bounds.0.regressor.0", 1e150, "out of range"),
        (RANGES, f"{JOINT}.bounds.0.method.threshold.0.1", 5.0, "symmetric"),
        (RANGES, f"{JOINT}.bounds.0.method.threshold.1.1", 5.0, "negative definite"),
        (RANGES, f"{JOINT}.bounds.0.method.metric", [[0.0] * 3] * 3, "invertible"),
        (RADII, "claim.radii.1.radius", lambda text: str(Fraction(text) * 99 / 100), UNPROVED),
        (RADII, "claim.radii.-1.removed", lambda k: k + 1, UNPROVED),
        (RADII, f"{QUARTIC}.curvature.multiplier", 1e-9, "negative definite"),
        (RADII, f"{QUARTIC}.curvature.linear.spread", lambda rows: rows * 9, "no more rows"),
        (RADII, f"{QUARTIC}.bounds.0.regressor.0", 0.01, "centre as its regressor"),
    ],
)
def test_a_broken_premise_is_rejected_with_its_reason(certificate, path, change, reason):
    assert reason in verify(edited(certificate, path, change), TABLES[id(certificate)]).reason


def test_the_statement_gives_the_conditions_the_ranges_and_the_sign():
    outcome = verify(RANGES, TABLES[id(RANGES)])
    assert outcome.valid and "with the claim's weights on the rows of 1 of the batches" in outcome.statement
    assert "The coefficient of 'x' is from 0.43792 to 0.45908 with 1 removed;" in outcome.statement
    assert "It stays positive unless at least 29 batches are removed." in outcome.statement


def test_a_proof_that_would_take_too_long_is_refused_before_it_is_read():
    long = edited(RANGES, f"{JOINT}.bounds", lambda bounds: bounds * 3000)
    assert "more work than the limit" in verify(long, TABLES[id(RANGES)], budget=0.5).reason


def test_a_table_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(losses, "MAX_ENTRIES", 100)
    assert "too many batches" in verify(RANGES, TABLES[id(RANGES)]).reason


def test_a_table_that_is_read_in_small_parts_gives_the_same_answer(monkeypatch):
    class InParts:
        whole = TABLES[id(RANGES)]
        recipe, reference = whole.recipe, whole.reference

        def map(self, work):
            return (work(self.whole.take(slice(start, start + 7))) for start in range(0, 240, 7))

    monkeypatch.setattr("certificates.sensitivity.enclosure.PIECE_ENTRIES", 200)
    monkeypatch.setattr(losses, "KEPT_ENTRIES", 0)
    assert verify(RANGES, InParts()).valid
