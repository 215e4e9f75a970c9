"""The declarative description of which numbers of a table a claim is about."""

from typing import Annotated

from msgspec import Meta

from certificates.schema import Record

# Sums over this many columns of products of limbs stay below 2^53.
MAX_COLUMNS = 1024


class Term(Record, frozen=True):
    """One feature: a numeric column, or the 0/1 indicator that a text column equals `level`.

    Examples
    --------
    >>> Term("origin", "JFK").name
    'origin=JFK'
    """

    column: str
    level: str | None = None

    @property
    def name(self) -> str:
        """The feature's name in results."""
        return self.column if self.level is None else f"{self.column}={self.level}"


class Recipe(Record, frozen=True):
    """How to get numbers from a table. The design is the features in order, then a column of ones if `intercept`.

    Examples
    --------
    >>> Recipe((Term("hour"),), intercept=True, target="delay", batch="aircraft").names
    ('hour', '(intercept)')
    """

    features: Annotated[tuple[Term, ...], Meta(max_length=MAX_COLUMNS - 2)]
    intercept: bool = False
    target: str | None = None
    batch: str | None = None
    drop_missing: bool = False

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the design's columns."""
        return tuple(term.name for term in self.features) + ("(intercept)",) * self.intercept


class DataReference(Record, frozen=True):
    """The data of a claim: the recipe, and the count and SHA-256 of the rows that it yields."""

    recipe: Recipe
    rows: Annotated[int, Meta(ge=1, lt=2**32)]
    sha256: Annotated[str, Meta(pattern=r"\A[0-9a-f]{64}\Z")]
