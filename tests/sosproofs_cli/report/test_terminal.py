import io
from dataclasses import replace

import numpy as np
import pytest
from markupsafe import escape
from rich.console import Console

from algorithm.clean_fit import CleanFit, Range, Region
from algorithm.decoding import Doubt, Settings
from algorithm.recipes import infer_recipe
from algorithm.runs import analyse, examine
from certificates import Columns, Dataset
from sosproofs_cli.report import render_html
from sosproofs_cli.report.coefficients import coefficient
from sosproofs_cli.report.terminal import print_run
from tests.algorithm.audit.planted import dataset_of, listed, planted_run, population
from tests.sosproofs_cli.report.runs import SCRIPT, long_list, three_populations


def printed(run, width=120, references=(), details=False):
    console = Console(file=io.StringIO(), width=width)
    print_run(run, console, references, details=details)
    return console.file.getvalue()


def flowing(run, details=False):
    return " ".join(printed(run, details=details).split())


def with_decoding(run, **changes):
    return replace(run, decoding=replace(run.decoding, **changes))


def test_it_opens_with_the_answer_and_keeps_users_text_as_text():
    text = printed(three_populations(), references=[("[red]plain", [1.5, 2.5, 3.5, 4.5])])
    assert text.startswith("3 populations hold 150 of the 200 batches.")
    assert "Candidate 1  50 batches (25%)  [bold], b4, b8" in text
    assert "Left out     50 batches (25%)  " in text and "b3, b7" in text
    assert "[red]plain" in text and SCRIPT in text
    assert "\x1b" not in text and r"red\x1b[31m" in text


def test_only_findings_that_call_for_action_are_spelled_out():
    run = three_populations()
    findings = run.audit.candidates[0].findings
    urgent = [finding for finding in findings if finding.important]
    assert urgent and all(
        f"{finding.title} No" in flowing(run) and finding.action in flowing(run) for finding in urgent
    )
    assert run.audit.candidates[0]["higher_moments"].title not in flowing(run)


@pytest.mark.parametrize("width", [60, 80, 200])
def test_a_long_list_fits_the_width_cuts_no_number_and_says_what_is_left_out(width):
    run = long_list()
    text = printed(run, width)
    assert max(map(len, text.splitlines())) <= width
    assert "Shown: 12 of 24 candidates." in " ".join(text.split()) and "#12" in text and "#13" not in text
    assert all(coefficient(value) in text for candidate in run.candidates for value in candidate.coefficients)


def test_a_run_without_an_audit_claims_nothing():
    run = replace(three_populations(), audit=None)
    for text in (printed(run), render_html(run).partition("<body>")[2]):
        assert "nothing here is certified" in text and "proved" not in text.lower().replace("not proved", "")


def test_a_failure_comes_first_with_its_explanation():
    run = three_populations()
    assert printed(with_decoding(run, structured=False, supported_alpha=None)).startswith("No population stands out")
    flat = with_decoding(run, structured=False, supported_alpha=0.25, notes=("No slope differs from 0.",))
    assert printed(flat).startswith("3 populations hold 150 of the 200 batches.\nNo slope differs from 0.\n")
    short = with_decoding(run, alpha_met=False, notes=("Try alpha = 0.1.", "Another note."))
    assert printed(short).startswith("No population holds 25% of the 200 batches.\nTry alpha = 0.1.\n")
    assert printed(short).count("Try alpha") == printed(short).count("Another note.") == 1


def test_the_choice_of_the_trusted_batches_is_named_and_never_called_certain():
    chosen = with_decoding(three_populations(), selected=1, selected_probability=1.0)
    assert "choose candidate 2, with probability over 99.9%" in flowing(chosen)


