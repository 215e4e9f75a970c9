"""Certificates in format version 1, which every later release must still verify. Never write them again."""

from pathlib import Path

import pytest

from certificates import checker, load
from tests.sosproofs_cli.running import sosproofs

STORED = Path(__file__).parent / "version_1"
FILES = sorted(STORED.glob("*.json"))


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_a_certificate_of_format_version_1_still_verifies(path):
    outcome = sosproofs("verify", path, "--data", STORED / "table.csv", "--json")
    assert (outcome.status, outcome.json["reason"]) == (0, None)


def test_every_kind_has_a_stored_certificate():
    assert {load(path).kind for path in FILES} == set(checker._RULES)
