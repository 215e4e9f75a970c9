"""The short form of a run. Users' text goes in only as `Text`, which rich never reads as markup."""

from collections.abc import Sequence

from rich.console import Console
from rich.table import Table
from rich.text import Text

from algorithm.audit.evidence.wording import number
from algorithm.audit.findings import CandidateAudit, Preconditions
from algorithm.runs import Run
from sosproofs.verdict import Verdict
from sosproofs_cli.output import printable
from sosproofs_cli.report.columns import fitted_tables, plain_table
from sosproofs_cli.report.summary import (
    choosing,
    coefficient,
    concerns,
    headline,
    leading_radii,
    status,
    typical_batch_size,
)

Reference = tuple[str, Sequence[float]]

# The short form stops at this many of each. The run's folder and --json hold the rest.
MOST_CANDIDATES, MOST_COEFFICIENTS, MOST_CONCERNS = 12, 24, 6
# So many concerns are explained, and the rest only named.
EXPLAINED_CONCERNS = 1
# Longer names of features lose their middle. The end stays, since it tells the levels of a category apart.
NAME_WIDTH = 32
# Longer lines of prose are hard to follow.
PROSE_WIDTH = 120

RADIUS_HELP = (
    "Keep any such share of a candidate's batches and refit: its predictions provably move by at most the stability "
    "radius (root mean square, in the target's units)."
)

_STYLES = {"proved": "green", "refuted": "red", "flagged": "red", "undecided": "yellow", "assumed": "dim"}


def print_run(run: Run, console: Console, references: Sequence[Reference] = ()) -> None:
    """Print the answer, the list with its verdicts, and what needs attention.

    The `references` are other fits to show beside the list, each a title and coefficients in the order of the design.
    """
    _print_prose(console, _text(headline(run) + ".", "bold"), *map(_text, filter(None, [choosing(run), *run.notes])))
    if run.decoding is not None:
        _print_list(run, console, references)
        _print_findings(run, console)
    elif run.audit is not None:
        _print_preconditions(run, run.audit.preconditions, console)


def _print_list(run: Run, console: Console, references: Sequence[Reference]) -> None:
    names, batches = run.dataset.recipe.names, len(run.dataset.labels)
    shown = sorted({*range(min(len(names), MOST_COEFFICIENTS)), len(names) - 1})
    audits = run.audit.candidates if run.audit else ()
    labels = ["candidate", "batches", "share", "noise (sigma)", *_shortened([names[j] for j in shown])]
    labels += ["stability radius", "at share kept", "checks to look at"] * bool(audits)
    fits = []
    for place, candidate in enumerate(run.candidates[:MOST_CANDIDATES]):
        sizes = [f"{len(candidate.batches):,}", f"{len(candidate.batches) / batches:.1%}", number(candidate.sigma)]
        fits.append([f"#{place + 1}", *sizes, *(coefficient(candidate.coefficients[j]) for j in shown)])
        fits[-1] += _audit_cells(audits[place], run.thresholds.stability) if audits else []
    for title, values in references:
        cells = [title.replace(" ", "\n"), "", "", "", *(coefficient(values[j]) for j in shown)]
        fits.append(cells + [""] * (len(labels) - len(cells)))

    for table in fitted_tables(labels, fits, console.width, breaks=(2, 2 + len(shown))):
        console.print(Text(), table, sep="\n")
    left_out = [
        f"{count} of {total} {noun}"
        for count, total, noun in (
            (MOST_CANDIDATES, len(run.candidates), "candidates"),
            (len(shown), len(names), "coefficients"),
        )
        if count < total
    ]
    if left_out:
        _print_prose(console, _text(f"Shown: {' and '.join(left_out)}. --out or --json gives all."))
    if audits:
        _print_prose(console, Text(), _text(RADIUS_HELP, "dim"))