def test_one_candidate_is_a_regression_table_with_its_baseline_and_without_what_it_cannot_estimate():
    table = population(40, 6, 1)
    table["soil"] = np.where(np.arange(240) >= 228, "peat", np.tile(["clay", "sand"], 120))
    dataset = Dataset.from_table(table, infer_recipe(Columns(table), "y", "batch"))
    run = planted_run(dataset, groups=[np.arange(38)], alpha=0.9)
    rows = {line.split()[0]: line.split()[1:] for line in printed(run).splitlines()[::-1] if line}
    estimate, low, high = run.estimates[0], *run.estimates[0].intervals()[0]
    expected = [estimate.coefficients[0], estimate.standard_errors[0], low, high, run.least_squares.coefficients[0]]
    assert [float(cell) for cell in rows["x1"] if cell != "to"] == pytest.approx(expected, rel=5e-3)
    assert rows["soil=peat"][:2] == ["not", "estimable"]
    assert "the baseline: soil = clay" in flowing(run) and "are estimates, and are not proved" in flowing(run)


def test_before_fitting_each_question_has_the_kernels_statement_and_the_advice_apart():
    run = examine(three_populations().dataset, Settings(0.25))
    finding = run.audit.preconditions.findings[0]
    assert flowing(run).startswith("The sizes that the paper's theorem asks for are not met")
    assert f"{finding.title} Yes. proved {finding.statement} advice {finding.advice}" in flowing(run)


def test_both_forms_give_the_kernels_sentence_about_completeness_whole():
    run = analyse(dataset_of(population(30, 4, 1)), Settings(0.8), sensitivity=False, clean_fit=False)
    assert f"trivial {run.completeness.statement}" in flowing(run, details=True)
    assert run.completeness.statement not in flowing(run)
    assert f'<span class="statement">{escape(run.completeness.statement)}</span>' in render_html(run)
    assert "proved range" not in flowing(run)


def test_a_population_that_is_not_listed_is_named_with_its_batches_and_slope():
    table = population(40, 6, 1, populations=2)
    run = planted_run(dataset_of(table), populations=2)
    text = flowing(replace(with_decoding(run, candidates=run.candidates[:1], unlisted=run.candidates[1:]), audit=None))
    slope = coefficient(run.candidates[1].coefficients[0], 3)
    assert f"20 batches (b1, b3, b5 and 17 more) follow another regression, with the coefficients x1 = {slope}" in text


def with_ranges(run, own):
    region = Region(1, dict.fromkeys(run.dataset.recipe.names, own))
    return replace(run, clean_fit=CleanFit(1.0, True, 10, regions=(region,)))


@pytest.mark.parametrize(("width", "features"), [(80, 4), (120, 14)])
def test_a_list_of_one_takes_one_screen_however_much_there_is_to_say(width, features):
    doubts = tuple(Doubt("mixed", f"Doubt {number} is long. " + "It goes on. " * 35) for number in range(3))
    said = {"doubts": doubts, "notes": ("A warning. " * 20,) * 5, "selected": 0}
    dataset, alternatives = dataset_of(population(40, 10, features)), [range(20), range(10, 30), range(15, 35)]
    run = listed(dataset, [range(38)], alternatives, trusted=[f"b{number}" for number in range(8)], **said)
    run = with_ranges(run, Range(1.2345, 6.789))
    text = printed(run, width)
    assert len(text.splitlines()) <= 40 and "Doubt 0" in text and "1.2345 to 6.789" in text and "--details" in text
    assert all(doubt.message.strip() in flowing(run, details=True) for doubt in doubts)


def test_proved_ranges_that_say_nothing_are_kept_for_the_details():
    run = listed(dataset_of(population(20, 5, 1)), [range(20)])
    wide, tight = with_ranges(run, Range(-90, 90, 4, 6)), with_ranges(run, Range(-2, 2, -1, 1))
    assert "-2 to 2" in flowing(tight) and "-90 to 90" in flowing(wide, details=True)
    lump = with_decoding(tight, doubts=(Doubt("not_one_population", "A lump."),))
    assert "in question" in flowing(lump) and "in question" not in flowing(tight)
    assert "-90" not in flowing(wide) and "too wide to be of use" in flowing(wide)
