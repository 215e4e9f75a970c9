"""The rule for the clean fit rejects each broken premise, and says what it proved."""

import itertools
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from certificates import Dataset, load, verify
from certificates.clean_fit import fewest_fitted
from sosproofs_cli.tables import open_table
from tests.editing import document, edited

STORED = Path(__file__).parents[1] / "version_3"
# The first has a shrunk batch that is excluded, and cells. The second leaves a column free. The third has a split.
ONE, FREE, UNION, NONE = NAMES = ("clean-fit", "clean-fit-free", "clean-fit-union", "clean-fit-refuted")
PROOFS = {name: load(STORED / f"{name}.json") for name in NAMES}
TABLES = {
    name: Dataset.from_table(open_table(STORED / f"{name}.csv"), PROOFS[name].claim.data.recipe) for name in NAMES
}
CHAIN, CELLS, PLACE = "proof.chains.0", "proof.chains.0.cells", "proof.chains.0.coordinates"
FIRST, LAST = f"{CHAIN}.stages.0.steps.0", f"{CHAIN}.stages.-1"
UNPROVED, UNBOUNDED, NOT_EMPTY = "does not establish", "negative definite", "said to be empty is not shown"


def moved(by):
    return lambda text: str(Fraction(text) + Fraction(by))


def without_discounts(kind):
    return lambda stages: [stage | {"discounts": stage["discounts"] | {kind: []}} for stage in stages]


FORGERIES = [
    (ONE, "claim.regions.0.0.lower", moved("1/100"), UNPROVED),
    (ONE, "claim.regions.0.1.upper", moved("-1/100"), UNPROVED),
    (ONE, "claim.regions.0.0.column", 2, "not there"),
    (ONE, "claim.regions", [], "region that is not there"),
    (ONE, "claim.least", 10, UNBOUNDED),
    (ONE, "claim.least", 17, "more clean batches than there are"),
    (ONE, "claim.sigma", "111/100", NOT_EMPTY),
    (ONE, "claim.sigma", "-11/10", "0 or more"),
    (ONE, "claim.omitted", [1], "coefficient 0"),
    (ONE, "claim.data.sha256", "f" * 64, "SHA-256"),
    (ONE, "proof.chains", [], "one chain for each case"),
    (ONE, f"{CHAIN}.region", None, "not shown to be impossible"),
    (ONE, f"{PLACE}.order", [0, 0], "each column of the fit once"),
    (ONE, f"{PLACE}.whitening.0.1", 1.0, "lower triangular"),
    (ONE, f"{PLACE}.whitening.1.1", 0.0, "lower triangular"),
    (ONE, f"{PLACE}.shrunk", [[16, 1]], "unknown"),
    (ONE, f"{PLACE}.shrunk", [[15, 1200]], "more than doubles can hold"),
    (ONE, f"{FIRST}.share", 0.25, "shrunk"),
    (ONE, f"{FIRST}.mirror.0.0", 1.0, "shrunk"),
    (ONE, f"{CHAIN}.stages", lambda stages: stages[:1], "shrunk"),
    (ONE, f"{CHAIN}.stages.1.excluded.0.0", 3, "not shown to fit too badly"),
    (ONE, f"{CHAIN}.stages.1.excluded", lambda pairs: pairs * 2, "listed twice"),
    (ONE, f"{CHAIN}.stages.1.excluded.0.1", -1.0, "malformed"),
    (ONE, f"{LAST}.steps.0.share", 0.6, "malformed"),
    (ONE, f"{LAST}.steps.0.in_total", -1.0, "malformed"),
    (ONE, f"{LAST}.steps.0.in_batches", -1.0, "malformed"),
    (ONE, f"{LAST}.steps.0.mirror", [[0.0]], "wrong shape"),
    (ONE, f"{LAST}.steps.0.threshold", {"kind": "forms", "threshold": [], "metric": [[1.0]] * 2}, "too few or too"),
    (ONE, f"{LAST}.steps.1.threshold.threshold.0.1", 7.0, "symmetric"),
    (ONE, f"{LAST}.steps.1.threshold.threshold.1.1", 1e4, UNBOUNDED),
    (ONE, f"{LAST}.discounts.inside.0.1", -1.0, "malformed"),
    (ONE, f"{LAST}.discounts.nearer", [[0, 0, 1.0]], "neighbourhood that is not there"),
    (ONE, CELLS, None, UNPROVED),
    (ONE, f"{CELLS}.empty", lambda cells: cells[:1], UNPROVED),
    (ONE, f"{CELLS}.empty.0.0", 10_000, "is not there"),
    (ONE, f"{CELLS}.empty.0.1", [0.6, 0.0, 0.0], "at most 1/2"),
    (ONE, f"{CELLS}.empty.0.1", [0.5, 0.0, 0.0], NOT_EMPTY),
    (ONE, f"{CELLS}.empty.0.1", [0.0], "wrong shape"),
    (ONE, f"{CELLS}.cuts.0", [0, 0], "no width"),
    (ONE, f"{CELLS}.cuts.0", [5, 1], "cell or an axis that is not there"),
    (ONE, f"{CELLS}.cuts.0", [0, 3], "cell or an axis that is not there"),
    (ONE, f"{CELLS}.frame.0.0", -1.0, "begin with 1"),
    (ONE, f"{CELLS}.frame.0.1", 1.0, "lower triangular"),
    (ONE, f"{CELLS}.frame.2.2", 0.0, "no zero"),
    (ONE, f"{CELLS}.frame", np.eye(4).tolist(), "too few or too many"),
    (FREE, "claim.regions.0.0.column", 1, UNPROVED),
    (FREE, f"{LAST}.steps.1.ends.0.column", 1, "does not constrain"),
    (NONE, "claim.sigma", "1", "not shown to be impossible"),
    (NONE, "claim.least", 3, "not shown to be impossible"),
    (UNION, "proof.split", None, "one chain for each case"),
    (UNION, "proof.chains", lambda chains: chains[:1], "one chain for each case"),
    (UNION, "proof.chains.1.region", 0, UNPROVED),
    (UNION, "proof.chains.1.stages", without_discounts("nearer"), UNBOUNDED),
    (UNION, "proof.chains.1.stages", without_discounts("inside"), UNBOUNDED),
    (UNION, f"{CHAIN}.stages.0.discounts.nearer.0.1", 2, "neighbourhood that is not there"),
    (UNION, f"{CHAIN}.stages.0.discounts.nearer.0.2", -1.0, "malformed"),
    (UNION, "claim.only_near", {"groups": [], "distance": "1"}, "takes no split"),
    (UNION, "proof.split.level", "1", "above sigma"),
    (UNION, "proof.split.fitted", 5, "leaves room"),
    (UNION, "proof.split.hidden", 1, "fit 2 of the batches"),
    (UNION, "proof.split.fitted", 1, "beyond the distance"),
    (UNION, "proof.split.near.distance", "1/10", "within the distance"),
    (UNION, "proof.split.near.groups.0.batches", lambda labels: [*labels, "s11"], "repeated or unknown"),
]


