"""Stata, SPSS and SAS store a date as a number, and only its display format says what that number counts."""

import datetime
import math
import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

DAY = 86_400
_FROM_1960, _FROM_1582 = datetime.datetime(1960, 1, 1), datetime.datetime(1582, 10, 14)


def _instant(origin: datetime.datetime, seconds_each: float, count: float) -> datetime.datetime:
    return origin + datetime.timedelta(seconds=seconds_each) * count


def _day(origin: datetime.datetime, counts_per_day: int, count: float) -> datetime.datetime:
    return origin + datetime.timedelta(days=count // counts_per_day)


def _month(months_each: int, count: float) -> datetime.date:
    years, month = divmod(math.floor(count) * months_each, 12)
    return datetime.date(1960 + years, month + 1, 1)


def _week(count: float) -> datetime.date:
    """Stata gives every year 52 weeks, of which the last is longer."""
    years, week = divmod(math.floor(count), 52)
    return datetime.date(1960 + years, 1, 1) + datetime.timedelta(weeks=week)


def _duration(seconds: float) -> str:
    """Write a time of day or a duration as a clock does, but let the hours pass 24."""
    hours, rest = divmod(datetime.timedelta(seconds=abs(seconds)), datetime.timedelta(hours=1))
    return f"{'-' if seconds < 0 else ''}{hours:02}:{str(rest).partition(':')[2]}"


def _stata_clock(milliseconds: float) -> datetime.datetime | str:
    is_time_of_day = 0 <= milliseconds < 1000 * DAY
    return _duration(milliseconds / 1000) if is_time_of_day else _instant(_FROM_1960, 0.001, milliseconds)


# For each program, patterns of the names of formats without their widths. The first that matches decides.
_CONVERSIONS: dict[str, dict[str, Callable[[float], object]]] = {
    "Stata": {
        "%-?tcHH:MM[:.Ss]*": _stata_clock,
        "%-?t[cC].*": partial(_instant, _FROM_1960, 0.001),
        "%-?t?d.*": partial(_day, _FROM_1960, 1),
        "%-?tw.*": _week,
        "%-?tm.*": partial(_month, 1),
        "%-?tq.*": partial(_month, 3),
        "%-?th.*": partial(_month, 6),
    },
    "SPSS": {
        "DATETIME|YMDHMS": partial(_instant, _FROM_1582, 1),
        "[AEJS]?DATE|QYR|MOYR|WKYR": partial(_day, _FROM_1582, DAY),
        "[DM]?TIME": _duration,
    },
    "SAS": {
        "DATETIME|DATEAMPM|MDYAMPM|(E|B|IS)8601D[TNZX]|DT(DATE|MONYY|WKDATX|YEAR|YYQC)|NLDATM[A-Z]*|EURDFDT": partial(
            _instant, _FROM_1960, 1
        ),
        "DATE|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|MONYY|YYMON|WEEKDAT[EX]|WORDDAT[EX]|JULIAN|WEEK[UVW]"
        "|(E|B|IS)8601DA|NLDATE[A-Z]*|EURDF[A-Z]+|YEAR|QTRR?|MONTH|MONNAME|DAY|DOWNAME|WEEKDAY|JULDAY": partial(
            _day, _FROM_1960, 1
        ),
        "TIME|HHMM|MMSS|HOUR|TOD|TIMEAMPM|(E|B|IS)8601TM|NLTIME": _duration,
    },
}


def as_displayed(values: Sequence[Any], program: str, display_format: str | None) -> Sequence[Any]:
    """Return a column as dates or times if its format is one for those. A period stands for its first day.

    >>> as_displayed([721, None], "Stata", "%tm"), as_displayed([93_600.0], "SPSS", "TIME8")
    ([datetime.date(2020, 2, 1), None], ['26:00:00'])
    """
    name = (display_format or "").rstrip("0123456789.")
    for pattern, convert in _CONVERSIONS[program].items():
        if re.fullmatch(pattern, name if program == "Stata" else name.upper()):
            return [converted(convert, value) for value in values]
    return values


def converted(convert: Callable[[float], object], count: Any) -> object:
    """Return one date. One that is out of range becomes a text that says so, and matters only if it is used."""
    if not isinstance(count, int | float) or not math.isfinite(count):
        return count if isinstance(count, str) else None
    try:
        return convert(count)
    except (OverflowError, ValueError):
        return f"{count:g}, which is out of the range of dates"
