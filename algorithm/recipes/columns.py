"""Tell numeric columns from columns of text, and find the levels of the latter."""

import logging
import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from itertools import islice
from typing import Protocol

import numpy as np
from msgspec.structs import replace

from algorithm.column_names import folded
from certificates import InputError, Recipe, Term
from certificates.data import MAX_COLUMNS, Cells, ColumnOperation, Computed, Table

logger = logging.getLogger(__name__)

# Enough for the states of a country or the weeks of a year. More looks like an identifier, a date or free text.
MAX_LEVELS = 64
# Past this many levels, a column in which most rows differ is an identifier, however short the table.
FEW_LEVELS = 10
# A baseline that is rarer than this, beside the commonest level, leaves the other indicators nearly collinear.
BASELINE_SHARE = 0.25
# A few examples of levels that are spelled alike show the fault, and more would bury the other notes.
MOST_LOOK_ALIKES = 3

_IN_PYTHON = "(in Python, give it a categorical type or drop it)"
# A number with signs and units around it, but not a date such as 31.12.2024.
_NUMBER_LIKE = re.compile(r"(?!\d+\.\d\d?\.\d+$)[-+−(<>$€£¥\s]*[.,]?\d[\d.,'’\s]*([eE][-+]?\d+)?[-%$€£¥)\s]*")
_PLAIN_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")


class NamedTable(Table, Protocol):
    """A table that lists its columns.

    It may have more members. One that is larger than memory has ``parts()``, which yields tables. ``index_columns``
    name the rows, and ``category_columns`` are categories whatever they hold. ``value_labels`` maps some columns to the
    label of each stored code, in the order of which their levels are sorted.
    """

    @property
    def names(self) -> tuple[str, ...]:
        """Return the columns' names, in order."""


def with_columns(
    table: NamedTable,
    chosen: list[str],
    base: Recipe,
    declared: Collection[str],
    has_constant: bool,
    skip_text: bool,
    also_needed: Sequence[str],
) -> Recipe:
    """Give `base` a feature for each numeric column, and for each level of one that is text or `declared` as such.

    Where the indicators would add up to a constant that is there already, from the model or from an earlier text
    column, one level is left out. The order of the rows does not matter. In a regression, a column with too many
    dates to be categories is a trend.
    """
    words = text_columns(table, [name for name in chosen if name not in declared], 0.5 if skip_text else 0)
    if skip_text and words:
        logger.warning("Columns of text are left out: %s.", ", ".join(repr(name) for name in chosen if name in words))
        chosen = [name for name in chosen if name not in words]
    textual = [name for name in chosen if name in declared or name in words]
    counts = _count_levels(table, textual)
    undeclared = [name for name in textual if name not in declared and base.target is not None]
    trends = [Computed(name, days) for name in undeclared if (days := _trend(table, name, counts[name])) is not None]
    textual = [name for name in textual if all(trend.name != name for trend in trends)]
    dated = [trend.name for trend in trends]
    if base.drop_missing:
        # A column with one text adds no feature, so its gaps cost no rows.
        varied = [name for name in textual if len(counts[name]) > 1]
        numeric = [*(name for name in chosen if name not in (*textual, *dated)), *base.numeric_columns]
        counts |= _count_levels(table, varied, (numeric, [*varied, *dated, *base.batch_columns, *also_needed]))

    terms: list[Term] = []
    for name in chosen:
        if name not in textual:
            terms.append(Term(name))
            continue
        if name not in declared:
            refuse_identifier(name, counts[name], f"--categorical {_IN_PYTHON}")
        terms += [Term(name, level) for level in _levels(name, counts[name], has_constant or name != textual[0])]
    return replace(base, features=tuple(terms), computed=tuple(trends))


