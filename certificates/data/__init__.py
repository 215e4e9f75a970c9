"""From a table to the numbers that a claim is about."""

from certificates.data.cells import Cells
from certificates.data.computed import ColumnOperation, Computed, Operand
from certificates.data.dataset import Dataset
from certificates.data.digest import digest
from certificates.data.recipe import MAX_COLUMNS, DataReference, Recipe, Term
from certificates.data.rows import Rows, Source, claimed_rows, rows_of
from certificates.data.selection import Selection
from certificates.data.table import Floats, Integers, Table, read_only
from certificates.data.transforms import GroupMeans, Groups, centre, lie_within
from certificates.io.adapters import Columns, label_text, unknown_column

__all__ = [
    "MAX_COLUMNS",
    "Cells",
    "ColumnOperation",
    "Columns",
    "Computed",
    "DataReference",
    "Dataset",
    "Floats",
    "GroupMeans",
    "Groups",
    "Integers",
    "Operand",
    "Recipe",
    "Rows",
    "Selection",
    "Source",
    "Table",
    "Term",
    "centre",
    "claimed_rows",
    "digest",
    "label_text",
    "lie_within",
    "read_only",
    "rows_of",
    "unknown_column",
]
