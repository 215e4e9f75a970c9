"""A stored run keeps the rows and the model that it was fitted with. Never write its folder again.

It is of format version 2, which read the table's subtotal as data, and y ~ flag/x with no slope where flag is false.
"""

from pathlib import Path

import pytest

from tests.sosproofs_cli.running import sosproofs

STORED = Path(__file__).parent / "run_of_version_2"
RUN, TABLE = STORED / "run", STORED / "table.csv"


def test_it_verifies_and_the_subtotal_is_pointed_out():
    outcome = sosproofs("verify", RUN, "--data", TABLE)
    assert outcome.status == 0 and "row 13 ('Total')" in outcome.err


def test_it_predicts_as_it_did():
    predictions = sosproofs("predict", RUN, TABLE, "--json").json["predictions"]
    assert len(predictions) == 25 and predictions[:3] == pytest.approx([14.784286, 24.952364, 14.784286])


def test_its_sensitivity_is_of_its_own_model_and_a_new_fit_has_the_model_of_r():
    stored = sosproofs("sensitivity", RUN, "--data", TABLE, "--remove", "1", "--json").json
    fresh = sosproofs(
        "sensitivity", TABLE, "--formula", "y ~ flag/x", "--batch", "shop", "--remove", "1", "--json"
    ).json
    assert "flag:x" in stored["coefficients"] and "flag[False]:x" in fresh["coefficients"]
