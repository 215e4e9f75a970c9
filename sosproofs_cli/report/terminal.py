"""Print a run. Users' text goes in only as `Text`, which rich never reads as markup."""

from collections.abc import Iterator, Sequence
from enum import IntEnum
from typing import NamedTuple

from rich.console import Console
from rich.table import Table
from rich.text import Text

from algorithm.audit import Preconditions
from algorithm.runs import Run, trusted_sentence
from sosproofs import Verdict
from sosproofs_cli.report import answer
from sosproofs_cli.report.answer_table import MOST_ALTERNATIVES, clean_fit_lines, has_answer
from sosproofs_cli.report.coefficients import coefficient_notes, error_note, unlisted_populations
from sosproofs_cli.report.concerns import concerns, label_of, reply, tells_completeness
from sosproofs_cli.report.prose import PROSE_WIDTH, labelled, print_labelled, print_prose, safe_text
from sosproofs_cli.report.removal import REMOVAL_LEGEND
from sosproofs_cli.report.slopes import slope_questions
from sosproofs_cli.report.terminal_tables import MOST_CANDIDATES, CoefficientTables, Reference

# The summary of one candidate has at most this many lines, and that of a longer list this many more for each fit.
SCREEN_LINES, LINES_PER_FIT = 40, 5


class Need(IntEnum):
    """How much a reader needs a part. When the screen is full, the least needed parts go first."""

    ALWAYS = 0
    CONTEXT = 1
    WARNING = 2
    NOTE = 3
    DETAIL = 4


# These are tried until the summary fits: how many coefficients to show, and the most needed kind of part that may go.
ATTEMPTS = (
    *((most, Need.NOTE) for most in (24, 12)),
    *((most, Need.WARNING) for most in (8, 5)),
    *((most, Need.CONTEXT) for most in (3, 1)),
)


class Part(NamedTuple):
    """Some lines of the summary. Only a `wide` part may be wider than prose. One that `warns` is counted if it goes."""

    need: Need
    content: Text | Table
    wide: bool = False
    warns: bool = False


def print_run(
    run: Run, console: Console, references: Sequence[Reference] = (), *, details: bool = False, spare: int = 0
) -> None:
    """Print the answer, its doubts and its proved ranges, on one screen unless the `details` are wanted.

    The `references` are other fits to show beside the list, each a title and coefficients in the order of the design.
    `spare` lines of the screen are left to the caller.
    """
    if run.decoding is None:
        print_prose(console, safe_text(f"{answer.headline(run)}.", "bold"), safe_text(answer.model(run)))
        print_prose(console, safe_text(answer.terms(run), "dim"))
        if run.audit is not None:
            _print_preconditions(run, run.audit.preconditions, console)
        print_prose(console, *map(safe_text, answer.other_notes(run)))
        return
    if details:
        parts = list(_parts(run, CoefficientTables(run, console.width, len(run.answer.names), references), True))
    else:
        room = SCREEN_LINES - spare + LINES_PER_FIT * len(run.fits) * (len(run.candidates) > 1)
        parts = _one_screen(run, console, references, room)
    for part in parts:
        console.print(part.content, width=_width(part, console))


def _width(part: Part, console: Console) -> int:
    return console.width if part.wide else min(console.width, PROSE_WIDTH)


def _one_screen(run: Run, console: Console, references: Sequence[Reference], room: int) -> list[Part]:
    """Drop the notes, then coefficients down to a few, then the warnings and the context, until the rest has room."""

    def height(part: Part) -> int:
        return len(console.render_lines(part.content, console.options.update(width=_width(part, console))))

    for most, droppable in ATTEMPTS:
        parts = list(_parts(run, CoefficientTables(run, console.width, most, references), False))
        heights = {place: height(part) for place, part in enumerate(parts) if part.need < Need.DETAIL}
        spared = sorted((place for place in heights if parts[place].need >= droppable), key=lambda at: parts[at].need)
        hidden = 0
        while (excess := sum(heights.values()) + height(_ending(hidden)) - room) > 0 and spared:
            del heights[gone := spared.pop()]
            hidden += parts[gone].warns
        if excess <= 0:
            break
    return [*(parts[place] for place in heights), _ending(hidden)]


def _ending(hidden: int) -> Part:
    more = f"{hidden} more warning{'s' if hidden > 1 else ''}, and " if hidden else ""
    text = f"--details prints {more}every table and note."
    return Part(Need.ALWAYS, safe_text(text, "yellow" if hidden else "dim"))


