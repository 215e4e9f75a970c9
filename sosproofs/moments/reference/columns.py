"""Which columns of a reference are compared, and how a delivery's columns are matched to them."""

import logging
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from certificates import Columns, InputError, Recipe, Term
from certificates.data import MAX_COLUMNS, Table, unknown_column
from certificates.wording import listed

logger = logging.getLogger(__name__)

# A column with more texts than this, or than half its rows, is an identifier or a date. New texts are normal there.
MAX_CATEGORIES = 64
# In a shorter table, a measured column may well go 1, 2, 3 by chance or by design.
LEAST_COUNTED_ROWS = 20


class Choice(NamedTuple):
    """The arguments of `certify_delivery` that say which numbers of the reference are compared."""

    groups: str | None
    columns: Sequence[str] | None
    ignore: Collection[str]
    categorical: Collection[str]
    drop_missing: bool

    def checked(self) -> "Choice":
        """Refuse labels in place of a batch column's name, and one name in place of a list."""
        if not isinstance(self.groups, str | None):
            raise InputError("groups must be the name of the batch column, which both tables have.")
        if any(isinstance(names, str) for names in (self.columns, self.ignore, self.categorical)):
            raise InputError("columns, ignore and categorical each take a list of names.")
        return self


def as_table(data: Any) -> Any:
    """Return a table with named columns, for a frame, a mapping of columns or an array."""
    if hasattr(type(data), "reference"):
        raise InputError("Give the table itself, and not a Dataset: its columns are matched to the reference by name.")
    return data if isinstance(data, Table) else Columns(data)


def has_column(table: Any, column: str) -> bool:
    """Tell whether a table answers to this name. A file's table overlooks case and spacing."""
    try:
        return column in table.names or bool(next(iter(_parts(table))).texts(column))
    except InputError:
        return False


def reference_recipe(table: Any, choice: Choice) -> Recipe:
    """Give each numeric column a feature, and each category of a text column an indicator.

    With no `columns` named, identifiers, dates and row counters are left out, since each delivery has new ones.
    """
    batch, columns, ignore, categorical, drop_missing = choice
    for name in (*(columns or ()), *ignore, *categorical):
        if name not in table.names:
            raise unknown_column(name, table.names)
    index = getattr(table, "index_columns", ())
    names = [name for name in table.names if name != batch and name not in index] if columns is None else list(columns)
    names = [name for name in names if name not in ignore]
    if batch in names or len(set(names)) < len(names):
        raise InputError("List each column once, and leave the batch column out of the list.")
    declared = {*categorical, *getattr(table, "category_columns", ())}
    errors, counters = _survey(table, [name for name in names if name not in declared])
    texts = _count_texts(table, [name for name in names if name in declared or name in errors])
    terms, skipped = [], []
    for name in names:
        if name in errors and 2 * _count_numbers(texts[name]) > texts[name].total():
            raise InputError(
                f"{errors[name]} If {name!r} is not meant as numbers, make it categorical or leave it out."
            )
        many = name in texts and len(texts[name]) > min(MAX_CATEGORIES, max(2, texts[name].total() / 2))
        if columns is None and name not in categorical and (many or name in counters):
            skipped.append(name)
        else:
            terms += [Term(name, level) for level in sorted(texts[name])] if name in texts else [Term(name)]
    if skipped:
        logger.warning("Columns that look like identifiers or dates are not compared: %s.", listed(skipped))
    if not 0 < len(terms) <= MAX_COLUMNS - 2:
        raise InputError(f"The reference must have from 1 to {MAX_COLUMNS - 2} features to compare, not {len(terms)}.")
    name, count = Counter(term.name for term in terms).most_common(1)[0]
    if count > 1:
        raise InputError(f"Two features would be called {name!r}. Rename the column.")
    return Recipe(tuple(terms), batch=batch, drop_missing=drop_missing)


def categories_of(recipe: Recipe) -> dict[str, list[int]]:
    """Return for each text column the positions of its indicators among the features."""
    positions: dict[str, list[int]] = {}
    for j, term in enumerate(recipe.features):
        if term.level is not None:
            positions.setdefault(term.column, []).append(j)
    return positions


def unseen_categories(table: Any, recipe: Recipe, column: str) -> list[str]:
    """Return the texts in a column that the recipe has no indicator for, the commonest first."""
    known = {term.level for term in recipe.features if term.column == column}
    return [text for text, _ in _count_texts(table, [column])[column].most_common() if text not in known]


def _parts(table: Any) -> Iterable[Any]:
    parts: Iterable[Any] = table.parts() if hasattr(table, "parts") else [table]
    return parts


def _survey(table: Any, names: list[str]) -> tuple[dict[str, InputError], set[str]]:
    """Return why each column that is not numeric is not, and the columns that count the rows."""
    errors: dict[str, InputError] = {}
    counters, rows = set(names), 0
    for part in _parts(table):
        values = np.empty(0)
        for name in names:
            try:
                values = part.numbers(name)
            except InputError as error:
                errors.setdefault(name, error)
            if name in counters and (name in errors or not (np.diff(values) == 1).all()):
                counters.remove(name)
        rows += len(values)
    return errors, counters if rows >= LEAST_COUNTED_ROWS and len(counters) < len(names) else set()


def _count_texts(table: Any, names: list[str]) -> dict[str, Counter[str]]:
    counts: dict[str, Counter[str]] = {name: Counter() for name in names}
    for part in _parts(table) if names else ():
        for name in names:
            codes, texts = part.texts(name)
            tally = np.bincount(codes[codes >= 0], minlength=len(texts)).tolist()
            counts[name].update({text: count for text, count in zip(texts, tally, strict=True) if count})
    return counts


def _count_numbers(texts: Counter[str]) -> int:
    return sum(count for text, count in texts.items() if text.lstrip("+-").replace(".", "", 1).isdigit())
