import numpy as np
import pytest

from certificates import InputError
from tests.algorithm.decoding.problems import planted, prediction_error, regressors, run, with_ones

pytestmark = pytest.mark.filterwarnings("error")

X, Y, GROUPS, TRUTH = planted()
CLEAN = TRUTH.clean[GROUPS]
EXPECTED = X[CLEAN] @ TRUTH.coefficients
# In units of the largest prediction, which is about 30 sigma. The oracle is at 0.003.
CLOSE = 0.01


@pytest.mark.parametrize(
    "extra",
    [np.zeros(len(Y)), np.full(len(Y), 3.0), X[:, 0] - 2 * X[:, 1], GROUPS[~CLEAN][0] == GROUPS],
    ids=["zero", "constant", "collinear", "category of one bad batch"],
)
def test_a_column_that_determines_nothing_is_noted_and_does_no_harm(extra):
    design = with_ones(np.column_stack([X, extra]))
    found = run(design, Y, GROUPS)
    assert prediction_error(found, design[CLEAN], EXPECTED) < CLOSE
    assert "do not determine every coefficient" in found.notes[0]


def test_a_column_of_dates_does_not_drown_in_the_intercept():
    design = with_ones(X + np.array([1.7e9, 0, 0, 0]))
    assert prediction_error(run(design, Y, GROUPS), design[CLEAN], EXPECTED) < CLOSE


@pytest.mark.parametrize(("x_unit", "y_unit"), [(1e-150, 1e-150), (1e150, 1e150), (1e150, 1e-150), (1e-150, 1e150)])
def test_units_do_not_matter(x_unit, y_unit):
    found = run(X * x_unit, Y * y_unit, GROUPS)
    assert TRUTH.over_oracle(regressors(found) * x_unit / y_unit) < 1.5
    assert found.candidates[0].sigma == pytest.approx(y_unit, rel=0.2)


def test_coefficients_beyond_floating_point_are_refused():
    with pytest.raises(InputError, match="Rescale"):
        run(X * 1e-200, Y * 1e200, GROUPS)


@pytest.mark.parametrize("value", [1e300, 1e29, 1e-300])
@pytest.mark.parametrize("place", [0, -1], ids=["feature", "target"])
@pytest.mark.parametrize("rows", [slice(8), slice(None)], ids=["one batch", "all bad batches"])
def test_extreme_bad_batches_change_nothing(value, place, rows):
    table = np.column_stack([X, Y])
    table[np.flatnonzero(~CLEAN)[rows], place] = value
    found = run(with_ones(table[:, :-1]), table[:, -1], GROUPS)
    assert prediction_error(found, with_ones(X[CLEAN]), EXPECTED) < CLOSE
    assert value != 1e300 or any("orders of magnitude" in note for note in found.notes)


def test_a_table_of_nothing_but_wild_batches_is_refused():
    with pytest.raises(InputError, match="Every batch"):
        run([[1e300, 1.0], [1.0, 1e300]], [1.0, 1.0], [0, 1])


def test_batches_of_one_row():
    x, y, groups, truth = planted(batch_size=1, n_batches=1000, alpha=0.5)
    assert truth.over_oracle(regressors(run(x, y, groups, 0.5))) < 2


def test_one_batch_gives_its_least_squares_fit():
    (candidate,) = run(X[CLEAN], Y[CLEAN], np.zeros(CLEAN.sum())).candidates
    assert candidate.coefficients == pytest.approx(TRUTH.oracle)


def test_fewer_rows_than_columns_are_no_structure():
    found = run(X[:2], Y[:2], [0, 1])
    assert not found.structured
    assert X[:2] @ found.candidates[0].coefficients == pytest.approx(Y[:2])