def _audit_cells(audit: CandidateAudit, wanted: float) -> list[str]:
    leading = leading_radii(audit, wanted)
    radius = ["none", ""] if leading is None else [number(leading[1][0], "up"), f"{float(leading[0]):.0%}"]
    checked = [finding for finding in audit.findings if finding.verdict != Verdict.ASSUMED]
    return [*radius, f"{sum(finding.needs_attention for finding in checked)}/{len(checked)}"]


def _shortened(names: Sequence[str]) -> list[str]:
    """Long names without their middle, unless that makes two alike."""
    texts, half = [_text(name).plain for name in names], (NAME_WIDTH - 3) // 2
    short = [text if len(text) <= NAME_WIDTH else f"{text[:half]}...{text[-half:]}" for text in texts]
    return [brief if short.count(brief) == 1 else text for brief, text in zip(short, texts, strict=True)]


def _print_findings(run: Run, console: Console) -> None:
    console.print()
    if run.audit is None:
        _print_prose(console, _text("The audit was switched off, so nothing here is certified."))
        return
    found = concerns(run)
    _print_prose(console, _text("Needs attention:" if found else "No finding needs attention.", "bold"))
    lines = []
    for place, concern in enumerate(found[:MOST_CONCERNS]):
        detail = _text(f" {concern.detail}" * (place < EXPLAINED_CONCERNS), "dim")
        lines.append((status(concern.finding), _text(f"{concern.heading} ({concern.scope}).") + detail))
    if len(found) > MOST_CONCERNS:
        lines.append(("", _text(f"And {len(found) - MOST_CONCERNS} more, in the report that --out writes.")))
    _print_verdicts(console, lines)

    proved = [
        [item.title for item in audit.findings if item.verdict == Verdict.PROVED] for audit in run.audit.candidates
    ]
    titles = [title for title in next(iter(proved), ()) if all(title in others for others in proved)]
    scope = "Every candidate passes" if len(proved) > 1 else "It passes"
    lines = [("proved", _text(f"{scope} these checks: {_enumerated(titles)}"))] * bool(titles)
    if run.audit.cover is not None and not run.audit.cover.needs_attention:
        lines.append((status(run.audit.cover), _text(run.audit.cover.sentence)))
    if found and lines:
        console.print()
    _print_verdicts(console, lines)


def _print_preconditions(run: Run, before: Preconditions, console: Console) -> None:
    checked = [finding for finding in before.findings if finding.verdict != Verdict.ASSUMED]
    checked.sort(key=lambda finding: not finding.needs_attention)
    lines = [(status(item), _text(f"{item.title}. ", "bold") + _text(item.sentence)) for item in checked]
    assumed = [finding.title for finding in before.findings if finding.verdict == Verdict.ASSUMED]
    lines += [("assumed", _text(f"No data can check these: {_enumerated(assumed)}"))] * bool(assumed)
    console.print()
    _print_verdicts(console, lines)

    rows = [("The theorem asks for", "batch size", "batch count")]
    rows += [(f"k = {ask.k}", number(ask.batch_size), number(ask.batch_count)) for ask in before.demands]
    rows += [("This table has", number(typical_batch_size(run)), f"{len(run.dataset.labels):,}")]
    demands = plain_table(list(zip(*rows, strict=True)), console.width, breaks=[len(before.demands) - 1])
    console.print(Text(), demands, Text(), sep="\n")
    _print_prose(console, _text(before.advice))


def _enumerated(titles: Sequence[str]) -> str:
    return "; ".join(title[0].lower() + title[1:] for title in titles) + "."


def _print_verdicts(console: Console, lines: Sequence[tuple[str, Text]]) -> None:
    grid = Table.grid(padding=(0, 2))
    grid.add_column(no_wrap=True)
    grid.add_column(overflow="fold")
    for verdict, text in lines:
        grid.add_row(Text(verdict, _STYLES.get(verdict, "")), text)
    if lines:
        _print_prose(console, grid)


def _print_prose(console: Console, *parts: Text | Table) -> None:
    for part in parts:
        console.print(part, width=min(console.width, PROSE_WIDTH))


def _text(text: str, style: str = "") -> Text:
    return Text.assemble((printable(text).replace("\n", "\\n"), style))
