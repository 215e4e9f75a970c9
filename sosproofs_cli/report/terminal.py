"""The short form of a run. Users' text goes in only as `Text`, which rich never reads as markup."""

from collections.abc import Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from algorithm.audit import Audit, Finding
from algorithm.audit.evidence.wording import number
from algorithm.audit.findings import TITLES, CandidateAudit
from algorithm.runs import Run
from sosproofs.verdict import Verdict
from sosproofs_cli.output import printable
from sosproofs_cli.report.summary import coefficient, concerns, headline, leading_radii, status

Reference = tuple[str, Sequence[float]]

# The short form stops at this many of each. The run's folder and --json hold the rest.
MOST_CANDIDATES, MOST_COEFFICIENTS, MOST_CONCERNS = 12, 30, 8
# So many concerns are explained, and the rest only named.
EXPLAINED_CONCERNS = 2
# Longer names of features are folded.
NAME_WIDTH = 34
# A cell holds a number such as -1.235e+05 or the word "undecided", and two spaces.
CELL_WIDTH = 12

_STYLES = {"proved": "green", "refuted": "red", "flagged": "red", "undecided": "yellow", "assumed": "dim"}


def print_run(run: Run, console: Console, references: Sequence[Reference] = ()) -> None:
    """Print the answer, the list with its verdicts, and what needs attention.

    Parameters
    ----------
    run : what `algorithm.runs.analyse` or `examine` returned.
    console : where to print.
    references : other fits to show beside the list, each a title and coefficients in the order of the design.

    Examples
    --------
    >>> from algorithm.decoding import Settings
    >>> from algorithm.runs import examine
    >>> from certificates import Dataset, Recipe, Term
    >>> table = {"x": [1, 2, 3, 4], "y": [2, 4, 5, 9], "site": list("ppqq")}
    >>> run = examine(Dataset.from_table(table, Recipe((Term("x"),), target="y", batch="site")), Settings(alpha=0.5))
    >>> print_run(run, Console(color_system=None))
    Before solving: every checkable precondition proved, on 2 batches...
    """
    console.print(_text(headline(run) + ".", "bold"))
    for note in run.notes:
        console.print(_text(note))
    if run.decoding is not None:
        _print_list(run, console, references)
        _print_concerns(run, console)
    elif run.audit is not None:
        _print_preconditions(run.audit, console)


def _print_list(run: Run, console: Console, references: Sequence[Reference]) -> None:
    names, batches = run.dataset.recipe.names, len(run.dataset.labels)
    shown = sorted({*range(min(len(names), MOST_COEFFICIENTS)), len(names) - 1})
    audits = run.audit.candidates if run.audit else ()
    checked = {item.name for audit in audits for item in audit.findings if item.verdict != Verdict.ASSUMED}
    checks = [name for name in TITLES if name in checked]
    labels = ["batches", "share", "noise (sigma)", *(names[j] for j in shown)]
    labels += [TITLES[name] for name in checks] + ["  radius", "  if this share is kept"] * bool(audits)
    columns: list[tuple[str, list[Text]]] = []
    for place, candidate in enumerate(run.candidates[:MOST_CANDIDATES]):
        sizes = [f"{len(candidate.batches):,}", f"{len(candidate.batches) / batches:.1%}", number(candidate.sigma)]
        cells = [_text(cell) for cell in (*sizes, *(coefficient(candidate.coefficients[j]) for j in shown))]
        cells += _audit_cells(audits[place], checks, run.thresholds.stability) if audits else []
        columns.append((f"#{place + 1}", cells))
    for title, values in references:
        columns.append((title, [_text(cell) for cell in ("", "", "", *(coefficient(values[j]) for j in shown))]))

    label_width = min(NAME_WIDTH, max(_text(label).cell_len for label in labels))
    fitting = max(1, (console.width - label_width) // CELL_WIDTH)
    tables = -(-len(columns) // fitting)
    each = -(-len(columns) // max(tables, 1))
    for start in range(0, len(columns), max(each, 1)):
        console.print()
        console.print(_side_by_side(labels, columns[start : start + each], breaks=(2, 2 + len(shown))))
    if len(run.candidates) > MOST_CANDIDATES or len(shown) < len(names):
        extent = f"{min(len(run.candidates), MOST_CANDIDATES)} of {len(run.candidates)} candidates"
        console.print(_text(f"Shown: {extent}, {len(shown)} of {len(names)} coefficients. --out or --json gives all."))


def _audit_cells(audit: CandidateAudit, checks: Sequence[str], wanted: float) -> list[Text]:
    leading = leading_radii(audit, wanted)
    radius = ("none", "") if leading is None else (number(leading[1][0], "up"), f"{float(leading[0]):.0%}")
    verdicts = {finding.name: _verdict(finding) for finding in audit.findings}
    return [*(verdicts.get(name, Text()) for name in checks), *map(_text, radius)]


def _side_by_side(labels: Sequence[str], columns: Sequence[tuple[str, list[Text]]], breaks: Sequence[int]) -> Table:
    table = Table(box=box.HORIZONTALS, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1))
    table.add_column(max_width=NAME_WIDTH, overflow="fold")
    for title, _ in columns:
        table.add_column(_text(title), justify="right", max_width=CELL_WIDTH - 2, overflow="fold")
    for row, label in enumerate(labels):
        cells = [cells[row] if row < len(cells) else Text() for _, cells in columns]
        table.add_row(_text(label), *cells, end_section=row in breaks)
    return table


def _print_concerns(run: Run, console: Console) -> None:
    if run.audit is None:
        console.print(_text("\nThe audit was switched off, so nothing here is certified.", lines=True))
        return
    found = concerns(run)
    console.print(_text("\nNeeds attention:" if found else "\nNo finding needs attention.", "bold", lines=True))
    grid = _grid()
    for place, concern in enumerate(found[:MOST_CONCERNS]):
        detail = f" {concern.detail}" if place < EXPLAINED_CONCERNS else ""
        grid.add_row(_verdict(concern.finding), _text(f"{concern.heading} ({concern.scope}).") + _text(detail, "dim"))
    if len(found) > MOST_CONCERNS:
        grid.add_row(Text(), _text(f"And {len(found) - MOST_CONCERNS} more, in the report that --out writes."))
    if run.audit.cover is not None and not run.audit.cover.needs_attention:
        grid.add_row(_verdict(run.audit.cover), _text(run.audit.cover.sentence))
    console.print(grid)


def _print_preconditions(audit: Audit, console: Console) -> None:
    grid = _grid()
    for finding in audit.preconditions.findings:
        grid.add_row(_verdict(finding), _text(f"{finding.title}. ", "bold") + _text(finding.sentence))
    demands = Table("k", "batch size", "batch count", box=box.SIMPLE_HEAD, title="The theorem asks for")
    for demand in audit.preconditions.demands:
        demands.add_row(str(demand.k), number(demand.batch_size), number(demand.batch_count))
    for part in (Text(), grid, Text(), demands, _text(audit.preconditions.advice)):
        console.print(part)


def _grid() -> Table:
    grid = Table.grid(padding=(0, 2))
    grid.add_column(no_wrap=True)
    grid.add_column(overflow="fold")
    return grid


def _verdict(finding: Finding) -> Text:
    return Text(status(finding), _STYLES.get(status(finding), ""))


def _text(text: str, style: str = "", *, lines: bool = False) -> Text:
    safe = printable(text) if lines else printable(text).replace("\n", "\\n")
    return Text.assemble((safe, style))
