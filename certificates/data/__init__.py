"""From a table to the numbers that a claim is about."""

from certificates.data.dataset import Dataset
from certificates.data.digest import digest
from certificates.data.recipe import DataReference, Recipe, Term
from certificates.data.rows import Rows, Source, claimed_rows, rows_of
from certificates.data.selection import Selection
from certificates.data.table import Columns, Floats, Integers, Table, label_text, read_only, unknown_column

__all__ = [
    "Columns",
    "DataReference",
    "Dataset",
    "Floats",
    "Integers",
    "Recipe",
    "Rows",
    "Selection",
    "Source",
    "Table",
    "Term",
    "claimed_rows",
    "digest",
    "label_text",
    "read_only",
    "rows_of",
    "unknown_column",
]
