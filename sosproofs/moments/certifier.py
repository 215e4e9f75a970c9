"""The steps from a table's points to a moment certificate: whiten, sum, search, round, and let the kernel check."""

import time
from collections.abc import Callable
from fractions import Fraction
from numbers import Integral

import numpy as np
from flint import fmpq, fmpq_mat

from certificates import Certificate, InputError, verify
from certificates.data import Floats, Rows
from certificates.moments import (
    MAX_DEGREE,
    MAX_SIDE,
    Cloud,
    Gram,
    Matrix,
    MomentClaim,
    MomentProof,
    Points,
    moment_along,
    remembering,
)
from certificates.rationals import rational_text
from certificates.regression import fraction
from sosproofs.answer import Verdict
from sosproofs.moments.budget import MomentLimits, squares_seconds
from sosproofs.moments.coordinates import whiten_cloud
from sosproofs.moments.result import MomentBound
from sosproofs.moments.rounding import as_float, floor_squares, in_frame, shortened, squares_for
from sosproofs.moments.search.ascent import best_direction
from sosproofs.moments.search.ladder import TOLERANCE, Goal, relax

# A Gram matrix of lower degree does not show the worst direction, so that is sought in a sample of at most this size.
SAMPLE_NUMBERS, SAMPLE_POINTS = 2_000_000, 100_000
# With more numbers than this, a search that only has to settle a threshold makes do with the Gram matrix's direction.
HASTY_NUMBERS = 100_000


@remembering()
def certify_points(
    rows: Rows,
    points: Points,
    degree: int,
    *,
    whiten: bool = False,
    floor: bool = False,
    attained: bool = True,
    bound: float | Fraction | None = None,
    hasty: bool = True,
    tolerance: float = TOLERANCE,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    max_side: int = MAX_SIDE,
    progress: Callable[[str], None] | None = None,
) -> MomentBound:
    """Certify the moments of any `Points` of a table. `certify_moments` describes most of the arguments.

    Parameters
    ----------
    floor : at degree 2, bound the moment from below in every direction too.
    attained : certify the value in the best direction too. Without it `lower` is 0, which saves a pass over the rows.
    hasty : stop as soon as `bound` is settled, even if the two sides are still far apart.
    max_side : the largest Gram matrix to form, in rows. Past it, Cauchy-Schwarz lowers the degree of the monomials.

    Examples
    --------
    >>> from certificates import Dataset, Recipe, Term
    >>> rows = Dataset.from_table({"a": [1, 1, 3, 3], "b": list("ppqq")}, Recipe((Term("a"),), batch="b"))
    >>> round(certify_points(rows, Points(average=True, centre=False), 2).upper, 3)
    5.0
    """
    started, say = time.monotonic(), progress or (lambda message: None)
    _check_request(degree, tolerance, floor and (whiten or degree != 2))
    k, budget = int(degree) // 2, MomentLimits(memory_limit, time_limit, max_side)
    say("Hashing the data")
    data = rows.reference
    if data.rows == 0:
        raise InputError("The table has no rows.")
    original = cloud = points.cloud(rows)
    kept, note = budget.degree_kept(cloud.width, k, cloud.count)

    matrix, second = None, None
    if whiten:
        say("Whitening")
        names = data.recipe.names if points.transform is None else [f"coordinate {j + 1}" for j in range(cloud.width)]
        matrix, cloud, second = whiten_cloud(cloud, names, perhaps_white=points.transform is not None)
    say(f"Summing the moments of {cloud.count:,} points")
    gram = Gram.of_powers(cloud, k, kept)
    second = gram if floor else second
    lowest = None if second is None else floor_squares(second)
    least = Fraction(1) if second is None or lowest is None else second.floor(lowest)
    if whiten and least <= 0:
        raise InputError("The points cannot be whitened: their columns are too nearly collinear. Leave one out.")

    say("Searching for a sum of squares")
    unit = gram.unit / (least**k if whiten else 1)
    threshold = None if bound is None or not unit else as_float(max(Fraction(bound), Fraction(0)) / unit, up=False)
    reserve = squares_seconds(gram.basis.side)
    deadline = np.inf if time_limit is None else started + time_limit - reserve
    goal = Goal(tolerance, threshold, hasty, deadline=deadline, progress=progress)
    found = relax(*in_frame(gram), goal)
    timed_out = time.monotonic() > deadline and not goal.met(found.upper, found.lower)

    say("Rounding to exact squares")
    squares = squares_for(found.matrix, found.upper, found.frame)
    upper = shortened(gram.ceiling(squares) / (least**k if whiten else 1), up=True)
    is_good_enough = kept == k or not attained or (hasty and cloud.count * cloud.width > HASTY_NUMBERS)
    direction = found.direction if is_good_enough else _direction_on_sample(cloud, 2 * k, found.direction)
    witness = _in_original_coordinates(direction, matrix)
    witness_text = tuple(map(rational_text, witness))
    lower = shortened(moment_along(original, witness_text, k, whiten), up=False) if attained else Fraction(0)
    proved_floor = shortened(least, up=False) if floor else None

    say("Checking the certificate")
    floor_text = None if proved_floor is None else rational_text(proved_floor)
    lower_text = rational_text(lower) if attained else None
    claim = MomentClaim(data, points, 2 * k, rational_text(upper), lower_text, floor_text, bool(whiten))
    proof = MomentProof(kept, squares, witness_text if attained else None, lowest, matrix)
    certificate = accepted(Certificate(claim, proof), rows)
    verdict = _verdict(upper, lower, bound)
    if timed_out:
        note = f"{note} The time limit ended the search, so a longer one may tighten the bound.".strip()
    elif verdict == Verdict.UNDECIDED and not note:
        note = "The bound asked for lies between the best direction found and what sums of squares could prove."
    return MomentBound(
        as_float(upper, up=True),
        as_float(lower, up=False),
        np.array([float(entry) for entry in witness]),
        verdict,
        2 * k,
        found.rung if kept == k else "cauchy-schwarz",
        note,
        timed_out,
        None if proved_floor is None else as_float(proved_floor, up=False),
        certificate,
        found,
    )