def as_days(table: NamedTable, column: str) -> ColumnOperation | None:
    """Return the operation that counts the days in a column of text, or None if that column does not hold dates."""
    if not hasattr(table, "days") or table.days(column) is None:
        return None
    logger.warning("Column %r holds dates, which count as days since 1970-01-01.", column)
    return ColumnOperation("days", (column,))


def holds_truth_values(table: NamedTable, column: str) -> bool:
    """Tell whether a column of numbers is written or stored as true and false, and not as 1 and 0."""
    values = table.numbers(column)
    if ((values != 0) & (values != 1) & ~np.isnan(values)).any():
        return False
    return {"true", "false"}.issuperset(level.lower() for level in table.texts(column)[1])


def _trend(table: NamedTable, column: str, counts: Counter[str]) -> ColumnOperation | None:
    if _is_identifier(counts):
        return as_days(table, column)
    with suppress(InputError):
        if hasattr(table, "days") and len(counts) > 2 and table.days(column) is not None:
            logger.warning("Each date in column %r gets a coefficient. For a trend, name it in a --formula.", column)
    return None


def _is_identifier(counts: Counter[str]) -> bool:
    return len(counts) > MAX_LEVELS or len(counts) > max(FEW_LEVELS, counts.total() / 2)


def probe(table: NamedTable, recipe: Recipe, texts: Sequence[str]) -> Cells:
    """Read the rows that a recipe will keep once it has indicators of these columns too."""
    cells = Cells(table, replace(recipe, features=(*recipe.features, *(Term(name, "") for name in texts))))
    if not cells.count:
        raise InputError("No row has a value in every column that the model needs.")
    return cells


def kept_levels(table: NamedTable, recipe: Recipe, texts: Sequence[str]) -> dict[str, Counter[str]]:
    """Count each level of these columns, on the rows that `probe` reads."""
    if not texts:
        return {}
    cells = probe(table, recipe, texts)
    groups = {name: cells.groups([name]) for name in texts}
    return {n: Counter(dict(zip(g[1], np.bincount(g[0]).tolist(), strict=True))) for n, g in groups.items()}


def level_order(table: NamedTable, column: str, levels: Collection[str]) -> list[str]:
    """Sort levels as R does: in the order that the table stores for them, or else as numbers, or else as text.

    Examples
    --------
    >>> from certificates import Columns
    >>> level_order(Columns({}), "month", ["10", "9"])
    ['9', '10']
    """
    labels = getattr(table, "value_labels", {}).get(column, {})
    stored = [labels[code] for code in _sorted_levels(labels)]
    if set(stored).issuperset(levels):
        return list(filter(set(levels).__contains__, dict.fromkeys(stored)))
    return _sorted_levels(levels)


def _sorted_levels(levels: Collection[str]) -> list[str]:
    return sorted(sorted(levels), key=float) if all(map(_PLAIN_NUMBER.fullmatch, levels)) else sorted(levels)


def known_level(column: str, typed: str, levels: Sequence[str]) -> str:
    """Return the level that a typed one means, or raise an error that lists the levels."""
    if typed in levels:
        return typed
    alike = [level for level in levels if folded(level) == folded(typed)]
    if _PLAIN_NUMBER.fullmatch(typed):
        alike = [level for level in levels if _PLAIN_NUMBER.fullmatch(level) and float(level) == float(typed)]
    if len(alike) != 1:
        listed = ", ".join(map(repr, levels[:12])) + ", ..." * (len(levels) > 12)
        raise InputError(f"Column {column!r} has no level {typed!r}. Its levels are {listed}.")
    return alike[0]


def check_feature_count(count: int) -> None:
    """Refuse more features than a certificate can hold."""
    if count > MAX_COLUMNS - 2:
        raise InputError(f"That makes {count:,} features, and the limit is {MAX_COLUMNS - 2:,}.")


def _parts(table: NamedTable) -> Iterable[Table]:
    parts: Iterable[Table] = table.parts() if hasattr(table, "parts") else [table]
    return parts