@pytest.mark.parametrize(("name", "path", "change", "reason"), FORGERIES)
def test_a_forgery_is_rejected(name, path, change, reason):
    outcome = verify(edited(PROOFS[name], path, change), TABLES[name])
    assert not outcome.valid and reason in outcome.reason


def test_no_cell_that_holds_a_fit_can_be_called_empty():
    cells = document(PROOFS[ONE])["proof"]["chains"][0]["cells"]
    for _, mirror in cells["empty"][:4]:
        # The central cell holds the fit of the 14 clean batches.
        forged = edited(PROOFS[ONE], CELLS, cells | {"cuts": [], "empty": [[0, mirror]]})
        assert NOT_EMPTY in verify(forged, TABLES[ONE]).reason


@pytest.mark.parametrize(("key", "value"), [("least", 10), ("sigma", "2")])
def test_cells_hold_only_under_their_own_hypotheses(key, value):
    forged = edited(PROOFS[ONE], f"{LAST}.steps", lambda steps: steps[:1])
    forged["claim"]["regions"] = [[]]
    forged["proof"]["chains"][0]["stages"] = forged["proof"]["chains"][0]["stages"][:2]
    assert verify(forged, TABLES[ONE])
    forged["claim"][key] = value
    assert NOT_EMPTY in verify(forged, TABLES[ONE]).reason


def local(groups=slice(None)):
    """The union's proof without its split, as a claim about the neighbourhoods alone."""
    forged = document(PROOFS[UNION])
    near = forged["proof"].pop("split")["near"]
    forged["claim"]["only_near"] = near | {"groups": near["groups"][groups]}
    return forged


def test_a_claim_without_a_split_says_that_it_is_local():
    outcome = verify(local(), TABLES[UNION])
    assert outcome.valid and "of the centre of one of the claim's 2 groups" in outcome.statement
    assert not verify(local(slice(None, None, -1)), TABLES[UNION])
    forged = local()
    forged["claim"]["only_near"]["groups"][1]["batches"] = []
    assert "must list some batches" in verify(forged, TABLES[UNION]).reason


def test_the_sentences_name_both_hypotheses():
    one, union, none = (verify(PROOFS[name], TABLES[name]).statement for name in (ONE, UNION, NONE))
    assert (
        "at least 11 of them" in one
        and "residual of at most 1.1 over their rows" in one
        and "'x' is from 1.07 to 2.04" in one
    )
    assert "one of these 2 regions" in union and "Region 2: 'x' is from -1.774 to -0.367." in union
    assert none.startswith("No set of 11 or more batches has a least-squares fit that leaves")


def test_markov_never_asks_for_more_fitted_batches_than_a_clean_set_has():
    sizes, level = np.array([1, 1, 2, 3, 5, 8]), Fraction(3, 2)
    for least in range(1, 7):
        possible = [
            len(fitted)
            for chosen in itertools.combinations(range(6), least)
            for count in range(least + 1)
            for fitted in itertools.combinations(chosen, count)
            if level**2 * int(sizes[list(set(chosen) - set(fitted))].sum()) < int(sizes[list(chosen)].sum())
        ]
        assert min(possible) - 1 <= fewest_fitted(sizes, least, Fraction(1), level) <= min(possible)
