"""Render report.html: one file, with nothing to fetch. Its only script is the search for a batch."""

import base64
import hashlib
from typing import Any

from algorithm.audit import counted, number
from algorithm.runs import Run, trusted_sentence
from sosproofs_cli.output import printable
from sosproofs_cli.report import answer, charts, coefficients, concerns, removal, slopes
from sosproofs_cli.report.answer_table import answer_columns, clean_fit_lines, columns_apart, has_answer
from sosproofs_cli.report.batches import BatchFits, search_index
from sosproofs_cli.report.clean_fit import section
from sosproofs_cli.report.scatter import PlottedRows
from sosproofs_cli.report.sensitivity_chart import sensitivity_html
from sosproofs_cli.report.trait_plot import trait_plot

# The style sheet has this many colours for candidates. So many of them get a plot of their own.
COLOURS = 10


def render_html(run: Run, verify_command: str = "sosproofs verify RUN --data TABLE") -> str:
    """Return the report of a run, as a whole page.

    Parameters
    ----------
    run : the ``run_`` of a fitted `BatchListRegressor`.
    verify_command : the command to show for checking the run again.

    Examples
    --------
    >>> from algorithm import BatchListRegressor
    >>> model = BatchListRegressor(alpha=1, audit=False).fit([[1], [2], [3], [4]], [2, 4, 5, 9], groups=list("ppqq"))
    >>> render_html(model.run_)[:15]
    '<!doctype html>'
    """
    from jinja2 import Environment, PackageLoader, StrictUndefined
    from markupsafe import Markup

    loader = PackageLoader(__package__)
    environment = Environment(
        loader=loader,
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_visible,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "number": number,
        "counted": counted,
        "status": concerns.label_of,
        "gauge": charts.gauge,
        "percent": answer.percent,
        "colour": lambda place: "nobody" if place < 0 else f"c{place % COLOURS}",
    }
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    script = loader.get_source(environment, "search.js")[0]
    return environment.get_template("report.html").render(
        run=run,
        result=run.to_json(),
        recipe=run.dataset.recipe,
        answer=answer,
        coefficients=coefficients,
        removal=removal,
        sensitivity_html=sensitivity_html,
        chosen=run.chosen,
        answer_columns=answer_columns(run) if run.candidates else [],
        has_answer=has_answer(run),
        region_columns=columns_apart(run) if run.ranges_inform else [],
        clean_fit_lines=clean_fit_lines(run),
        clean_fit_section=section(run.clean_fit, run.dataset.labels),
        trusted_sentence=trusted_sentence,
        concerns=concerns.concerns(run),
        slope_questions=slopes.slope_questions(run, run.yardstick) if run.candidates else [],
        audits=run.audit.candidates if run.audit else (),
        completeness=run.completeness,
        tells_completeness=concerns.tells_completeness(run),
        verify_command=verify_command,
        script=Markup(script),
        # The browser runs no script but the one with this hash, whatever a label may hold.
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        **(_pictures(run) if run.candidates else {}),
    )


def _pictures(run: Run) -> dict[str, Any]:
    """Lay out the plots, and gather what the page's search needs to find a batch and to mark its rows in them."""
    fits = BatchFits.of(run)
    rows = PlottedRows(run, fits)
    plots = rows.by_feature()
    own = {place: rows.by_candidate(place) for place in range(min(len(run.candidates), COLOURS))}
    return {
        "plots": plots,
        "trait_plot": trait_plot(run),
        "own_plots": {place: plot for place, plot in own.items() if plot},
        "histograms": charts.misfit_histograms(run, fits),
        "index": {
            "batches": search_index(run, fits),
            "noise": [float(f"{min(candidate.sigma, 1e308):.3g}") for candidate in run.candidates],
            "colours": COLOURS,
            "rows": rows.batches.tolist(),
            "points": [plot.points.ravel().tolist() for plot in plots],
        },
    }


def _visible(value: Any) -> Any:
    """Spell out control characters in users' text. The template's own markup is a subclass of str, and passes."""
    return printable(value) if type(value) is str else value