def text_columns(table: NamedTable, names: list[str], stray_share: float = 0) -> list[str]:
    """Return the columns that are not numeric. If more than `stray_share` of one is numbers, its words are mistakes."""
    stored = [name for name in names if name in getattr(table, "category_columns", ())]
    names = [name for name in names if name not in stored]
    errors: dict[str, InputError] = {}
    examples: dict[str, str] = {}
    numbers: Counter[str] = Counter()
    cells: Counter[str] = Counter()
    for part in _parts(table):
        for name in names:
            try:
                numeric = np.ones(np.count_nonzero(~np.isnan(part.numbers(name))), dtype=bool)
            except InputError as error:
                errors.setdefault(name, error)
                codes, levels = part.texts(name)
                like = np.array([bool(_NUMBER_LIKE.fullmatch(level)) for level in levels], bool)
                numeric = like[codes[codes >= 0]]
                if like.any():
                    examples.setdefault(name, levels[int(like.argmax())])
            numbers[name] += int(np.count_nonzero(numeric))
            cells[name] += len(numeric)
    for name in names:
        if not cells[name]:
            raise InputError(f"Column {name!r} has no value in any row. Fill it in, or leave it out (--ignore).")
        if name in errors and numbers[name] > stray_share * cells[name]:
            mixture = f" Other rows hold numbers, such as {examples.get(name)!r}." * (2 * numbers[name] <= cells[name])
            raise InputError(
                f"{errors[name]}{mixture} If {name!r} is not meant as numbers, list it in --categorical or --ignore "
                f"{_IN_PYTHON}."
            )
    return [*stored, *errors]


def _count_levels(
    table: NamedTable, textual: list[str], needed: tuple[Sequence[str], Sequence[str]] = ((), ())
) -> dict[str, Counter[str]]:
    """Count how often each level occurs in the rows that have all the `needed` numbers and texts."""
    counts: dict[str, Counter[str]] = {name: Counter() for name in textual}
    for part in _parts(table) if textual else ():
        filled = [np.isfinite(part.numbers(name)) for name in needed[0]]
        kept = np.logical_and.reduce(filled + [part.texts(name)[0] >= 0 for name in needed[1]]).astype(bool)
        for name in textual:
            codes, levels = part.texts(name)
            tally = np.bincount(codes[kept & (codes >= 0)], minlength=len(levels)).tolist()
            counts[name].update({level: count for level, count in zip(levels, tally, strict=True) if count})
    return counts


def refuse_identifier(name: str, counts: Counter[str], mend: str) -> None:
    """Refuse a text column with too many levels to be categories. `mend` says how to ask for them all the same."""
    if _is_identifier(counts):
        raise InputError(
            f"Column {name!r} holds {len(counts):,} different texts, such as {min(counts)[:40]!r}, so it looks like an "
            "identifier or a date. Leave it out with --ignore, name it with --batch if it says where each row came "
            f"from, or give each text its own coefficient with {mend}."
        )


def note_look_alikes(name: str, levels: Iterable[str], kind: str = "categories") -> None:
    """Point out the first few pairs of levels that differ only in case, spacing or a final full stop."""
    spellings: dict[str, str] = {}
    words = sorted(level for level in levels if not level.isdigit())
    pairs = ((spellings.setdefault(folded(level).rstrip("."), level), level) for level in words)
    for other, level in islice((pair for pair in pairs if pair[0] != pair[1]), MOST_LOOK_ALIKES):
        logger.warning("Column %r holds both %r and %r, which count as two %s.", name, other, level, kind)


def _levels(name: str, counts: Counter[str], has_constant: bool) -> list[str]:
    levels = sorted(counts)
    note_look_alikes(name, levels)
    if has_constant and levels:
        enough = BASELINE_SHARE * max(counts.values())
        levels.remove(next(level for level in levels if counts[level] >= enough))
        if not levels:
            logger.warning("Column %r holds only one text, so it adds no feature.", name)
    return levels
