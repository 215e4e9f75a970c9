"""The options that more than one command takes."""

import re
from collections.abc import Callable, Collection
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, ClassVar

import typer

from sosproofs_cli.option_groups import OptionGroup, option
from sosproofs_cli.shell import command_line

if TYPE_CHECKING:
    from algorithm.recipes import NamedTable

# Looking for longer names would make a list of thousands of labels slow to split.
MOST_COMMAS_IN_A_NAME = 30


def _seconds(value: float | None) -> float | None:
    if value is not None and not 0 < value < float("inf"):
        raise typer.BadParameter("give a number of seconds above 0.")
    return value


def parse_size(text: str) -> int:
    """Return a size in bytes, from a number and its unit.

    >>> parse_size("1.5GB"), parse_size("2 MiB")
    (1500000000, 2097152)
    """
    found = re.fullmatch(r"(\d{1,15}(?:\.\d+)?) *(?:([kmgt])(i?)b?|b)", text.strip().lower())
    if not found or float(found[1]) == 0:
        raise typer.BadParameter("give a size with its unit, such as 500MB or 8GB.")
    power = "kmgt".index(found[2]) + 1 if found[2] else 0
    return int(float(found[1]) * (1024 if found[3] else 1000) ** power)


DataArgument = Annotated[
    Path,
    typer.Argument(
        metavar="DATA",
        help="A CSV, Excel, Parquet, Feather, JSON Lines, Stata, SPSS, SAS or R file, compressed or not; a folder of "
        "Parquet files; or - for standard input.",
    ),
]
OutFile = Annotated[Path | None, option("FILE", "Write the certificate here.", "--out")]
Force = Annotated[bool, typer.Option("--force", help="Replace what --out names, if it exists.")]
DropMissing = Annotated[bool, typer.Option("--drop-missing", help="Leave out rows with missing or infinite values.")]
Categorical = Annotated[str | None, option("A,B", "Read these columns as categories, whatever they hold.")]
TimeLimit = Annotated[
    float | None, typer.Option(metavar="SECONDS", callback=_seconds, help="Stop searching for proofs after this long.")
]
MemoryLimit = Annotated[
    int | None, typer.Option(metavar="SIZE", parser=parse_size, help="Plan the proofs to fit in this, such as 8GB.")
]


@dataclass(frozen=True)
class Reading(OptionGroup):
    """How to read a table, where the file leaves it open."""

    encoding: Annotated[str | None, option("NAME", "The text's encoding, such as cp1250.")] = None
    delimiter: Annotated[str | None, option("CHAR", "The character between cells, or 'tab' or 'space'.")] = None
    decimal: Annotated[str | None, option("CHAR", "The decimal mark: '.' or ','.")] = None
    header_row: Annotated[int | None, option("N", "The row of column names, from 1; 0 if there is none.")] = None
    footer_rows: Annotated[
        int | None, typer.Option(metavar="N", min=0, help="Leave out this many rows at the end: totals or notes.")
    ] = None
    sheet: Annotated[str | None, option("NAME", "The sheet of a workbook, or the table in an archive.")] = None
    missing: Annotated[str | None, option("A,B", "The words that mean missing, in place of NA, NaN, ...")] = None
    skip_rows: Annotated[
        int | None, typer.Option(metavar="N", min=0, help="Leave out this many rows below the header, such as units.")
    ] = None
    date_order: Annotated[str | None, option("ORDER", "How to read 01/02/2024: dmy, mdy or ymd.")] = None
    codes: Annotated[bool, typer.Option("--codes", help="Read labelled values as their numbers.")] = False
    literal: Annotated[
        bool, typer.Option("--literal", help="Keep the spaces within labels, and take merged or error cells as empty.")
    ] = False
    totals: Annotated[
        str | None, option("WHAT", "For rows that are sums or means of others: keep them, or drop doubtful ones too.")
    ] = None

    # Whether the table belongs to a file of format version 1 or 2. See `EarlierReading`.
    is_earlier: ClassVar[bool] = False

    def verify_command(self, result: Path, data: Path) -> str:
        """Return the command that checks a certificate or a run again, on the table read in this way.

        >>> Reading(decimal=",", sheet="Q1 sales").verify_command(Path("run"), Path("shops.xlsx"))
        "sosproofs verify run --data shops.xlsx --decimal=, '--sheet=Q1 sales'"
        """
        flags = {f"--{name.replace('_', '-')}": value for name, value in asdict(self).items() if value is not False}
        given = [flag if value is True else f"{flag}={value}" for flag, value in flags.items() if value is not None]
        # A name that begins with a dash would be taken for an option.
        name = f"./{result}" if str(result).startswith("-") else str(result)
        return command_line(["sosproofs", "verify", name, "--data", str(data), *given])


class EarlierReading(Reading):
    """How tables were read for the files of format versions 1 and 2, whose hashes and models depend on it.

    Only a last row of totals is left out, a label NA is missing in every format, and some dates are numbers.
    """

    is_earlier = True


@dataclass(frozen=True)
class Workers(OptionGroup):
    """Where the work runs."""

    jobs: Annotated[int | None, option("N", "Use this many cores. The default is all of them.", "--jobs", "-j")] = None
    cluster: Annotated[str | None, option("ADDRESS", "A Dask scheduler's address, or 'local' to start one.")] = None


def column_list(text: str | None, table: "NamedTable") -> list[str] | None:
    """Split an option's value at its commas, except those within the name of one of the table's columns."""
    if text is None:
        return None
    from algorithm.column_names import folded

    known = set(map(folded, table.names))
    return _split(text, lambda name: folded(name) in known)


def label_list(text: str, labels: Collection[str]) -> list[str]:
    """Split an option's value at its commas, except those within one of these labels.

    >>> label_list("Chad, Korea, Rep.", ["Chad", "Korea, Rep."])
    ['Chad', 'Korea, Rep.']
    """
    known = frozenset(labels)
    found = _split(text, lambda label: label in known or label.strip() in known)
    if not found:
        raise typer.BadParameter("give the labels of one or more batches, with commas between them.")
    return [label if label in known else label.strip() for label in found]


def _split(text: str, is_known: Callable[[str], bool]) -> list[str]:
    pieces, names = text.split(","), []
    while pieces:
        longest = min(len(pieces), MOST_COMMAS_IN_A_NAME + 1)
        count = next((n for n in range(longest, 1, -1) if is_known(",".join(pieces[:n]))), 1)
        names.append(",".join(pieces[:count]))
        del pieces[:count]
    return [name for name in names if name.strip()]


def check_destination(path: Path | None, force: bool, flag: str = "--out") -> None:
    """Refuse an output file that could not be written, before the work and not after it."""
    if path is None:
        return
    from certificates import InputError
    from certificates.io.files import check_writable

    try:
        check_writable(path, force)
    except InputError as error:
        raise typer.BadParameter(str(error), param_hint=flag) from None