def _parts(run: Run, tables: CoefficientTables, details: bool) -> Iterator[Part]:
    """Yield all that can be said of a run with a list, in the order of the screen."""
    yield Part(Need.ALWAYS, safe_text(f"{answer.headline(run)}.", "bold"))
    for place, doubt in enumerate(run.doubts):
        yield _line(Need(min(place, Need.WARNING)), "doubt", doubt.message)._replace(warns=True)
    yield from (Part(Need.ALWAYS, safe_text(note, "yellow")) for note in answer.failure_notes(run))
    yield Part(Need.CONTEXT, safe_text(answer.model(run), "dim"))
    yield Part(Need.DETAIL, safe_text(answer.terms(run), "dim"))

    several = len(run.candidates) > 1
    groups = [Part(Need.ALWAYS if several else Need.CONTEXT, own) for own in (Text(), _groups(run, tables.width))]
    groups += [Part(Need.NOTE, safe_text(text)) for text in unlisted_populations(run)]
    if choosing := answer.choosing(run):
        groups.append(Part(Need.ALWAYS if several else Need.NOTE, safe_text(choosing)))
    if has_answer(run):
        yield from _tables(Need.ALWAYS, tables.answer())
    if several:
        yield from groups
    if len(run.fits) > 1:
        yield from _tables(Need.ALWAYS if several else Need.DETAIL, tables.side_by_side(with_errors=details))
    yield from _tables(Need.ALWAYS if run.ranges_inform else Need.DETAIL, tables.regions())
    if legend := [*tables.omissions(), *coefficient_notes(run)]:
        yield Part(Need.ALWAYS if tables.omissions() else Need.NOTE, safe_text(" ".join(legend), "dim"))
    yield Part(Need.NOTE if not several else Need.DETAIL, safe_text(error_note(run, several), "dim"))
    if removals := tables.removals():
        yield from _tables(Need.DETAIL, removals)
        yield Part(Need.DETAIL, safe_text(REMOVAL_LEGEND, "dim"))
    if not several:
        yield from groups

    if checks := [part for part in _checks(run, details) if details or part.need < Need.DETAIL]:
        yield from [Part(Need.ALWAYS, Text()), *checks]
    yield Part(Need.ALWAYS, Text())
    yield from (Part(Need.NOTE, safe_text(note)) for note in answer.other_notes(run))
    if run.audit is None:
        cause = "cannot take so many fixed effects" if run.dataset.recipe.absorbed else "was switched off"
        yield Part(Need.ALWAYS, safe_text(f"The audit {cause}, so nothing here is certified."))
    else:
        yield Part(Need.DETAIL, safe_text(run.audit.preconditions.advice, "dim"))


def _line(need: Need, label: str, text: str, more: str = "") -> Part:
    content = labelled([(label, safe_text(text) + safe_text(more and f" {more}", "dim"))], len("undecided"))
    return Part(need, content, warns=need == Need.WARNING)


def _tables(need: Need, tables: Sequence[Table]) -> Iterator[Part]:
    for table in tables:
        yield from (Part(need, Text()), Part(need, table, wide=True))


def _groups(run: Run, width: int) -> Table:
    """Say which batches are in each fit and in none, and what sets them apart, as far as one line holds that."""
    groups = [group for group in answer.batch_groups(run) if group.place < MOST_CANDIDATES]
    if len(run.candidates) == 1:
        groups = [group for group in groups if group.place <= MOST_ALTERNATIVES]
    taken = max(len(group.size) for group in groups) + max(len(group.title) for group in groups) + 4
    grid = Table.grid(padding=(0, 2))
    grid.add_column(no_wrap=True)
    grid.add_column(no_wrap=True, justify="right")
    grid.add_column(overflow="fold")
    for group in groups:
        remark = f"{group.remark}. " if group.remark else ""
        room = min(width, PROSE_WIDTH) - taken - len(remark)
        labels = group.first_labels(max(room, 20)) if room >= 20 or not remark else ""
        grid.add_row(Text(group.title), Text(group.size), safe_text(remark) + safe_text(labels, "dim"))
    return grid


def _checks(run: Run, details: bool) -> Iterator[Part]:
    """Yield what was proved and tested. What a wrong answer would pass as well is only a detail."""
    for label, sentence in clean_fit_lines(run, details):
        yield _line(Need.ALWAYS if label in ("proved", "warning") else Need.NOTE, label, sentence)
    if (check := run.trusted_check) is not None and not check.rejected:
        yield _line(Need.ALWAYS, "trusted", trusted_sentence(check, run.name_of(run.chosen), run.dataset.recipe))
    if (proof := run.completeness) is not None:
        yield _line(Need.NOTE if tells_completeness(run) else Need.DETAIL, label_of(proof), proof.statement)
        yield from [_line(Need.DETAIL, "advice", proof.advice)] if proof.advice else []
    yield from (_line(Need.WARNING, "warning", note) for note in answer.warning_notes(run))
    for item in slope_questions(run, run.yardstick):
        need = Need.WARNING if item.answer == "No" and not run.falls_back else Need.DETAIL
        yield _line(need, "slopes", f"{item.question} {item.answer}.", " ".join(item.sentences))
    for concern in concerns(run):
        whose = f"Candidate {next(iter(concern.findings))}: " * (len(concern.actions()) > 1)
        yield _line(Need.WARNING, "check", f"{concern.first.title} {concern.reply(run)}", whose + concern.first.action)


def _print_preconditions(run: Run, before: Preconditions, console: Console) -> None:
    checked = [finding for finding in before.findings if finding.verdict != Verdict.ASSUMED]
    for finding in sorted(checked, key=lambda finding: (not finding.important, not finding.needs_attention)):
        verdict = f" ({finding.verdict})" * finding.needs_attention
        print_prose(console, Text(), safe_text(f"{finding.title} ", "bold") + safe_text(reply(finding) + verdict))
        lines = [
            # The bounds in a statement are proved even where they do not settle the question.
            ("proved", finding.statement),
            ("figure", finding.scale),
            ("advice", f"{finding.advice} {finding.action}".strip()),
        ]
        print_labelled(console, [(label, safe_text(text)) for label, text in lines if text])
    print_prose(console, Text(), safe_text(before.advice))
    if assumed := [finding.title for finding in before.findings if finding.answer == "assumed"]:
        print_prose(console, Text(), safe_text(f"No data can answer these, so they are assumed: {' '.join(assumed)}"))
