"""The way into a sensitivity analysis: what was asked for is checked, and put in the kernel's terms."""

import difflib
import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from numbers import Real
from typing import Any

import numpy as np

from certificates import Dataset, InputError
from certificates.data import label_text, unknown_column
from certificates.moments import remembering
from certificates.rationals import rational_text
from certificates.sensitivity import ERROR_NAMES, Errors, LeastSquares, Significance, batch_rows
from sosproofs.moments import MomentLimits, one_blas_thread
from sosproofs.sensitivity.analysis import Analysis
from sosproofs.sensitivity.results import Sensitivity

DEFAULT_COUNTS = ("1", "1%", "5%", "10%")


def certify_sensitivity(
    dataset: Dataset,
    estimates: Sequence[float],
    *,
    coefficients: Sequence[str] | None = None,
    remove: Iterable[int | str] | int | str | None = None,
    batches: Sequence[str] | None = None,
    weights: Mapping[str, float] | None = None,
    omitted: Sequence[int] = (),
    level: float = 0.05,
    errors: str | None = None,
    keep: Iterable[Any] | str | int = (),
    effort: float = 1,
    memory_limit: float | None = None,
    progress: Callable[[str], None] | None = None,
) -> Sensitivity:
    """Prove how far each coefficient of a regression can move, and when its test can change, as batches are removed.

    `algorithm.sensitivity.sensitivity_of` is the same for a table: it fits the regression first.

    Parameters
    ----------
    dataset : the rows. If they have no batch column, each row is a batch.
    estimates : the least-squares fit with nothing removed, with one coefficient for each column of the design.
        With instruments, any coefficients of about the right size will do.
    coefficients : the names of the coefficients to bound. The default is all but the fixed effects.
    remove : numbers of batches, or percentages such as "5%", which are rounded down.
    batches, weights, omitted : the batches of the fit, the weight of each row of some of them, and the columns that it
        leaves out. The default is all batches, equal weights and all columns.
    level : the p-value below which a coefficient is significant.
    errors : the kind of standard error: "clustered" by batch, "robust" or "classical". The default is the first, or
        with no batch column the second.
    keep : the labels of batches that are never removed, or with no batch column the numbers of such rows.
    effort : how many times the usual amount of work the search may take.
    memory_limit : bytes for the proofs' matrices. The default is 8 GB, or half the machine's memory.
    progress : called with a line of text at each stage.

    Examples
    --------
    >>> from certificates import Recipe
    >>> data = Dataset.from_table({"y": [1, 2, 3, 6]}, Recipe((), intercept=True, target="y"))
    >>> certify_sensitivity(data, [3.0], remove=[1])["(intercept)"].flip.at_least
    4
    """
    if not 0 < effort < math.inf:
        raise InputError(f"The effort must be a positive number, not {effort}.")
    say, memory = progress or (lambda message: None), MomentLimits(memory_limit).usable_memory
    fit, test = described(dataset, estimates, batches, weights, omitted), _test(dataset, level, errors)
    count = len(batches) if batches is not None else len(dataset.labels) or len(dataset.x)
    kept = _kept(dataset, batches, keep)
    counts = removal_counts(remove, count, "row" if dataset.codes is None else "batch", len(kept))
    with remembering(), one_blas_thread():
        columns = columns_named(dataset, coefficients)
        analysis = Analysis(batch_rows(dataset, fit, kept), columns, counts, test, effort, memory)
        analysis.run(say)
        say("Checking the proof")
        return analysis.result(fit, kept)


def _test(dataset: Dataset, level: float, errors: str | None) -> Significance:
    if not isinstance(level, Real) or not 1e-30 <= level < 1:
        raise InputError(f"The level must be between 0 and 1, such as 0.05, not {level!r}.")
    if errors is not None and errors not in ERROR_NAMES:
        raise InputError(f"There are no {errors!r} standard errors. Choose from {', '.join(ERROR_NAMES)}.")
    # Clusters of one row give the robust errors.
    kind: Errors = errors or "clustered"
    kind = "robust" if kind == "clustered" and dataset.codes is None else kind
    return Significance(rational_text(Fraction(repr(float(level)))), kind, ())


