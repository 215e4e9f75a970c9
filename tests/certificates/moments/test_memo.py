"""A search shares its sums with the checker, and must not be able to spoil them by a slip."""

import numpy as np
import pytest

from certificates import Dataset, Recipe, Term
from certificates.legacy.stability import Summaries
from certificates.moments import Points
from certificates.moments.basis import basis_of
from certificates.moments.gram import Gram
from certificates.moments.memo import remembered, remembered_alone, remembering
from certificates.moments.points import selection_of

DATA = Dataset.from_table(
    {"a": [1, 2, 7], "y": [0, 1, 5], "g": list("pqp")}, Recipe((Term("a"),), target="y", batch="g")
)


@remembered
def fresh(subject, *rest, **named):
    return object()


def test_results_are_shared_only_within_a_block_and_for_the_same_subject():
    subject = [1]
    with remembering():
        first = fresh(subject, 2)
        assert fresh(subject, 2) is first
        assert fresh([1], 2) is not first
        # Each of these lists would get the id of the one before, if that were let go.
        assert len({fresh([number]) for number in range(20)}) == 20
    assert fresh(subject, 2) is not first


def test_equal_numbers_of_different_types_share_nothing():
    with remembering():
        assert len({fresh(DATA, one) for one in (1, True, 1.0, np.int64(1))}) == 4
        assert fresh(DATA, k=1) is not fresh(DATA, k=np.int64(1))


def test_a_basis_made_with_numpy_s_integers_is_not_the_checker_s():
    # With a numpy degree, 2^64 wraps to 0, and the expansion would be taken to fit in 64 bits.
    with np.errstate(over="ignore"):
        basis_of(2, np.int64(32))
    assert sum(basis_of(2, 32).multinomials.tolist()) == 2**64


def test_nothing_that_is_shared_can_be_written_to():
    rows, averages = Points().cloud(DATA), Points(average=True, centre=False).cloud(DATA)
    gram, selection = Gram.of_powers(rows, 2, 2), selection_of(DATA, None)
    summaries = Summaries.of(DATA, ("p",), ("1",), (("2",),))
    shared = [
        *(rows.extremes, averages.extremes, Points(centre=False).cloud(DATA).extremes),
        *averages.visit(lambda piece: piece.units),
        *(gram.sums, gram.basis.table, gram.basis.weights, gram.basis.products, gram.basis.multinomials),
        *(selection.rows, selection.sizes, selection.peaks, summaries.whitening, summaries.whitening[0]),
    ]
    for values in shared:
        with pytest.raises((ValueError, TypeError), match=r"read-only|item assignment"):
            values[0] = 0


def test_only_the_latest_large_result_is_kept_and_only_within_a_block():
    calls = []
    first, second = (lambda: calls.append(1) or "first"), (lambda: calls.append(2) or "second")
    assert remembered_alone(first) is None
    with remembering():
        found = [remembered_alone(compute) for compute in (first, first, second, second, first)]
    assert found == ["first", "first", "second", "second", "first"] and calls == [1, 2, 1]
