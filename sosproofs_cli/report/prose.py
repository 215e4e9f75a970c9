"""Print sentences in a terminal, at a width that is easy to read, with users' text kept as text."""

from collections.abc import Sequence

from rich.console import Console
from rich.table import Table
from rich.text import Text

from sosproofs_cli.output import printable

# Longer lines of prose are hard to follow.
PROSE_WIDTH = 120

_STYLES = {
    "proved": "green",
    "refuted": "red",
    "doubt": "bold red",
    "warning": "bold yellow",
    "trusted": "",
    "trivial": "dim",
    "slopes": "",
    "advice": "dim",
    "figure": "dim",
}


def safe_text(text: str, style: str = "") -> Text:
    """Return text that rich will not read as markup, with its control characters spelled out.

    >>> safe_text("[bold]").plain
    '[bold]'
    """
    return Text.assemble((printable(text).replace("\n", "\\n"), style))


def print_prose(console: Console, *parts: Text | Table) -> None:
    """Print each part on lines of its own."""
    for part in parts:
        console.print(part, width=min(console.width, PROSE_WIDTH))


def labelled(lines: Sequence[tuple[str, Text]], indent: int = 0) -> Table:
    """Lay out sentences, each after a word that says what it is, such as proved or advice."""
    grid = Table.grid(padding=(0, 2))
    grid.add_column(no_wrap=True)
    grid.add_column(overflow="fold")
    for label, text in lines:
        grid.add_row(Text(label.ljust(indent), _STYLES.get(label, "yellow")), text)
    return grid


def print_labelled(console: Console, lines: Sequence[tuple[str, Text]]) -> None:
    """Print sentences as `labelled` lays them out."""
    if lines:
        print_prose(console, labelled(lines))
