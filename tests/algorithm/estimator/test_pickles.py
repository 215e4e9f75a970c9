"""An estimator that the release of format version 2 fitted on these rows and pickled. Never write that file again."""

import gzip
import pickle
import warnings
from pathlib import Path

import numpy as np
import pytest
from sklearn.base import clone


@pytest.fixture
def model():
    # scikit-learn may be of another version than the one that the file names.
    with warnings.catch_warnings(action="ignore"):
        return pickle.loads(gzip.decompress(Path(__file__).with_name("version_2.pickle.gz").read_bytes()))  # noqa: S301


def rows():
    random, batches = np.random.default_rng(0), np.repeat(np.arange(16), 8)
    x = random.normal(size=(128, 2))
    return x, np.where(batches < 9, x @ [1, 2], x @ [-2, 1]) + 0.1 * random.normal(size=128), batches


def test_it_predicts_as_it_did_and_can_still_choose(model):
    x, y, batches = rows()
    with pytest.warns(UserWarning, match="best supported"):
        assert model.predict([[1.0, 1.0]]) == pytest.approx([3.00591181])
    assert model.select(x[-8:], y[-8:]).predict([[1.0, 1.0]]) == pytest.approx([-1], abs=0.1)
    assert model.assign(x, y, batches).tolist() == (batches >= 9).tolist()


def test_it_can_be_shown_saved_and_cloned(model, tmp_path):
    assert "proved" in str(model.summary()).lower()
    assert (model.alternatives_, model.doubts_, clone(model).alpha) == ([], [], 0.4)
    model.save(tmp_path / "run")
    assert (tmp_path / "run" / "result.json").exists()
