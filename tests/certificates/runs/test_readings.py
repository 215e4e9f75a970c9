"""From accepted claims to verdicts. The claims here are made up, so that each differs from a fitting one in one way."""

from dataclasses import replace as changed
from fractions import Fraction

import pytest
from msgspec.structs import replace

from certificates import Dataset, InvalidCertificate, Recipe, Term
from certificates.moments import MomentClaim, Points
from certificates.regression import PruningClaim, StabilityClaim
from certificates.regression.counts import CoverClaim, ShareClaim
from certificates.regression.stability import Radius
from certificates.runs.readings import CANDIDATE_READERS, LIST_READERS, TABLE_READERS, Reading, Scope, whitening_of

READERS = TABLE_READERS | CANDIDATE_READERS | LIST_READERS
DATASET = Dataset.from_table({"x": [1, 2, 3, 4], "g": list("ppqq")}, Recipe((Term("x"),), batch="g"))
DATA, FRAME, BATCHES = DATASET.reference, (("1/2",),), ("p", "q")
SCOPE = Scope(DATASET, Fraction(1, 2), 3, ("5",), Fraction(1), BATCHES, FRAME, groups=(BATCHES,))

SECOND = MomentClaim(DATA, Points(BATCHES, FRAME, centre=False), 2, "11/10", floor="4/5")
KURTOSIS = MomentClaim(DATA, SECOND.points, 4, "4", attained="3", whiten=True)
AVERAGES = MomentClaim(DATA, Points(BATCHES, FRAME, ("5",), average=True, centre=False), 6, "7")
SHARE = ShareClaim(DATA, "1/2", fewest=2, most=3)
STABILITY = StabilityClaim(DATA, BATCHES, ("5",), (Radius("9/10", "1", ("1",)),))
PRUNING = PruningClaim(DATA, "1/2", ("5",), ())
COVER = CoverClaim(DATA, "1/2", (BATCHES,), unexplained=0, overlap=1)


def tight(bound):
    return replace(AVERAGES, bound=bound, attained=bound)


@pytest.mark.parametrize(
    ("name", "claims", "threshold", "reading"),
    [
        ("second_moment", [SECOND], "1/5", Reading("proved", 0.2, 0.8, 1.1)),
        ("second_moment", [SECOND], "19/100", Reading("undecided", 0.2, 0.8, 1.1)),
        ("hypercontractivity", [KURTOSIS], 4, Reading("proved", 4, 3, 4)),
        ("hypercontractivity", [KURTOSIS], 3, Reading("undecided", 4, 3, 4)),
        ("hypercontractivity", [KURTOSIS], "29/10", Reading("refuted", 3, 3, 4)),
        ("batch_moment", [AVERAGES], 7, Reading("proved", 7, 0, 7)),
        ("batch_moment", [tight("1/3")], 1, Reading("proved", 0.3333334, 0.3333333, 0.3333334)),
        ("batch_moment", [tight(f"1/{10**320}")], 1, Reading("proved", 1e-300, 0, 1e-300)),
        ("batch_moment", [tight(str(10**400))], 1, Reading("refuted", 1e300, 1e300, None)),
        ("average_moment", [AVERAGES], 13, Reading("undecided", 14, None, 14)),
        ("feature_moment", [replace(KURTOSIS, degree=6), SHARE], 8, Reading("proved", 8, None, 8)),
        ("clean_rows", [SHARE], 2, Reading("proved", 2, 2, 3)),
        ("clean_rows", [SHARE], 3, Reading("undecided", 2, 2, 3)),
        ("clean_rows", [SHARE], 4, Reading("refuted", 3, 2, 3)),
        ("stability", [STABILITY], "9/10", Reading("proved", 0.9)),
        ("stability", [STABILITY], "3/4", Reading("undecided", 0.9)),
        ("pruning", [PRUNING], 0, Reading("proved", 0)),
        ("cover", [COVER], 1, Reading("proved", 0, 1)),
        ("cover", [replace(COVER, unexplained=1, overlap=0)], 1, Reading("undecided", 1, 0)),
    ],
)
def test_a_verdict_changes_exactly_at_its_threshold_and_figures_round_outwards(name, claims, threshold, reading):
    assert READERS[name](claims, Fraction(threshold), SCOPE) == reading


@pytest.mark.parametrize(
    ("name", "claims", "reason"),
    [
        ("stability", [replace(STABILITY, batches=("p",))], "other batches"),
        ("stability", [replace(STABILITY, coefficients=("6",))], "other coefficients"),
        ("stability", [STABILITY, STABILITY], "kind or number"),
        ("pruning", [replace(PRUNING, alpha="1/3")], "another alpha"),
        ("pruning", [replace(PRUNING, coefficients=("6",))], "other coefficients"),
        ("cover", [replace(COVER, alpha="1")], "another alpha"),
        ("clean_rows", [replace(SHARE, alpha="1")], "another alpha"),
        ("batch_moment", [replace(AVERAGES, points=replace(AVERAGES.points, regressor=("6",)))], "other coefficients"),
        ("batch_moment", [replace(AVERAGES, points=replace(AVERAGES.points, centre=True))], "other points"),
        ("batch_moment", [replace(AVERAGES, whiten=True)], "another moment"),
        ("feature_moment", [KURTOSIS, SHARE], "another moment"),
    ],
)
def test_a_claim_about_something_else_gives_no_verdict(name, claims, reason):
    with pytest.raises(InvalidCertificate, match=reason):
        READERS[name](claims, Fraction(1), SCOPE)


def test_only_a_positive_floor_vouches_for_coordinates():
    assert whitening_of([SECOND]) == FRAME
    assert [whitening_of([replace(SECOND, floor=floor)]) for floor in ("0", None)] == [None, None]
    with pytest.raises(InvalidCertificate, match="needs whitened features"):
        READERS["hypercontractivity"]([KURTOSIS], Fraction(1), changed(SCOPE, whitening=None))


@pytest.mark.parametrize(
    ("x", "bound", "vanishes"), [(4, "64/10" + "0" * 11, True), (4, "65/10" + "0" * 11, False), (0, "1", True)]
)
def test_a_relation_vanishes_to_a_millionth_of_its_largest_term(x, bound, vanishes):
    dataset = Dataset.from_table({"x": [x], "g": ["p"]}, Recipe((Term("x"),), batch="g"))
    claims = [MomentClaim(dataset.reference, Points(None, (("2",),), centre=False), 2, bound)]
    scope = Scope(dataset, Fraction(1), 1, ("0",), Fraction(1))
    if vanishes:
        assert READERS["full_rank"](claims, Fraction(0), scope).verdict == "refuted"
    else:
        with pytest.raises(InvalidCertificate, match="does not vanish"):
            READERS["full_rank"](claims, Fraction(0), scope)
