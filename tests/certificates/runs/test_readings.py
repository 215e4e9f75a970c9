"""From accepted claims to verdicts. The claims here are made up, so that each differs from a fitting one in one way."""

from dataclasses import replace as changed
from fractions import Fraction

import pytest
from msgspec.structs import replace

from certificates import Dataset, InvalidCertificate, Recipe, Term
from certificates.legacy import version_1
from certificates.legacy.stability import Radius, StabilityClaim
from certificates.moments import MomentClaim, Points
from certificates.regression import CoverClaim, FitClaim, PruningClaim, RankClaim, ShareClaim
from certificates.runs import CANDIDATE_READERS, LIST_READERS, TABLE_READERS, Judgement, Scope, whitening_of
from certificates.runs.readings import _groupings
from certificates.runs.scope import ProvedWhitening

OLD = {f"old {name}": reader for name, reader in version_1.CANDIDATE_READERS.items()}
READERS = TABLE_READERS | CANDIDATE_READERS | LIST_READERS | OLD
DATASET = Dataset.from_table({"x": [1, 2, 3, 4], "g": list("ppqq")}, Recipe((Term("x"),), batch="g"))
DATA, FRAME, BATCHES = DATASET.reference, (("1/2",),), ("p", "q")
SCOPE = Scope(
    DATASET,
    Fraction(1, 2),
    3,
    ("5",),
    Fraction(1),
    BATCHES,
    ProvedWhitening(FRAME, Fraction(1), Fraction(1), True),
    groups=(BATCHES,),
)

RANK = RankClaim(DATA, BATCHES, (), FRAME, "1/5")
FIT = FitClaim(DATA, BATCHES, ("5",), "1/4", "1", agrees=True)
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
        ("old second_moment", [SECOND], "1/5", Judgement("proved", 0.2, 0.8, 1.1)),
        ("old second_moment", [SECOND], "19/100", Judgement("undecided", 0.2, 0.8, 1.1)),
        ("second_moment", [RANK], 1, Judgement("proved", 1)),
        ("second_moment", [replace(RANK, relations=((0,),))], 1, Judgement("refuted", 0)),
        ("least_squares", [FIT], 0, Judgement("proved", 0.25)),
        ("least_squares", [replace(FIT, agrees=False)], 0, Judgement("refuted", 0.25)),
        ("hypercontractivity", [KURTOSIS], 4, Judgement("proved", 4, 3, 4)),
        ("hypercontractivity", [KURTOSIS], 3, Judgement("undecided", 4, 3, 4)),
        ("hypercontractivity", [KURTOSIS], "29/10", Judgement("refuted", 3, 3, 4)),
        ("batch_moment", [AVERAGES], 7, Judgement("proved", 7, 0, 7)),
        ("batch_moment", [tight("1/3")], 1, Judgement("proved", 0.3333334, 0.3333333, 0.3333334)),
        ("batch_moment", [tight(f"1/{10**320}")], 1, Judgement("proved", 1e-300, 0, 1e-300)),
        ("batch_moment", [tight(str(10**400))], 1, Judgement("refuted", 1e300, 1e300, None)),
        ("average_moment", [AVERAGES], 13, Judgement("undecided", 14, None, 14)),
        ("feature_moment", [replace(KURTOSIS, degree=6), SHARE], 8, Judgement("proved", 8, None, 8)),
        ("clean_rows", [SHARE], 2, Judgement("proved", 2, 2, 3)),
        ("clean_rows", [SHARE], 3, Judgement("undecided", 2, 2, 3)),
        ("clean_rows", [SHARE], 4, Judgement("refuted", 3, 2, 3)),
        ("old stability", [STABILITY], "9/10", Judgement("proved", 0.9)),
        ("old stability", [STABILITY], "3/4", Judgement("undecided", 0.9)),
        ("pruning", [PRUNING], 0, Judgement("proved", 0)),
        ("cover", [COVER], 1, Judgement("proved", 0, 1)),
        ("cover", [replace(COVER, unexplained=1, overlap=0)], 1, Judgement("undecided", 1, 0)),
    ],
)
def test_a_verdict_changes_exactly_at_its_threshold_and_figures_round_outwards(name, claims, threshold, reading):
    assert READERS[name](claims, Fraction(threshold), SCOPE) == reading


@pytest.mark.parametrize(
    ("name", "claims", "reason"),
    [
        ("old stability", [replace(STABILITY, batches=("p",))], "other batches"),
        ("old stability", [replace(STABILITY, coefficients=("6",))], "other coefficients"),
        ("old stability", [STABILITY, STABILITY], "kind or number"),
        ("second_moment", [replace(RANK, batches=None)], "other batches"),
        ("second_moment", [SECOND], "kind or number"),
        ("least_squares", [replace(FIT, batches=("p",))], "other batches"),
        ("least_squares", [replace(FIT, coefficients=("6",))], "other coefficients"),
        ("least_squares", [replace(FIT, weights={"p": "1/2"})], "other weights"),
        ("least_squares", [replace(FIT, aliased=(0,))], "other columns"),
        ("independent_rows_bound", [AVERAGES, AVERAGES], "other points"),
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
    assert version_1.whitening_of([SECOND]).matrix == FRAME
    assert [version_1.whitening_of([replace(SECOND, floor=floor)]) for floor in ("0", None)] == [None, None]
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
        assert READERS["old second_moment"](claims, Fraction(0), scope).verdict == "refuted"
    else:
        with pytest.raises(InvalidCertificate, match="does not vanish"):
            READERS["old second_moment"](claims, Fraction(0), scope)


def test_coordinates_are_trusted_only_as_far_as_their_claim_goes():
    assert whitening_of([RANK]) == ProvedWhitening(FRAME, Fraction(4, 5), Fraction(6, 5), complete=True)
    assert whitening_of([replace(RANK, distortion="1")]) is None
    stretched = changed(SCOPE, whitening=ProvedWhitening(FRAME, Fraction(1, 2), Fraction(2), complete=True))
    assert READERS["batch_moment"]([tight("8")], Fraction(9), stretched) == Judgement("undecided", 64, 1, 64)


def test_a_bound_that_leaves_out_a_direction_can_refute_but_cannot_prove():
    partial = changed(SCOPE, whitening=changed(SCOPE.whitening, complete=False))
    readings = [READERS["hypercontractivity"]([KURTOSIS], Fraction(threshold), partial) for threshold in (2, 9)]
    assert [reading.verdict for reading in readings] == ["refuted", "undecided"]
    assert all("within only 1 direction" in reading.statement for reading in readings)


def test_the_groupings_are_the_associated_stirling_numbers():
    assert [_groupings(8, groups) for groups in range(1, 6)] == [1, 119, 490, 105, 0]
