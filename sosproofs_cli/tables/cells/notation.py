"""How a file writes its numbers and its missing values."""

import logging
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from certificates import InputError
from sosproofs_cli.options import Reading

logger = logging.getLogger(__name__)

# What R, pandas, spreadsheets and databases write for "no value". "None" is not here: it is a common category.
MISSING_WORDS = ("NA", "N/A", "n/a", "NaN", "nan", "#N/A", "<NA>", "NULL", "null")
# In a column of numbers, these too can mean nothing else.
MISSING_NUMBERS = ("None", "#DIV/0!", "#VALUE!", "#NUM!", "#REF!", "#NAME?", "#NULL!")
# Besides the mark that is not the decimal one: plain, no-break and thin spaces, and the Swiss apostrophes.
GROUP_MARKS = " \u00a0\u202f\u2009'’"
OTHER_MARK = {".": ",", ",": "."}
# The signs that may stand before or after every number of a column: per cent, and the currencies.
UNIT_SIGNS = "%$€£¥₹"
# The orders in which a date of three numbers may give its day, month and year.
DATE_ORDERS = ("dmy", "mdy", "ymd")


def number_pattern(decimal: str) -> str:
    """Return the pattern of a number with this decimal mark. Groups have three digits, or two as in 1,00,000."""
    group = f"[{OTHER_MARK[decimal]}{GROUP_MARKS}]"
    whole = f"([0-9]+|[1-9][0-9]{{0,2}}({group}[0-9]{{3}})+|[1-9][0-9]?({group}[0-9]{{2}})+{group}[0-9]{{3}})"
    return f"[-+−]?({whole}([{decimal}][0-9]*)?|[{decimal}][0-9]+)([eE][-+−]?[0-9]+)?"


_NUMBER = {decimal: re.compile(number_pattern(decimal)) for decimal in OTHER_MARK}
_UNIT = re.compile(rf"\s?[{UNIT_SIGNS}]\s?")


def is_number(text: str) -> bool:
    """Say whether the text is a number with either decimal mark, and perhaps a percent or currency sign.

    >>> is_number("1.200,5"), is_number("12 %"), is_number("12 kg")
    (True, True, False)
    """
    return any(pattern.fullmatch(without_unit(text)) for pattern in _NUMBER.values())


def without_unit(text: str) -> str:
    """Return a cell without its percent or currency sign.

    >>> without_unit("-$3.50")
    '-3.50'
    """
    return _UNIT.sub("", text, count=1)


@dataclass(frozen=True)
class CellNotation:
    """The conventions by which text cells are read.

    Attributes
    ----------
    decimal : the decimal mark, or None if each column must show its own.
    trust_point : with no `decimal`, whether 1.234 is taken as it stands. 1,234 never is.
    own_missing : the user's words for a missing value, in place of the usual ones.
    date_order : the order of the day, month and year in a date of three numbers, if the user gave it.
    literal : whether labels keep the spaces within them as they are.
    marks_missing : whether the format has a missing value of its own, so that a word such as NA is a label.
    """

    decimal: str | None = None
    trust_point: bool = True
    own_missing: tuple[str, ...] | None = None
    date_order: str | None = None
    literal: bool = False
    marks_missing: bool = False

    @classmethod
    def of(cls, reading: Reading, delimiter: str | None = None, sample: Iterable[Sequence[str]] = ()) -> "CellNotation":
        """Follow the options; failing that, what the `sample` columns show; failing that, the delimiter's custom."""
        if reading.decimal not in (None, *OTHER_MARK):
            raise InputError(f"--decimal must be '.' or ',', but it is {reading.decimal!r}.")
        if reading.date_order not in (None, *DATE_ORDERS):
            raise InputError(f"--date-order must be dmy, mdy or ymd, but it is {reading.date_order!r}.")
        columns = [set(map(without_unit, column)).difference(("", *MISSING_WORDS)) for column in sample]
        shown = {mark for cells in columns if (mark := _mark_shown(cells))}
        if len(shown) > 1 and reading.decimal is None:
            logger.warning("Some columns are read with decimal points and some with commas. --decimal allows only one.")
        if not shown and reading.decimal is None:
            shown = {"."} if delimiter == "," else {mark for cells in columns if (mark := _mark_implied(cells))}
        return cls(
            decimal=reading.decimal or (next(iter(shown)) if len(shown) == 1 else None),
            trust_point=delimiter != ";" and "," not in shown,
            own_missing=None if reading.missing is None else tuple(word.strip() for word in reading.missing.split(",")),
            date_order=reading.date_order,
            literal=reading.literal,
        )

    @classmethod
    def of_typed(cls, reading: Reading, sample: Iterable[Sequence[str]] = ()) -> "CellNotation":
        """Do the same for a format that marks missing values itself."""
        return replace(cls.of(reading, None, sample), marks_missing=not reading.is_earlier and reading.missing is None)

    @property
    def missing_labels(self) -> tuple[str, ...]:
        """Return the cells that are missing in a column of labels."""
        return ("",) if self.marks_missing else self.missing

    @property
    def missing(self) -> tuple[str, ...]:
        """Return the cells that are missing in a column of numbers, and in a text file in any column."""
        return ("", *(MISSING_WORDS if self.own_missing is None else self.own_missing))


def _mark_shown(cells: set[str]) -> str | None:
    """Return the decimal mark of a column of numbers that can be read in one way only."""
    marks = [mark for mark, pattern in _NUMBER.items() if all(map(pattern.fullmatch, cells))]
    return marks[0] if len(marks) == 1 else None


def _mark_implied(cells: set[str]) -> str | None:
    """Beside 764, the point of 1.400 sets off thousands: a program would write decimals as 1.4, or as 764.000."""
    padded = next((found for cell in sorted(cells) if (found := re.fullmatch(r"-?[0-9]+([.,])[0-9]{2}0", cell))), None)
    if padded and any(re.fullmatch("-?[0-9]{3}", cell) for cell in cells) and all(map(is_number, cells)):
        logger.warning("The mark in %s is taken to set off thousands. If it does not, give --decimal.", padded[0])
        return OTHER_MARK[padded[1]]
    return None
