"""Rows that may be larger than memory, and the check that they are the rows a claim names."""

from collections.abc import Callable, Iterator
from typing import Any, Protocol, TypeVar, runtime_checkable

from certificates.data.dataset import Dataset
from certificates.data.recipe import DataReference, Recipe
from certificates.errors import InputError, InvalidCertificate, require

T = TypeVar("T")


@runtime_checkable
class Rows(Protocol):
    """The rows that a recipe yields, in parts. A `Dataset` is one; a folder of files on a cluster is another."""

    @property
    def recipe(self) -> Recipe:
        """Return the recipe that each part was made with."""

    @property
    def reference(self) -> DataReference:
        """Return the `digest` of the parts, in table order."""

    def map(self, work: Callable[[Dataset], T]) -> Iterator[T]:
        """Return the result of `work` on each part, once each and in table order. A part may be empty."""


@runtime_checkable
class Source(Protocol):
    """A table that is read in parts."""

    def rows_for(self, recipe: Recipe) -> Rows:
        """Return the rows that the recipe yields."""


def rows_of(data: Any, recipe: Recipe) -> Rows:
    """Apply a recipe to a `Source` or a table. `Rows` made with that recipe pass through."""
    # The first test spares a Dataset the protocol's attribute probes.
    if isinstance(data, Dataset) or (hasattr(type(data), "reference") and isinstance(data, Rows)):
        if data.recipe != recipe:
            raise InputError("The data were read with other columns than the claim names.")
        return data
    # Fixed effects need all the rows of a group at once, and a part holds no instruments.
    in_parts = isinstance(data, Source) and recipe.is_plain and not recipe.fixed_effects
    return data.rows_for(recipe) if in_parts else Dataset.from_table(data, recipe)


def claimed_rows(data: Any, reference: DataReference, plain: bool = True) -> Rows:
    """Return the rows that a claim is about. Any other data invalidate the certificate.

    A rule that takes account of instruments and absorbed fixed effects says so with ``plain=False``.
    """
    require(reference.recipe.is_plain or not plain, "This kind of claim cannot have instruments or absorbed effects.")
    if data is None:
        raise InputError("This claim is about a table. Give it with --data (data= in Python).")
    try:
        rows = rows_of(data, reference.recipe)
        found = rows.reference
    except InputError as error:
        raise InvalidCertificate(f"The data are not those of the claim. {error}") from error
    require(found.rows == reference.rows, f"The claim is about {reference.rows} rows, but the data have {found.rows}.")
    require(
        found.sha256 == reference.sha256,
        f"The data are not those of the claim: their SHA-256 is {found.sha256[:12]}..., "
        f"and the claim names {reference.sha256[:12]}...",
    )
    return rows
