"""How a run describes its fits and the batches that it leaves out, and what it gives as frames."""

import csv
import io
import re
from dataclasses import replace

import numpy as np
import pytest

from algorithm.decoding import Doubt
from algorithm.prediction import FittedList, predict, preference
from algorithm.recipes import infer_recipe
from certificates import Columns, Dataset, InputError
from sosproofs import prove
from tests.algorithm.audit.planted import dataset_of, listed, population

CLEAN = population(60, 10, 2)
CLEAN |= {"x1": CLEAN["x1"] + 3, "y": CLEAN["y"] + 15}
X1, X2, Y = CLEAN["x1"], CLEAN["x2"], CLEAN["y"]
NOISE = np.random.default_rng(1).standard_normal(600)


def spoiled(first, **changes):
    """The table in which the batches from `first` on have the changed columns."""
    bad = np.arange(600) >= 10 * first
    return dataset_of(CLEAN | {name: np.where(bad, values, CLEAN[name]) for name, values in changes.items()})


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"y": 60 * Y}, r"'y' times (59|60)[.\d]*"),
        ({"y": -Y}, r"'y' times -(1|0.99)[.\d]*"),
        ({"y": Y + 8}, r"'y' plus (7.[89]|8)[.\d]*"),
        ({"y": 1.8 * Y + 32}, r"'y' times 1.(8|79)\d*, plus 3[12][.\d]*"),
        ({"x1": X1 * 1000}, r"'x1' in other units, times about (99\d|1,0\d\d)"),
        ({"y": Y + 2 * X2}, r"the slope of 'x2' is about (11.9|12)[.\d]*, not (9.9|10)[.\d]*"),
        ({"y": Y[::-1]}, "no relation between 'y' and the features"),
        ({"y": Y + 4 * NOISE}, r"much the same regression, with [34][.\d]* times the noise"),
        ({"y": Y + 20 + 4 * NOISE}, r"'y' plus (19|20)[.\d]*, with [34][.\d]* times the noise"),
        ({"y": Y - 9 * X1 + 6 * X2 + 30}, ""),
        ({"y": (X2 - X1 + 3 + NOISE) / 5}, ""),
    ],
)
def test_a_simple_difference_is_put_into_words_and_another_is_not(changes, words):
    first, second = listed(spoiled(30, **changes), [range(30), range(30, 60)]).contrasts
    assert first == "" and re.fullmatch(words, second), second


@pytest.mark.parametrize(
    ("changes", "trait"),
    [
        ({"y": Y + 6}, "the mean of 'y' less its prediction is"),
        ({"y": Y + 8 * (NOISE - np.repeat(NOISE.reshape(60, 10).mean(axis=1), 10))}, "the (noise in|slope of) "),
        ({"x1": X1 * 1000}, "the (mean|spread) of 'x1' is"),
        ({}, "no one trait stands out"),
    ],
)
def test_batches_csv_gives_each_batch_its_support_and_a_left_out_one_its_trait(changes, trait):
    run = listed(spoiled(57, **changes), [range(57)], support=np.linspace(1, 0, 60))
    lines = list(csv.DictReader(io.StringIO(run.account.csv().decode())))
    assert [float(line["support"]) for line in lines] == pytest.approx(np.linspace(1, 0, 60), abs=5e-4)
    assert not any(line["set_apart_by"] for line in lines[:57])
    assert all(re.search(trait, line["set_apart_by"]) for line in lines[57:]), lines[57:]


def test_a_fit_that_explains_nothing_is_the_yardstick_only_if_trusted_batches_choose_it():
    dataset, groups = spoiled(30, y=Y[::-1]), [range(30, 60), range(30)]
    assert listed(dataset, groups).contrasts == ("no relation between 'y' and the features", "")
    assert listed(dataset, groups, selected=0).yardstick == 0


def test_a_doubt_names_the_slope_that_the_other_fit_moves():
    doubt = Doubt("not_one_population", "They are not one population. Try a smaller alpha.", np.array([5.0, 12.0, 0.0]))
    message = listed(spoiled(60), [range(60)], doubts=(doubt,)).doubts[0].message
    assert re.fullmatch(
        r".*population\. Their regression has 'x2' at 12 and not [\d.]+\. Try a smaller alpha\.", message
    )


@pytest.mark.parametrize(
    ("model", "said"), [({}, True), ({"weights": "w"}, True), ({"fixed_effects": ["batch"]}, False)]
)
def test_a_mass_of_equal_targets_is_named_only_if_the_table_has_it(model, said):
    # Most batches have one row, which centring turns into 0.
    table = CLEAN | {"batch": np.where(np.arange(600) < 400, np.arange(600), np.arange(600) // 10 + 1000)}
    table |= {"w": 1.0 + np.arange(600) % 3, "y": np.where((np.arange(600) < 300) & said, 7.0, Y)}
    dataset = Dataset.from_table(table, infer_recipe(Columns(table), "y", "batch", ["x1", "x2"], **model))
    notes = " ".join(listed(dataset, [range(420)]).notes)
    assert ("exactly 7 in 50%" in notes) == ("exactly" in notes) == said


@pytest.mark.parametrize("level", [0.5, 0.9])
def test_prediction_intervals_hold_their_share_of_skewed_new_rows_on_each_side(level):
    def table(seed, batches):
        rows, rng = population(batches, 10, 2, seed), np.random.default_rng([seed, 1])
        return rows | {"y": rows["y"] + 4 * rng.exponential(size=10 * batches)}

    new, fitted = table(1, 400), FittedList.from_run(listed(dataset_of(table(0, 200)), [range(200)]))
    found = predict(fitted, new, interval="prediction", level=level)
    outside = [np.mean(new["y"] < found.lower[:, 0]), np.mean(new["y"] > found.upper[:, 0])]
    assert outside == pytest.approx([(1 - level) / 2] * 2, abs=0.025)


def test_the_confidence_interval_at_the_origin_is_that_of_the_intercept():
    run = listed(spoiled(60), [range(60)])
    found = predict(FittedList.from_run(run), {"x1": [0], "x2": [0]}, interval="confidence")
    assert [found.lower.item(), found.upper.item()] == pytest.approx(run.answer.intervals()[-1])
    with pytest.raises(InputError, match="between 0 and 1"):
        predict(FittedList.from_run(run), CLEAN, interval="confidence", level=95)


def test_each_result_has_a_frame():
    run = listed(spoiled(30, y=Y + 8), [range(30), range(30, 58)], trusted=["b0", "b1"], selected=0)
    run = replace(run, decoding=replace(run.decoding, doubts=(Doubt("mixed", "Not one population."),)))
    frame, fitted = run.to_frame(), FittedList.from_run(run)
    assert list(dict.fromkeys(frame["fit"])) == ["candidate 1", "candidate 2", "trusted rows", "all rows"]
    assert frame[frame["answer"]]["estimate"].tolist() == run.answer.coefficients.tolist()
    assert run.to_frame("batches")["candidate"].isna().sum() == 2 and len(run.to_frame("doubts")) == 1
    assert run.trusted_check.to_frame()["term"].tolist() == ["x1", "x2", "(intercept)"]
    assert list(predict(fitted, CLEAN, [1], interval="prediction").to_frame()) == ["prediction", "lower", "upper"]
    assert preference(fitted, CLEAN).to_frame()["selected"].tolist() == [True, False]
    assert prove("x^2 >= 0").to_frame()["verdict"].tolist() == ["proved"]
    with pytest.raises(InputError, match="none of 'findings'"):
        run.to_frame("findings")
