"""Finding small whole coefficients that meet exact conditions at the points of equality, and leave room elsewhere."""

from collections.abc import Callable, Sequence

import numpy as np
from flint import arb, ctx, fmpq_mpoly, fmpz_mat

from sosproofs.identities.ideal import coefficient_rows
from sosproofs.sdp.integers import Floats, Integers, from_flint, kernel
from sosproofs.tactics.constants import CLEAR_MISS, FIT_REACH, NEARLY_TIGHT, PRECISE_BITS, SETTLED_MARGIN, STEP_BITS
from sosproofs.tactics.terms import Precise, TermSum

# Conditions there enter the lattice at this many bits, and a vector that meets them has fewer than the second.
LATTICE_BITS = 90
RELATION_BITS = 20
# A fit adds this many of the worst samples to its linear program in each of this many rounds.
CUTS_PER_ROUND = 60
FITTING_ROUNDS = 14
# A fit is rounded so that its largest coordinate is each of these in turn, which keeps the numbers small.
ROUNDING_SCALES = (1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 20, 30, 50, 80, 130, 200, 400, 1000, 3000, 10_000, 100_000)
# A rounded fit must keep this share of the best margin, so that it holds between the samples too.
KEPT_MARGIN = 0.2


def touching(
    terms: TermSum,
    conditions: Callable[[Precise], list[list[arb]]],
    identity: Sequence[fmpq_mpoly],
    has_slopes: bool = True,
) -> Integers:
    """Return a short basis, as columns, of the whole vectors that meet two kinds of linear condition.

    The combination of the polynomials in `identity` is zero. And each row of `conditions` is zero at each point of
    equality, and with `has_slopes` so are its slopes.
    Those rows may be irrational, so the vectors are found by lattice reduction.
    """
    count = len(identity)
    basis = kernel(coefficient_rows(identity).T) if any(identity) else np.eye(count, dtype=np.int64)
    rows = []
    with ctx.workprec(PRECISE_BITS):
        for point, neighbours in terms.contacts:
            at_point, nearby = conditions(point), [conditions(near) for near in neighbours if has_slopes]
            for number, row in enumerate(at_point):
                size = max(abs(entry).mid() for entry in row)
                if size > 0 and all(entry.is_finite() for entry in row):
                    slopes = (
                        [(b - a) * 2**STEP_BITS for a, b in zip(row, near[number], strict=True)] for near in nearby
                    )
                    for entries in (row, *slopes):
                        top = max(size, *(abs(entry).mid() for entry in entries))
                        rows.append([int((e / top * 2**LATTICE_BITS).mid().floor().unique_fmpz()) for e in entries])
    if not basis.size:
        return basis
    vectors = np.array(basis.T, dtype=object)
    misses = vectors @ np.array(list(dict.fromkeys(map(tuple, rows))), dtype=object).reshape(-1, count).T
    reduced = np.array(fmpz_mat(np.hstack([vectors, misses]).tolist()).lll().tolist(), dtype=object)
    # A vector that meets the conditions misses them only by the rounding of the rows, which its own length bounds.
    lengths, errors = np.abs(reduced[:, :count]).sum(axis=1), np.abs(reduced[:, count:]).max(axis=1, initial=0)
    short = [
        row[:count]
        for row, length, error in zip(reduced, lengths, errors, strict=True)
        if error <= 2 * length < 2**RELATION_BITS
    ]
    return from_flint(fmpz_mat([list(row) for row in short]).lll()).T if short else basis[:, :0]


def widest(basis: Integers, margins: Callable[[Floats], Floats], scale: Floats, start: Floats) -> list[int] | None:
    """Return a short combination of the columns of `basis` whose margin is positive at every sample, if one is found.

    ``margins(x)`` has a row for each margin, which is linear or concave in the coefficients. The row times x is
    the margin at x, and with any other vector is at least the margin there. The linear form `scale` is held at 1 while
    the least margin is maximised, by Kelley's cutting planes from `start`.
    """
    columns = np.array(basis, dtype=float)
    size, normal = columns.shape[1], scale @ columns
    if not size or not normal.any():
        return None

    def rows_at(x: Floats) -> Floats:
        with np.errstate(all="ignore"):
            rows = margins(x) @ columns
        return np.asarray(rows[np.isfinite(rows).all(axis=1)])

    rows = rows_at(start)
    cuts, best, least = rows[:: max(1, len(rows) // (CUTS_PER_ROUND + 2 * size))], None, -np.inf
    reach = FIT_REACH / np.abs(normal).max()
    for _ in range(FITTING_ROUNDS):
        if (found := _best_within(cuts, columns, normal, reach)) is None:
            return None
        y, promised = found
        rows = rows_at(columns @ y)
        values = rows @ y
        if values.min(initial=1) > least:
            best, least = y, values.min(initial=1)
        if least >= promised * SETTLED_MARGIN - NEARLY_TIGHT:
            break
        worst = np.argsort(values)[: max(CUTS_PER_ROUND, (values < promised).sum())]
        picks = np.unique(np.geomspace(1, len(worst), 2 * CUTS_PER_ROUND).astype(int) - 1)
        cuts = np.vstack([cuts, rows[worst[picks]]])
    if best is None or least < -NEARLY_TIGHT:
        return None
    for largest in ROUNDING_SCALES:
        whole = np.round(best * largest / np.abs(best).max())
        wanted = max(0, least) * KEPT_MARGIN - CLEAR_MISS
        if normal @ whole > 0 and (rows_at(columns @ whole) @ whole).min(initial=1) >= wanted * (normal @ whole):
            return [int(value) for value in np.array(basis, dtype=object) @ whole.astype(int).astype(object)]
    return None


def _best_within(cuts: Floats, columns: Floats, normal: Floats, reach: float) -> tuple[Floats, float] | None:
    """Return the smallest coefficients that keep most of the greatest margin that some rows allow, and that much."""
    from scipy.optimize import linprog

    (count, size), lengths = columns.shape, np.maximum(1, np.abs(cuts).max(axis=1))
    rows = -cuts / lengths[:, None]
    bounds: list[tuple[float, float | None]] = [(-reach, reach)] * size
    limits = np.column_stack([rows, 1 / lengths])
    best = linprog([0] * size + [-1], limits, 0 * lengths, [[*normal, 0]], [1], [*bounds, (None, 1)])
    if best.x is None or best.x[-1] < -NEARLY_TIGHT:
        return None
    margin = min(best.x[-1], best.x[-1] * SETTLED_MARGIN)
    limits = np.block([[rows, np.zeros((len(rows), count))], [columns, -np.eye(count)], [-columns, -np.eye(count)]])
    room, bounds = [*(-margin / lengths), *[0] * (2 * count)], [*bounds, *[(0, None)] * count]
    small = linprog([0] * size + [1] * count, limits, room, [[*normal, *[0] * count]], [1], bounds)
    return (best if small.x is None else small).x[:size], margin
