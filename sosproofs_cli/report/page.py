"""report.html: one file, with no script and nothing to fetch."""

from typing import Any

from algorithm.audit.evidence.wording import counted, number
from algorithm.runs import Run
from sosproofs_cli.output import printable
from sosproofs_cli.report import charts, summary

# The style sheet has this many colours for candidates.
COLOURS = 10


def render_html(run: Run, verify_command: str = "sosproofs verify RUN --data TABLE") -> str:
    """The report of a run, as a whole page.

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

    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_visible,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "number": number,
        "counted": counted,
        "coefficient": summary.coefficient,
        "status": summary.status,
        "gauge": charts.gauge,
        "percent": lambda share: f"{100 * float(share):.3g}%",
        "colour": lambda place: f"c{place % COLOURS}",
    }
    audits = run.audit.candidates if run.audit else ()
    return environment.get_template("report.html").render(
        run=run,
        result=run.to_json(),
        recipe=run.dataset.recipe,
        headline=summary.headline(run),
        choosing=summary.choosing(run),
        batch_size=summary.typical_batch_size(run),
        concerns=summary.concerns(run),
        audits=audits,
        leading=[summary.leading_radii(audit, run.thresholds.stability) for audit in audits],
        histograms=charts.misfit_histograms(run) if run.candidates else None,
        verify_command=verify_command,
    )


def _visible(value: Any) -> Any:
    """Spell out control characters in users' text. The template's own markup is a subclass of str, and passes."""
    return printable(value) if type(value) is str else value