def _kept(dataset: Dataset, batches: Sequence[str] | None, keep: Iterable[Any] | str | int) -> tuple[str, ...]:
    """Name the batches to keep as a claim does. It numbers rows among those that are used, and a user among all."""
    texts = [
        str(label_text(each)) for each in (keep if isinstance(keep, Iterable) and not isinstance(keep, str) else [keep])
    ]
    if not texts:
        return ()
    if dataset.codes is None:
        numbers = np.delete(np.arange(len(dataset.x) + len(dataset.dropped)), dataset.dropped) + 1
        labels = {str(number): str(place) for place, number in enumerate(numbers.tolist(), start=1)}
    else:
        labels = {label: label for label in (dataset.labels if batches is None else batches)}
    for text in texts:
        if text not in labels and dataset.codes is None:
            raise InputError(f"The fit has no row {text!r} to keep. With no --batch, give rows' numbers, from 1.")
        if text not in labels:
            near = difflib.get_close_matches(text, list(labels)[:10_000], n=1)
            mend = f"Did you mean {near[0]!r}?" if near else f"The labels look like {next(iter(labels))!r}."
            raise InputError(f"The fit has no batch {text!r} to keep. {mend}")
    return tuple(labels[text] for text in dict.fromkeys(texts))


def described(
    dataset: Dataset,
    estimates: Sequence[float],
    batches: Sequence[str] | None,
    weights: Mapping[str, float] | None,
    omitted: Sequence[int],
) -> LeastSquares:
    """Describe a fit as a claim does."""
    if dataset.y is None or not dataset.x.size:
        raise InputError("A regression needs a target, at least one row, and a feature or an intercept.")
    if len(estimates) != len(dataset.recipe.names):
        raise InputError(f"Give {len(dataset.recipe.names)} coefficients, one for each column of the design.")
    pairs = tuple((label, rational_text(float(weight))) for label, weight in (weights or {}).items())
    centre = tuple(rational_text(float(value)) for value in estimates)
    return LeastSquares(None if batches is None else tuple(batches), pairs, tuple(sorted(map(int, omitted))), centre)


def columns_named(dataset: Dataset, coefficients: Sequence[str] | None) -> list[int]:
    """Return the columns of the design with these names, or by default all but the fixed effects."""
    names, effects = dataset.recipe.names, set(dataset.recipe.effect_names)
    if coefficients is None:
        return [column for column, name in enumerate(names) if name not in effects]
    for name in coefficients:
        if name not in names:
            raise InputError(str(unknown_column(name, names)).replace("column", "coefficient", 1))
    return [names.index(name) for name in dict.fromkeys(coefficients)]


def removal_counts(
    remove: Iterable[int | str] | int | str | None, count: int, unit: str = "batch", kept: int = 0
) -> list[int]:
    """Turn numbers and percentages of `count` batches into distinct counts, in rising order. `kept` cannot go.

    >>> removal_counts([5, "1%", "10%"], 250), removal_counts(None, 3)
    ([2, 5, 25], [1])
    """
    nouns = "rows" if unit == "row" else "batches"
    if count < 2:
        raise InputError(f"There is only one {unit}, so none can be removed. Check the column that --batch names.")
    if kept == count:
        raise InputError(f"All {count:,} {nouns} are kept, so none can be removed. Keep fewer.")
    if remove is None:
        handful = [k for k in (2, 5) if 4 * k <= count < 100 * k]
        return sorted({min(max(1, k), count - kept) for k in (*handful, *(_count(t, count) for t in DEFAULT_COUNTS))})
    counts = set()
    for entry in remove if isinstance(remove, Iterable) and not isinstance(remove, str) else str(remove).split(","):
        k = _count(str(entry).strip(), count)
        if k >= count:
            raise InputError(f"Removing {entry} would leave none of the {count:,} {nouns}. Remove fewer.")
        if k > count - kept:
            raise InputError(f"Removing {entry} is more than the {count - kept:,} {nouns} that are not kept.")
        if k == 0 and not (str(entry).strip().endswith("%") and re.search("[1-9]", str(entry))):
            raise InputError(f"Removing {entry} removes nothing. Counts start at 1.")
        counts.add(max(k, 1))
    if not counts:
        raise InputError(f"Give at least one number of {nouns} to remove, such as 5 or 1%.")
    return sorted(counts)


def _count(text: str, count: int) -> int:
    if re.fullmatch(r"[0-9]{1,12}", text):
        return int(text)
    if re.fullmatch(r"([0-9]{1,12}(\.[0-9]{0,12})?|\.[0-9]{1,12})\s*%", text):
        return math.floor(Fraction(text[:-1].strip()) * count / 100)
    raise InputError(f"{text[:40]!r} is not a number to remove. Give a whole number such as 5, or a share such as 1%.")
