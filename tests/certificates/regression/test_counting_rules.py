import pytest
from msgspec.structs import replace

from certificates import Certificate, Dataset, Recipe, Term, verify
from certificates.regression.counts import CoverClaim, Recount, ShareClaim

TABLE = {"x": range(10), "batch": list("abbcccdddd")}
DATA = Dataset.from_table(TABLE, Recipe((Term("x"),), batch="batch")).reference
SHARE = ShareClaim(DATA, "3/10", fewest=3, most=7)
COVER = CoverClaim(DATA, "1", groups=(("a", "b"), ("c",)), unexplained=1, overlap=2)


@pytest.mark.parametrize("claim", [SHARE, COVER, CoverClaim(DATA, "1/2", (), unexplained=4, overlap=0)])
def test_true_counts_are_accepted(claim):
    assert verify(Certificate(claim, Recount()), TABLE).reason == ""


@pytest.mark.parametrize(
    ("claim", "reason"),
    [
        (replace(SHARE, fewest=4), "from 3 to 7"),
        (replace(SHARE, most=6), "from 3 to 7"),
        (replace(SHARE, alpha="0"), "alpha must be"),
        (replace(COVER, alpha="2"), "alpha must be"),
        (replace(COVER, overlap=3), "overlap of 2"),
        (replace(COVER, unexplained=0), "leave 1"),
        (replace(COVER, groups=(("a", "b"), ("b",))), "twice"),
        (replace(COVER, groups=(("a", "b"), ("e",))), "not in the data"),
        (replace(SHARE, data=Dataset.from_table(TABLE, Recipe((Term("x"),))).reference), "no batch column"),
    ],
)
def test_false_counts_are_rejected(claim, reason):
    assert reason in verify(Certificate(claim, Recount()), TABLE).reason


def test_a_share_is_printed_exactly_because_a_rounded_one_may_hold_a_batch_more():
    table = {"x": range(3), "batch": list("abc")}
    data = Dataset.from_table(table, DATA.recipe).reference
    outcome = verify(Certificate(ShareClaim(data, "1/3", fewest=1, most=1), Recount()), table)
    assert outcome.valid
    assert outcome.statement.startswith("A share 1/3 of the batches")
    assert verify(Certificate(SHARE, Recount()), TABLE).statement.startswith("A share 0.3 of the batches")
