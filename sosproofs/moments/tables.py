"""`certify_moments`, which takes points as arrays, frames or mappings of columns."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from certificates import Columns, Dataset, InputError, Recipe, Term
from certificates.data import MAX_COLUMNS, Rows
from certificates.moments import Points
from sosproofs.moments.certifier import certify_points
from sosproofs.moments.filtering import explained
from sosproofs.moments.result import MomentBound
from sosproofs.moments.search.ladder import TOLERANCE

# The column under which labels that were given apart from the table enter the recipe.
GROUPS_COLUMN = "batch"


def certify_moments(
    points: Any,
    degree: int = 4,
    *,
    groups: Any = None,
    whiten: bool = False,
    centre: bool = True,
    bound: float | Fraction | str | None = None,
    quarantine: bool = False,
    tolerance: float = TOLERANCE,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    progress: Callable[[str], None] | None = None,
) -> MomentBound:
    """Prove two-sided bounds on the largest value of mean((v.(x - mean x))^degree) over unit directions v.

    Parameters
    ----------
    points : an array with a row for each point, a frame, a mapping of columns, or a `certificates.Dataset`.
    degree : any even number up to 64.
    groups : the name of a batch column, or a label for each row. The points are then the batch averages.
        To verify with labels that were given apart, add them to the table as the column ``"batch"``.
    whiten : scale each direction to unit second moment, not unit length. The bound then ignores linear changes of
        coordinates; at degree 4 it is the hypercontractivity constant, 3 for a Gaussian.
    centre : subtract the mean first.
    bound : a bound to prove or refute. Text such as ``"0.1"`` or ``"22/7"`` is read exactly.
    quarantine : if the bound is refuted, seek few batches or rows without which it is proved.
    tolerance : stop when the upper bound is within this share of the lower one.
    time_limit : seconds, after which the best bound so far is checked and returned.
    memory_limit : bytes; by default 8 GB, or half the machine's memory. Past it the proof is of a lower
        degree, and the bound is looser.
    progress : called with a line of text at each stage.

    Examples
    --------
    >>> signs = [[1, 1], [1, -1], [-1, 1], [-1, -1]]
    >>> found = certify_moments(signs, degree=4)
    >>> round(found.lower, 2), round(found.upper, 1), abs(found.witness).round(2).tolist()
    (2.0, 2.0, [0.71, 0.71])
    >>> certify_moments(signs, bound=1.9).verdict, certify_moments(signs, bound=2.1).verdict
    ('refuted', 'proved')
    """
    rows, limit = _rows(points, groups), exact_bound(bound)
    if quarantine and limit is None:
        raise InputError("A quarantine needs something to keep to: give a bound, or a reference.")
    certify = partial(
        certify_points,
        points=Points(average=rows.recipe.batch is not None, centre=bool(centre)),
        degree=degree,
        whiten=whiten,
        bound=limit,
        hasty=False,
        tolerance=tolerance,
        time_limit=time_limit,
        memory_limit=memory_limit,
        progress=progress,
    )
    found = certify(rows)
    if math.isinf(found.upper) or 0 < found.upper < np.finfo(np.float64).tiny:
        size = "large" if math.isinf(found.upper) else "small"
        raise InputError(
            f"The moments of degree {degree} are too {size} for a floating-point number. "
            "Rescale the columns, or use --whiten (whiten=True in Python)."
        )
    if limit is None or found.verdict != "refuted":
        return found
    return explained(found, rows, float(limit), certify if quarantine else None)


def _rows(points: Any, groups: Any) -> Rows:
    if hasattr(type(points), "reference"):
        if groups is not None:
            raise InputError("A Dataset takes its batches from its recipe, so leave out groups.")
        rows: Rows = points
        return rows
    table = Columns(points)
    batch = groups if isinstance(groups, str) else None
    names = [name for name in table.names if name != batch]
    if not 0 < len(names) <= MAX_COLUMNS - 2:
        raise InputError(f"The points must have from 1 to {MAX_COLUMNS - 2} columns, not {len(names)}.")
    if groups is not None and batch is None:
        if GROUPS_COLUMN in names:
            raise InputError(f"The table has a column {GROUPS_COLUMN!r}. Pass groups={GROUPS_COLUMN!r}, or rename it.")
        table, batch = Columns({name: table.numbers(name) for name in names} | {GROUPS_COLUMN: groups}), GROUPS_COLUMN
    return Dataset.from_table(table, Recipe(tuple(map(Term, names)), batch=batch))


def exact_bound(bound: float | Fraction | str | None) -> Fraction | None:
    """Read a bound that is given as a number, or as text such as ``"0.1"`` or ``"22/7"``."""
    if bound is None:
        return None
    try:
        # Reading text as a float first refuses exponents that would take for ever to expand.
        if isinstance(bound, str) and "/" not in bound and not 0 < abs(float(bound)) < math.inf:
            return Fraction(float(bound))
        return Fraction(bound) if isinstance(bound, str | Fraction | int) else Fraction(float(bound))
    except (ValueError, TypeError, OverflowError, ZeroDivisionError):
        raise InputError(f"The bound must be a finite number, not {bound!r}.") from None
