"""Numbers and names inside sentences."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Literal

from certificates.rationals import rounded

# More names than this make a sentence unreadable. The finding's own lists hold them all.
MOST_NAMES = 6


def number(value: float | None, side: Literal["up", "down"] | None = None) -> str:
    """Three digits. A bound is rounded to its safe side, so that what is printed is still true.

    >>> number(3.141, "up"), number(3.149, "down"), number(12345.6), number(2.5e30)
    ('3.15', '3.14', '12,300', '2.5e+30')
    """
    if value is None:
        return "beyond any float"
    if side is not None:
        value = float(rounded(Fraction(repr(float(value))), up=side == "up", digits=3))
    short = float(f"{value:.3g}")
    return f"{short:,.0f}" if 1000 <= abs(short) < 1e7 else f"{short:.3g}"


def listed(names: Sequence[str]) -> str:
    """Quoted names in a row.

    >>> listed(["a", "b", "c"])
    "'a', 'b' and 'c'"
    """
    quoted = [f"'{name}'" for name in names[:MOST_NAMES]]
    quoted += [f"{len(names) - MOST_NAMES} more"] * (len(names) > MOST_NAMES)
    return " and ".join(filter(None, [", ".join(quoted[:-1]), *quoted[-1:]]))


def counted(count: int, noun: str) -> str:
    """A count with its noun.

    >>> counted(1, "batch"), counted(1200, "batch"), counted(0, "row")
    ('1 batch', '1,200 batches', '0 rows')
    """
    return f"{count:,} {noun}" + ("" if count == 1 else "es" if noun.endswith("ch") else "s")
