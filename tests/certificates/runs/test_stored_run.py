"""Folders that releases wrote, which every later release must still verify. Never write them again."""

import csv
import json
from pathlib import Path

from certificates.legacy.version_1 import CANDIDATE_READERS
from certificates.runs import verify_run

STORED = Path(__file__).parent


def verified(folder, table=None):
    with (STORED / f"{table or folder}.csv").open(newline="") as file:
        names, *rows = csv.reader(file)
    outcome = verify_run(STORED / folder, dict(zip(names, zip(*rows, strict=True), strict=True)))
    assert outcome.reason == ""
    return outcome


def first_candidate(outcome):
    return {entry.name: entry for entry in outcome.sections[2].entries}


def test_a_run_of_format_version_1_still_verifies_with_a_certificate_for_each_kind_of_finding():
    verified("version_1/run", "version_1/table")
    candidates = json.loads((STORED / "version_1/run/result.json").read_text())["candidates"]
    certified = {entry["name"] for candidate in candidates for entry in candidate["audit"] if entry["certificates"]}
    assert certified == set(CANDIDATE_READERS)


def test_an_old_run_on_unequal_batches_is_worded_with_its_conditions():
    outcome = verified("version_1/unequal")
    entries = first_candidate(outcome)
    assert "batches weighted equally" in entries["stability"].statement
    assert (
        "exactly 5 rows (and not for the real batches, which have from 2 to 60)"
        in entries["independent_rows_bound"].statement
    )
    assert entries["least_squares"].verdict == "refuted" and outcome.unbacked == ("candidate 1",)


def test_an_old_run_that_lost_a_direction_is_of_full_rank_and_proves_no_threshold():
    stated = json.loads((STORED / "version_1/timestamps/result.json").read_text())["candidates"][0]["audit"]
    assert [finding["verdict"] for finding in stated[:2]] == ["refuted", "proved"]
    entries = first_candidate(verified("version_1/timestamps"))
    assert (entries["second_moment"].verdict, entries["hypercontractivity"].verdict) == ("proved", "undecided")
    assert "within only 2 directions of their span, without 'end'" in entries["hypercontractivity"].statement


def test_an_old_run_stays_valid_if_its_rank_is_beyond_the_budget(monkeypatch):
    monkeypatch.setattr("certificates.regression.least_squares._elimination_work", lambda matrix: 1e30)
    entries = first_candidate(verified("version_1/timestamps"))
    assert entries["second_moment"].statement == entries["hypercontractivity"].statement == ""


def test_a_run_of_format_version_2_still_verifies_with_its_formula_ranges_and_completeness():
    outcome = verified("version_2/run", "version_2/table")
    about_the_list = {entry.name: entry.verdict for entry in outcome.sections[1].entries}
    assert (about_the_list["completeness"], about_the_list["distance"], outcome.unbacked) == ("proved", "proved", ())
    assert "log(x)" in first_candidate(outcome)["sensitivity"].statement


def test_a_run_of_format_version_2_is_reported_in_todays_words():
    stated, outcome = (STORED / "version_2/run/result.json").read_text(), verified("version_2/run", "version_2/table")
    for outdated in ("The list is complete", "are the least-squares fit"):
        assert outdated in stated and outdated not in " ".join(outcome.statements)


def test_a_run_of_format_version_3_still_verifies_with_its_other_fits_and_the_clean_fit():
    outcome = verified("version_3/run", "version_3/table")
    assert [section.subject for section in outcome.sections[2:]] == ["candidate 1", "alternative 2", "trusted"]
    about_the_list = {entry.name: entry.verdict for entry in outcome.sections[1].entries}
    assert about_the_list == dict.fromkeys(["cover", "completeness", "distance", "clean_fit"], "proved")
    assert outcome.unbacked == ()
