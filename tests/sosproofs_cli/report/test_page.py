import shutil

import pytest

from algorithm.decoding import Settings
from algorithm.runs import examine
from sosproofs_cli.report import render_html
from tests.sosproofs_cli.report.runs import SCRIPT, long_list, three_populations


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="The page is tested through playwright.")
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        pytest.skip("No Chromium on PATH, so the page is not tested in a browser.")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program)


def opened(browser, html, width, tmp_path):
    (tmp_path / "report.html").write_text(html, encoding="utf-8")
    page, events = browser.new_page(viewport={"width": width, "height": 800}, offline=True), []
    page.set_default_timeout(10_000)
    page.on("request", lambda request: events.append(request.url))
    page.on("console", lambda message: events.append(message.text))
    page.goto((tmp_path / "report.html").as_uri())
    assert events == [(tmp_path / "report.html").as_uri()]
    page.evaluate("document.querySelectorAll('details').forEach(part => part.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    return page


@pytest.mark.parametrize("width", [1280, 360])
def test_the_page_fits_fetches_nothing_and_keeps_users_text_as_text(browser, width, tmp_path):
    run = three_populations()
    page = opened(browser, render_html(run, "sosproofs verify run --data '<b>.csv'"), width, tmp_path)
    assert page.inner_text("h1") == "3 populations hold 150 of the 200 batches"
    assert page.locator("#coefficients h2").bounding_box()["y"] < 800
    assert width < 800 or page.locator("#traits").bounding_box()["y"] < 400
    assert f"{SCRIPT!r} is heavy-tailed" in page.inner_text("#attention")
    assert page.title() != "run" and page.locator("script").count() == 2 and "\x1b" not in page.content()
    assert page.inner_text("pre") == "sosproofs verify run --data '<b>.csv'"
    assert run.dataset.reference.sha256 in page.inner_text("#provenance")

    pictures = page.locator("#data path.own").all()
    assert len(pictures) == 3 and all(picture.bounding_box()["height"] > 10 for picture in pictures)
    for verdict, side in (("proved", -1), ("refuted", 1)):
        track = page.locator(f".gauge.{verdict} .track").first
        assert side * (track.locator(".range").bounding_box()["x"] - track.locator(".limit").bounding_box()["x"]) > 0


def test_what_is_marked_proved_is_the_kernels_text_and_nothing_else(browser, tmp_path):
    run = three_populations()
    page = opened(browser, render_html(run), 1280, tmp_path)
    findings = [f for audit in (run.audit.preconditions, *run.audit.candidates) for f in audit.findings]
    statements = {finding.statement for finding in findings if finding.statement and not finding.trivial}
    assert run.audit.cover.statement in page.locator(".badge.trivial + *").all_text_contents()
    assert set(page.locator(".badge.proved + *").all_text_contents()) == statements


def test_a_batch_is_found_by_part_of_its_label_and_its_rows_are_marked(browser, tmp_path):
    page = opened(browser, render_html(three_populations()), 1280, tmp_path)
    page.fill("#search-text", "zur")
    assert page.locator("#search-rows td").all_inner_texts()[:3] == ["Zürich", "Candidate 3", "6"]
    assert page.locator("path.marked").first.get_attribute("d").count("M") == 6
    page.fill("#search-text", "</script>")
    assert page.locator("#search-rows td").all_inner_texts()[:2] == [SCRIPT, "Candidate 2"]
    page.fill("#search-text", "b19")
    assert page.locator("#search-rows td").all_inner_texts()[:2] == ["b19", "Left out"]
    page.select_option("#search-group", "0")
    assert sorted(page.locator("#search-rows button").all_inner_texts()) == ["b19", "b191", "b195", "b199"]
    page.fill("#search-text", "absent")
    assert page.inner_text("#search-status") == "No batch matches."


def test_a_long_list_leaves_the_coefficients_on_a_phones_second_screen(browser, tmp_path):
    page = opened(browser, render_html(long_list()), 360, tmp_path)
    assert page.locator("#coefficients h2").bounding_box()["y"] < 1200
    assert page.locator("#data path.own").count() == 24


def test_the_preconditions_alone_make_a_page(browser, tmp_path):
    page = opened(browser, render_html(examine(three_populations().dataset, Settings(0.25))), 360, tmp_path)
    assert "are not met" in page.inner_text("h1")
    assert "the table has 200 of typically 6" in page.inner_text("header")
