"""The declarative description of which numbers of a table a claim is about."""

from typing import Annotated

from msgspec import Meta

from certificates.data.computed import DAYS, INDICATOR, ColumnOperation, Computed, check_limits, is_indicator, steps
from certificates.errors import InputError
from certificates.schema import Record

# Sums over this many columns of products of limbs stay below 2^53.
MAX_COLUMNS = 1024
# Each column that defines a group costs a sort of the rows, and no design nests deeper than this.
MAX_GROUPING_COLUMNS = 8
# So does each absorbed fixed effect.
MAX_ABSORBED = 16

# The columns whose texts together name the groups of one fixed effect.
Effect = Annotated[tuple[str, ...], Meta(min_length=1, max_length=MAX_GROUPING_COLUMNS)]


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
        """Return the feature's name in results."""
        return self.column if self.level is None else f"{self.column}={self.level}"


class Recipe(Record, frozen=True):
    """How to get numbers from a table. The design is the features in order, then a column of ones if `intercept`.

    Attributes
    ----------
    features, intercept, target : the design x and the target y.
    batch, nested : rows are in the same batch if they agree in the column `batch` and in each of the `nested` columns.
    drop_missing : whether to leave out the rows that lack a finite value. Otherwise such a row is an error.
    computed : columns that are worked out from those of the table. A numeric feature or the target may name one.
    within : subtract from x and y their means over the rows that agree in these columns. Each such group must lie in
        one batch. Least squares on any set of batches then has a fixed effect for each group.
    weights : multiply each row of x and y by the square root of this column, so that least squares is weighted by it.
        The column of the intercept then holds those square roots, and not ones.
    effects : the columns whose indicators among the features are fixed effects. This changes no number.
    absorbed : fixed effects that have too many levels for indicators. The regression has a constant for each of their
        groups, though the design has no column for it.
    endogenous, instruments : for two-stage least squares, the features that are instrumented, and the numeric or
        computed columns that instrument them. The other features are their own instruments.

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
    computed: Annotated[tuple[Computed, ...], Meta(max_length=MAX_COLUMNS)] = ()
    nested: Annotated[tuple[str, ...], Meta(max_length=MAX_GROUPING_COLUMNS)] = ()
    within: Annotated[tuple[str, ...], Meta(max_length=MAX_GROUPING_COLUMNS)] = ()
    weights: str | None = None
    effects: Annotated[tuple[str, ...], Meta(max_length=MAX_COLUMNS)] = ()
    absorbed: Annotated[tuple[Effect, ...], Meta(max_length=MAX_ABSORBED)] = ()
    endogenous: Annotated[tuple[str, ...], Meta(max_length=MAX_COLUMNS)] = ()
    instruments: Annotated[tuple[str, ...], Meta(max_length=MAX_COLUMNS)] = ()

    def __post_init__(self) -> None:
        check_limits(self.computed)
        used = {self.target, *self.instruments, *(term.column for term in self.features if term.level is None)}
        if not used.issuperset(column.name for column in self.computed):
            raise InputError("A computed column must be a feature or the target.")
        if any(column.name == self.weights for column in self.computed):
            raise InputError("The weights must be a column of the table.")
        if self.batch is None and (self.nested or self.within):
            raise InputError("A recipe that nests batches or centres within groups needs a batch column.")
        if self.within and self.intercept:
            raise InputError("A recipe that centres within groups has no intercept: the groups' means take its place.")
        if self.absorbed and (self.intercept or self.within or self.effects):
            raise InputError("A recipe that absorbs fixed effects absorbs them all, and has no intercept.")
        if len(self.absorbed) > MAX_ABSORBED:
            raise InputError(
                f"There are {len(self.absorbed)} fixed effects to absorb, and the limit is {MAX_ABSORBED}."
            )
        if bool(self.endogenous) != bool(self.instruments) or not set(self.endogenous) <= set(self.names):
            raise InputError("Instruments need endogenous columns, which must be among the features.")

    @property
    def is_plain(self) -> bool:
        """Say whether the regression is least squares of y on x, with no instruments and no absorbed effects."""
        return not self.absorbed and not self.instruments

    @property
    def fixed_effects(self) -> tuple[Effect, ...]:
        """Return all the fixed effects: the one that is centred, those with indicators, and those that are absorbed."""
        centred = (self.within,) if self.within else ()
        return (*centred, *((column,) for column in self.effects), *self.absorbed)

    @property
    def hidden_effects(self) -> tuple[Effect, ...]:
        """Return the fixed effects that have no columns in the design: the one that is centred, or those absorbed."""
        return (self.within,) if self.within else self.absorbed

    @property
    def names(self) -> tuple[str, ...]:
        """Return the names of the design's columns."""
        return tuple(term.name for term in self.features) + ("(intercept)",) * self.intercept

    @property
    def batch_columns(self) -> tuple[str, ...]:
        """Return the columns that together say which batch a row is in."""
        return () if self.batch is None else (self.batch, *self.nested)

    @property
    def numeric_columns(self) -> tuple[str, ...]:
        """Return the columns of the table that are read as numbers."""
        own = {column.name for column in self.computed}
        named = [*(term.column for term in self.features if term.level is None), self.target, self.weights]
        named += self.instruments
        inner = [step for column in self.computed for step in steps(column.value) if isinstance(step, str)]
        return tuple(dict.fromkeys([name for name in named if name is not None and name not in own] + inner))

    @property
    def indicators(self) -> tuple[Term, ...]:
        """Return the indicators that are features, or that enter a computed column."""
        inner = [step for column in self.computed for step in steps(column.value) if is_indicator(step)]
        direct = [term for term in self.features if term.level is not None]
        return tuple(dict.fromkeys(direct + [Term(*map(str, step.arguments)) for step in inner]))

    @property
    def text_columns(self) -> tuple[str, ...]:
        """Return the columns of the table that are read as text."""
        grouping = [*self.batch_columns, *self.within, *(column for effect in self.absorbed for column in effect)]
        return tuple(dict.fromkeys([*(term.column for term in self.indicators), *grouping]))

    @property
    def date_columns(self) -> tuple[str, ...]:
        """Return the columns of the table that are read as dates."""
        inner = [step for column in self.computed for step in steps(column.value) if isinstance(step, ColumnOperation)]
        return tuple(dict.fromkeys(str(step.arguments[0]) for step in inner if step.function == DAYS))

    @property
    def effect_names(self) -> tuple[str, ...]:
        """Return the names of the features that stand for fixed effects."""
        return tuple(term.name for term in self.features if term.level is not None and term.column in self.effects)

    def describe(self) -> str:
        """Say in words which numbers the recipe yields, with every step that makes them differ from the table's.

        >>> print(Recipe((Term("x"),), target="y", batch="site", within=("site",)).describe())
        x = ('x'), y = 'y', in batches by 'site', each less its mean within 'site' (in double precision)
        """
        text = f"x = ({', '.join(map(repr, self.names))})"
        text += "" if self.target is None else f", y = {self.target!r}"
        if self.instruments:
            endogenous, instruments = (" and ".join(map(repr, names)) for names in (self.endogenous, self.instruments))
            text += f", with {endogenous} instrumented by {instruments}"
        text += "".join(f", where {column.definition}" for column in self.computed if not column.is_named_plainly)
        text += "" if self.batch is None else f", in batches by {' and '.join(map(repr, self.batch_columns))}"
        changes = []
        if self.within:
            mean = "mean" if self.weights is None else "weighted mean"
            changes.append(f"less its {mean} within {' and '.join(map(repr, self.within))}")
        if self.weights is not None:
            changes.append(f"times the square root of {self.weights!r}")
        if changes:
            text += f", each {' and '.join(changes)} (in double precision)"
        if self.absorbed:
            text += f", with fixed effects for {' and '.join(repr(':'.join(effect)) for effect in self.absorbed)}"
        return text

    def describe_rows(self) -> str:
        """Say which rows of the table the recipe keeps, in words that follow "rows", or nothing if it keeps them all.

        >>> logarithm = Computed("log(y)", ColumnOperation("log", ("y",)))
        >>> Recipe((), True, "log(y)", drop_missing=True, computed=(logarithm,)).describe_rows()
        " with no missing value and in which 'log(y)' is defined"
        """
        if not self.drop_missing:
            return ""
        partial = [repr(column.name) for column in self.computed if not _is_always_defined(column)]
        if not partial:
            return " with no missing value"
        return f" with no missing value and in which {', '.join(partial)} {'are' if partial[1:] else 'is'} defined"


def _is_always_defined(column: Computed) -> bool:
    """Say whether a column takes only steps that have a value at all numbers, short of overflow."""
    functions = {step.function for step in steps(column.value) if isinstance(step, ColumnOperation)}
    return functions <= {"+", "-", "*", "<", "<=", "==", "min", "max", "abs", "floor", INDICATOR, DAYS}


class DataReference(Record, frozen=True):
    """The data of a claim: the recipe, and the count and SHA-256 of the rows that it yields."""

    recipe: Recipe
    rows: Annotated[int, Meta(ge=1, lt=2**32)]
    sha256: Annotated[str, Meta(pattern=r"\A[0-9a-f]{64}\Z")]
