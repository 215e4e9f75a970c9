"""What a sensitivity analysis returns."""

from dataclasses import dataclass, field
from typing import Any

from certificates import Certificate
from sosproofs.sensitivity.writing import sentence_for, table_text


@dataclass(frozen=True)
class Range:
    """Where one coefficient can lie when at most some number of batches is removed.

    Attributes
    ----------
    lower, upper : proved values that the coefficient cannot pass, or None where nothing is proved.
    found_lower, found_upper : the most extreme values that a search reached. They are refits in floating point.
    lower_batches, upper_batches : the batches whose removal gives those two values, the most influential first.
    undetermined_by : batches whose removal leaves the coefficient undetermined, if such a removal was found.

    Examples
    --------
    >>> Range(lower=0.5, upper=1.75, found_lower=0.5, found_upper=1.5).ratio(estimate=1.0)
    1.5
    """

    lower: float | None
    upper: float | None
    found_lower: float
    found_upper: float
    lower_batches: tuple[str, ...] = ()
    upper_batches: tuple[str, ...] = ()
    undetermined_by: tuple[str, ...] | None = None

    def ratio(self, estimate: float) -> float | None:
        """Return the largest proved change over the largest change found, or None if an end is not proved."""
        found = max(self.found_upper - estimate, estimate - self.found_lower)
        if self.lower is None or self.upper is None or found <= 0:
            return None
        return max(self.upper - estimate, estimate - self.lower) / found


@dataclass(frozen=True)
class Flip:
    """How many batches must go before a coefficient changes its sign.

    Attributes
    ----------
    at_least : proved: removing fewer batches than this cannot change the sign.
    batches : batches whose removal does change it, or None if the search found no such set.

    Examples
    --------
    >>> Flip(at_least=2, batches=("Leeds", "York", "Hull")).found
    3
    """

    at_least: int
    batches: tuple[str, ...] | None

    @property
    def found(self) -> int | None:
        """Return the size of the smallest removal found that changes the sign."""
        return None if self.batches is None else len(self.batches)

    def to_json(self) -> dict[str, Any]:
        """Return the figures as JSON values."""
        return {"at_least": self.at_least, "found": self.found, "batches": _listed(self.batches)}


@dataclass(frozen=True)
class Reversal(Flip):
    """How many batches must go before a coefficient's p-value crosses the level, in either direction.

    Attributes
    ----------
    at_least, batches : as for a `Flip`.
    significant : whether the p-value is below the level with nothing removed.
    estimate, standard_error, p_value : the figures without those batches, if there are any.

    Examples
    --------
    >>> Reversal(1, ("Leeds",), True, 0.06, 0.035, 0.08).to_json()["found"]
    1
    """

    significant: bool
    estimate: float | None = None
    standard_error: float | None = None
    p_value: float | None = None

    def to_json(self) -> dict[str, Any]:
        """Return the figures as JSON values."""
        keys = ("significant", "estimate", "standard_error", "p_value")
        return super().to_json() | {key: getattr(self, key) for key in keys}


@dataclass(frozen=True)
class CoefficientSensitivity:
    """One coefficient's estimate, its ranges by the number of batches removed, and what flips its sign.

    Attributes
    ----------
    estimate : the coefficient with nothing removed, or None if the batches cannot estimate it.
    influential : the few batches that move it most, the worst first.
    standard_error, p_value, significance : its test, and what changes the outcome. None where there is no test.

    Examples
    --------
    >>> CoefficientSensitivity(2.0, {}, Flip(1, None)).to_json()["flip"]
    {'at_least': 1, 'found': None, 'batches': None}
    """

    estimate: float | None
    ranges: dict[int, Range]
    flip: Flip
    influential: tuple[str, ...] = ()
    standard_error: float | None = None
    p_value: float | None = None
    significance: Reversal | None = None

    def to_json(self, with_batches: bool = False) -> dict[str, Any]:
        """Return the figures as JSON values. `with_batches` adds the batches behind each value that was found."""
        ranges = {}
        for count, each in self.ranges.items():
            entry = {key: getattr(each, key) for key in ("lower", "upper", "found_lower", "found_upper")}
            lists = ("undetermined_by", *("lower_batches", "upper_batches") * with_batches)
            ranges[str(count)] = entry | {key: _listed(getattr(each, key)) for key in lists}
        flip = self.flip.to_json()
        return {"estimate": self.estimate, "ranges": ranges, "flip": flip, "influential": list(self.influential)}

    def test_json(self) -> dict[str, Any]:
        """Return the coefficient's test as JSON values."""
        significance = None if self.significance is None else self.significance.to_json()
        return {"standard_error": self.standard_error, "p_value": self.p_value, "significance": significance}