def accepted(certificate: Certificate, rows: Rows) -> Certificate:
    """Return the certificate if the kernel accepts it on these rows, and otherwise raise an InputError.

    Examples
    --------
    >>> from certificates import Dataset, Recipe, Term
    >>> rows = Dataset.from_table({"a": [1, 3]}, Recipe((Term("a"),)))
    >>> accepted(certify_points(rows, Points(), 2).certificate, rows)
    <moment certificate>
    """
    outcome = verify(certificate, rows)
    if not outcome:
        raise InputError(f"The kernel rejected the certificate, so nothing is proved. {outcome.reason}")
    return certificate


def check_degree(degree: int) -> None:
    """Refuse a degree that the kernel has no rule for."""
    if not isinstance(degree, Integral) or degree % 2 or not 2 <= degree <= MAX_DEGREE:
        raise InputError(f"The degree must be an even number from 2 to {MAX_DEGREE}, not {degree!r}.")


def _check_request(degree: int, tolerance: float, misplaced_floor: bool) -> None:
    check_degree(degree)
    if not 0 < tolerance < np.inf:
        raise InputError(f"The tolerance must be a positive share, such as 0.01, not {tolerance!r}.")
    if misplaced_floor:
        raise InputError("A floor can be proved only for second moments that are not whitened.")


def _verdict(upper: Fraction, lower: Fraction, bound: float | Fraction | None) -> Verdict:
    if bound is None or upper <= bound:
        return Verdict.PROVED
    return Verdict.REFUTED if lower > bound else Verdict.UNDECIDED


def _direction_on_sample(cloud: Cloud, degree: int, hint: Floats) -> Floats:
    """Run the power method on the first points, from `hint` and from new starts, and return the best direction."""
    wanted, pieces = min(SAMPLE_NUMBERS // cloud.width, SAMPLE_POINTS), []
    missing = wanted
    for units in cloud.aligned().visit(lambda piece: piece.units[:wanted]):
        pieces.append(units[:missing] / 2.0**59)
        missing -= len(pieces[-1])
        if not missing:
            break
    sample = np.vstack(pieces)
    found = [best_direction(sample, degree, starts=hint), best_direction(sample, degree, count=16)]
    return max(found, key=lambda option: option[0])[1]


def _in_original_coordinates(direction: Floats, whitening: Matrix | None) -> list[Fraction]:
    """Undo the whitening of a direction, and scale it to about unit length with its largest entry positive.

    The arithmetic is rational, because the columns' scales may differ by more than doubles can hold.
    """
    vector = [Fraction(entry) for entry in direction.tolist()]
    if whitening is not None:
        column = fmpq_mat([[fmpq(entry.numerator, entry.denominator)] for entry in vector])
        product = fmpq_mat([list(map(fmpq, row)) for row in whitening]) * column
        vector = list(map(fraction, product.entries()))
    largest = max(vector, key=abs)
    length = Fraction(float(np.linalg.norm([float(entry / largest) for entry in vector])))
    scaled = [entry / largest / length for entry in vector]
    return [Fraction(float(entry)) if abs(entry) > 1e-300 else shortened(entry, up=False) for entry in scaled]
