"""Two-stage least squares with one instrument, through bounds on ordinary least squares.

Fit y - v x, for any slope v, on the instrument and the exogenous features. Fit the endogenous x on them too, which is
the first stage. The estimate b is the v at which the instrument's coefficient is 0, and the other coefficients are
then those of two-stage least squares. Coefficients are linear in the target, so b - v is the instrument's coefficient
in the one fit divided by that in the first stage.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from certificates.errors import require
from certificates.moments import remembered
from certificates.sensitivity.records import Numbers, Quantity
from certificates.sensitivity.significance import ErrorBounds
from certificates.sensitivity.table import BatchRows

# The best upper bound known on a sign times a column's coefficient in one fit, at some count of removals.
Bounds = Callable[[int, int], Fraction | None]


def endogenous_column(table: BatchRows) -> int | None:
    """Return the endogenous column if there is exactly one, with exactly one instrument."""
    own = set(table.columns) - set(table.instruments)
    return min(own) if len(own) == 1 and len(table.instruments) == len(table.columns) else None


@remembered
def auxiliary_table(table: BatchRows, slope: float | None, centre: Numbers) -> BatchRows:
    """Return the fit of y - slope x, or with no slope of x, on the instrument and the exogenous features."""
    column, origin = endogenous_column(table), np.zeros(len(table.centre))
    require(column is not None, "Auxiliary fits need one endogenous feature and one instrument.")
    require(len(centre) == len(table.instruments), "An auxiliary fit's centre has a wrong length.")
    # A column that is not fitted keeps the centre's coefficient, so its multiple is taken from the target exactly.
    origin[list(table.instruments)], origin[column] = centre, -1.0 if slope is None else slope
    require(np.isfinite(origin).all(), "A number in this proof is out of range.")
    y = np.zeros(len(table.y)) if slope is None else table.y
    return replace(table, y=y, centre=origin, columns=table.instruments, instruments=())


def implied(
    table: BatchRows, columns: Sequence[int], fits: Sequence[tuple[float | None, Bounds]]
) -> dict[Quantity, Fraction]:
    """Turn the bounds on auxiliary fits, each with its slope, into upper bounds on these columns' coefficients."""
    endogenous, instrument = endogenous_column(table), table.instruments[0]
    first = next((bounds for slope, bounds in fits if slope is None), None)
    if first is None:
        return {}
    # The first stage must keep one sign, or the estimate could be anything.
    side = next((sign for sign in (1, -1) if (end := first(instrument, -sign)) is not None and end < 0), 0)
    if not side:
        return {}
    weakest, strongest = -(first(instrument, -side) or 0), first(instrument, side)
    others = [(Fraction(slope), bounds) for slope, bounds in fits if slope is not None]

    found: dict[Quantity, list[Fraction]] = {
        (column, sign): [] for column in (endogenous, *columns) for sign in (1, -1)
    }
    for slope, bounds in others:
        for sign in (1, -1):
            if (excess := bounds(instrument, sign * side)) is not None:
                divisor = weakest if excess > 0 else strongest
                found[endogenous, sign].append(sign * slope + (excess / divisor if divisor else 0))
    estimates = [sign * min(found[endogenous, sign]) for sign in (1, -1) if found[endogenous, sign]]
    # An exogenous feature's coefficient is that in the fit of y - v x, less (b - v) times that in the first stage.
    for column in set(columns) - {endogenous} if len(estimates) == 2 else ():
        stage = [sign * end for sign in (1, -1) if (end := first(column, sign)) is not None]
        for slope, bounds in others if len(stage) == 2 else ():
            for sign in (1, -1):
                if (end := bounds(column, sign)) is not None:
                    found[column, sign].append(
                        end + max(sign * (slope - b) * each for b in estimates for each in stage)
                    )
    return {quantity: min(values) for quantity, values in found.items() if values}


def equivalent_tests(
    table: BatchRows, fits: Sequence[tuple[float | None, Bounds]], errors: Mapping[float | None, ErrorBounds]
) -> Iterator[tuple[Fraction | None, Fraction | None, ErrorBounds]]:
    """Yield the ends of a coefficient and the bounds on an error whose ratio is the endogenous feature's t.

    That is the instrument's coefficient in the fit of y, over its standard error in the fit of y - b x. Residuals are
    linear in the target, so the latter is within |b - v| times the first stage's error of that in the fit of y - v x.
    """
    endogenous, instrument, ends = endogenous_column(table), table.instruments[0], implied(table, (), fits)
    reduced = next((bounds for slope, bounds in fits if slope == 0), None)
    if reduced is None or None not in errors or (endogenous, 1) not in ends or (endogenous, -1) not in ends:
        return
    below_zero, upper = reduced(instrument, -1), reduced(instrument, 1)
    for slope, ((above, fewest), (below, most)) in errors.items():
        if slope is not None:
            drift = errors[None][0][0] * max(ends[endogenous, sign] - sign * Fraction(slope) for sign in (-1, 1))
            yield below_zero and -below_zero, upper, ((above + drift, fewest), (below - drift, most))