@dataclass(frozen=True)
class PredictionShift:
    """How far the predictions can move, in root mean square: a proved bound or None, and the most that was found.

    Examples
    --------
    >>> PredictionShift(proved=0.5, found=0.4).proved
    0.5
    """

    proved: float | None
    found: float


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """How far a least-squares fit can move when batches are removed. Index it by a coefficient's name.

    Attributes
    ----------
    coefficients : the results by name.
    batches, unit : how many batches there are, and what one is called: "batch", or "row" if each row is one.
    radii : how far the predictions can move, by the number of batches removed, where that was asked.
    undetermined : for a coefficient, the fewest batches found without which the others cannot estimate it.
    statement : what is proved, in the kernel's words. It is empty if nothing is.
    notes : what else the reader should know, in sentences. They are not proved.
    certificate : the proof of the statement.
    level, errors : the level of the tests and their kind of standard error, or None if no tests were made.
    kept : the batches that are never removed.
    column : the name of the table's column that labels the batches, if one does.

    Examples
    --------
    >>> from certificates import Dataset, Recipe
    >>> from sosproofs.sensitivity import certify_sensitivity
    >>> data = Dataset.from_table({"y": [1, 2, 3, 6]}, Recipe((), intercept=True, target="y"))
    >>> mean = certify_sensitivity(data, [3.0], remove=[1])["(intercept)"]
    >>> round(mean.ranges[1].lower, 1), mean.ranges[1].lower_batches
    (2.0, ('4',))
    """

    coefficients: dict[str, CoefficientSensitivity]
    batches: int
    unit: str = "batch"
    radii: dict[int, PredictionShift] = field(default_factory=dict)
    statement: str = field(default="", repr=False)
    notes: tuple[str, ...] = ()
    certificate: Certificate | None = field(default=None, repr=False)
    undetermined: dict[str, tuple[str, ...]] = field(default_factory=dict)
    level: float | None = None
    errors: str | None = None
    kept: tuple[str, ...] = ()
    column: str | None = None

    def __getitem__(self, name: str) -> CoefficientSensitivity:
        return self.coefficients[name]

    def counted(self, count: int) -> str:
        """Write a number of batches with its noun, such as "1 row" or "20 batches"."""
        return f"{count:,} {self.unit if count == 1 else 'rows' if self.unit == 'row' else 'batches'}"

    def to_json(self, with_batches: bool = False) -> dict[str, Any]:
        """Return each coefficient's figures, by name, as JSON values."""
        return {
            name: each.to_json(with_batches) | (each.test_json() if self.errors else {})
            for name, each in self.coefficients.items()
        }

    def sentence(self, name: str) -> str:
        """Say for a paper what a coefficient is, what changes its significance and its sign, and how far it moves."""
        return sentence_for(self, name)

    def to_latex(self) -> str:
        """Return a table for a paper, with a row for each coefficient, in LaTeX that needs no package."""
        return table_text(self, "latex")

    def to_markdown(self) -> str:
        """Return the same table as `to_latex`, in Markdown."""
        return table_text(self, "markdown")

    def to_frame(self) -> Any:
        """Return a pandas or polars frame with a row for each coefficient and count of removals."""
        from sosproofs.frames import as_frame

        rows = [
            {"coefficient": name, "estimate": entry.estimate}
            | {"standard_error": entry.standard_error, "p_value": entry.p_value, "removed": count}
            | {key: getattr(each, key, None) for key in ("lower", "upper", "found_lower", "found_upper")}
            | {f"flip_{key}": getattr(entry.flip, key) for key in ("at_least", "found")}
            | {f"significance_{key}": getattr(entry.significance, key, None) for key in ("at_least", "found")}
            for name, entry in self.coefficients.items()
            for count, each in list[tuple[Any, Any]](entry.ranges.items()) or [(None, None)]
        ]
        return as_frame({key: [row[key] for row in rows] for key in (rows[0] if rows else ())})

    def certificates(self) -> list[Certificate]:
        """Return the certificate in a list, which is empty if nothing is proved."""
        return [] if self.certificate is None else [self.certificate]


def _listed(labels: tuple[str, ...] | None) -> list[str] | None:
    return None if labels is None else list(labels)
