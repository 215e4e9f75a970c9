"""Name the cause of a refuted moment bound, and filter the table until the bound holds."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from certificates.data import Floats, Rows
from certificates.moments import remainder
from sosproofs.moments.causes import (
    AIM,
    MOST_ROUNDS,
    MOST_SHARE,
    Cause,
    Line,
    carriers_text,
    direction_text,
    named_columns,
)
from sosproofs.moments.result import MomentBound
from sosproofs.moments.units import Mask, Units, column_spreads


def explained(
    found: MomentBound, rows: Rows, bound: float, certify: Callable[[Rows], MomentBound] | None
) -> MomentBound:
    """Return a refutation with its cause. Given a way to `certify` the rest, seek a quarantine too."""
    units, (_, spreads) = Units.of(rows), column_spreads(rows)
    kept = np.ones(units.count, dtype=bool)
    line, level, columns = _along_witness(found, units, spreads, kept, bound)
    carriers = units.in_table(line.few_carriers(found.degree, level, units.count))
    message = (
        f"Along {direction_text(columns)}, the moment is {found.lower:.4g}, and the bound is {bound:.4g}. "
        f"{carriers_text(carriers, units.noun)}"
    )
    found = replace(found, cause=Cause("moment", message, columns, carriers, found.lower, bound))
    if certify is None:
        return found

    reasons: dict[int, str] = {}
    for _ in range(MOST_ROUNDS):
        chosen, _ = line.carriers(found.degree, AIM * level, kept)
        reasons |= line.reasons(chosen, columns, average=bool(units.labels))
        kept[chosen] = False
        if not len(chosen) or len(reasons) >= MOST_SHARE * units.count:
            break
        removed = np.flatnonzero(~kept)
        if rest := certify(remainder(rows, units.in_claim(removed))):
            texts = tuple(reasons[unit] for unit in removed.tolist())
            return replace(found, quarantine=units.in_table(removed), reasons=texts, rest=rest)
        line, level, columns = _along_witness(rest, units, spreads, kept, bound)
    return found


def _along_witness(
    found: MomentBound, units: Units, spreads: Floats, kept: Mask, bound: float
) -> tuple[Line, float, dict[str, float]]:
    """Return the points along the worst direction, the bound in their units, and the direction's columns."""
    claim = found.certificate.claim
    line, spread = Line.of(units, found.witness, claim.points.average).standardised(kept, claim.points.centre)
    level = bound if claim.whiten or bound <= 0 else (bound ** (1 / found.degree) / spread) ** found.degree
    return line, level, named_columns(units.rows.recipe.names, found.witness * spreads)
