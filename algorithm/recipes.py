"""Work out from a table's contents the `Recipe` that turns it into numbers."""

import logging
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Protocol

import numpy as np

from algorithm.column_names import find_column, folded
from certificates import InputError, Recipe, Term
from certificates.data import Table
from certificates.data.recipe import MAX_COLUMNS

logger = logging.getLogger(__name__)

# Enough for the states of a country or the weeks of a year. More looks like an identifier, a date or free text.
MAX_LEVELS = 64
# Past this many levels, a column in which most rows differ is an identifier, however short the table.
FEW_LEVELS = 10
# A baseline that is rarer than this, beside the commonest level, leaves the other indicators nearly collinear.
BASELINE_SHARE = 0.25

_IN_PYTHON = "(in Python, give it a categorical type or drop it)"
# A number with signs and units around it, but not a date such as 31.12.2024.
_NUMBER_LIKE = re.compile(r"(?!\d+\.\d\d?\.\d+$)[-+−(<>$€£¥\s]*[.,]?\d[\d.,'’\s]*([eE][-+]?\d+)?[-%$€£¥)\s]*")


class NamedTable(Table, Protocol):
    """A table that lists its columns. One that is larger than memory also has ``parts()``, which yields tables."""

    @property
    def names(self) -> tuple[str, ...]:
        """The columns' names, in order."""


def infer_recipe(
    table: NamedTable,
    target: str | None = None,
    batch: str | None = None,
    features: Sequence[str] | None = None,
    intercept: bool = True,
    drop_missing: bool = False,
    *,
    categorical: Sequence[str] = (),
    ignore: Sequence[str] = (),
    centred: bool = False,
    skip_text: bool = False,
) -> Recipe:
    """Numeric columns stand as they are, and a text column becomes one indicator for each of its levels.

    The features default to all columns but the target, the batch and those to ignore. Where the indicators would add
    up to a constant that is there already (an intercept, an earlier text column, or the mean of `centred` data),
    one level is left out. With `skip_text`, only the `categorical` columns become indicators. The order of the rows
    does not matter.

    >>> from certificates import Columns
    >>> infer_recipe(Columns({"y": [1, 2, 3], "x": [0, 1, 5], "shop": ["b", "a", "c"]}), "Y").names
    ('x', 'shop=b', 'shop=c', '(intercept)')
    """
    target, batch = (None if name is None else find_column(name, table.names) for name in (target, batch))
    chosen = _feature_columns(table.names, target, batch, features, ignore)
    declared = {find_column(name, table.names) for name in categorical}
    words = _text_columns(table, [name for name in chosen if name not in declared], 0.5 if skip_text else 0)
    if skip_text and words:
        logger.warning("Columns of text are left out: %s.", ", ".join(repr(name) for name in chosen if name in words))
        chosen = [name for name in chosen if name not in words]
    textual = [name for name in chosen if name in declared or name in words]
    numeric = [name for name in [*chosen, target] if name is not None and name not in textual]
    counts = _count_levels(table, textual)
    if drop_missing:
        # A column with one text adds no feature, so its gaps cost no rows.
        varied = [name for name in textual if len(counts[name]) > 1]
        counts |= _count_levels(table, varied, (numeric, varied if batch is None else [*varied, batch]))

    terms: list[Term] = []
    for name in chosen:
        if name not in textual:
            terms.append(Term(name))
            continue
        if name not in declared:
            _refuse_identifier(name, counts[name])
        has_constant = intercept or centred or name != textual[0]
        terms += [Term(name, level) for level in _levels(name, counts[name], has_constant)]
    return _checked(Recipe(tuple(terms), intercept, target, batch, drop_missing))


def _parts(table: NamedTable) -> Iterable[Table]:
    parts: Iterable[Table] = table.parts() if hasattr(table, "parts") else [table]
    return parts


def _feature_columns(
    names: Sequence[str], target: str | None, batch: str | None, features: Sequence[str] | None, ignore: Sequence[str]
) -> list[str]:
    if target is not None and target == batch:
        raise InputError(f"Column {target!r} cannot be both the target and the batch.")
    ignored = {find_column(name, names) for name in ignore}
    if features is None:
        return [name for name in names if name not in {target, batch, *ignored}]
    chosen = [find_column(name, names) for name in features]
    for name, count in Counter(chosen).items():
        if name in (target, batch):
            raise InputError(f"Column {name!r} is the {'target' if name == target else 'batch'}, so not a feature.")
        if count > 1:
            raise InputError(f"Column {name!r} is listed twice. List it once.")
    return [name for name in chosen if name not in ignored]


def _text_columns(table: NamedTable, names: list[str], stray_share: float) -> list[str]:
    """The columns that are not numeric. If more than `stray_share` of one is numbers, its words are mistakes."""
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
    return list(errors)


def _count_levels(
    table: NamedTable, textual: list[str], needed: tuple[Sequence[str], Sequence[str]] = ((), ())
) -> dict[str, Counter[str]]:
    """How often each level occurs in the rows that have all the `needed` numbers and texts."""
    counts: dict[str, Counter[str]] = {name: Counter() for name in textual}
    for part in _parts(table) if textual else ():
        filled = [np.isfinite(part.numbers(name)) for name in needed[0]]
        kept = np.logical_and.reduce(filled + [part.texts(name)[0] >= 0 for name in needed[1]]).astype(bool)
        for name in textual:
            codes, levels = part.texts(name)
            tally = np.bincount(codes[kept & (codes >= 0)], minlength=len(levels)).tolist()
            counts[name].update({level: count for level, count in zip(levels, tally, strict=True) if count})
    return counts


def _refuse_identifier(name: str, counts: Counter[str]) -> None:
    if len(counts) > MAX_LEVELS or len(counts) > max(FEW_LEVELS, counts.total() / 2):
        raise InputError(
            f"Column {name!r} holds {len(counts):,} different texts, such as {min(counts)[:40]!r}, so it looks like an "
            "identifier or a date. Leave it out with --ignore, name it with --batch if it says where each row came "
            f"from, or give each text its own coefficient with --categorical {_IN_PYTHON}."
        )


def _levels(name: str, counts: Counter[str], has_constant: bool) -> list[str]:
    levels = sorted(counts)
    spellings: dict[str, str] = {}
    for level in levels:
        if (other := spellings.setdefault(folded(level).rstrip("."), level)) != level:
            logger.warning("Column %r holds both %r and %r, which count as two categories.", name, other, level)
    if has_constant and levels:
        enough = BASELINE_SHARE * max(counts.values())
        levels.remove(next(level for level in levels if counts[level] >= enough))
        if not levels:
            logger.warning("Column %r holds only one text, so it adds no feature.", name)
    return levels


def _checked(recipe: Recipe) -> Recipe:
    if not recipe.names:
        raise InputError("No columns are left to use. Check the table and the columns that you chose.")
    if len(recipe.features) > MAX_COLUMNS - 2:
        raise InputError(f"That makes {len(recipe.features):,} features, and the limit is {MAX_COLUMNS - 2:,}.")
    name, count = Counter(recipe.names).most_common(1)[0]
    if count > 1:
        raise InputError(f"Two features would be called {name!r}. Rename the column.")
    return recipe
