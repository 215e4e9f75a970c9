"""Two rules that the checker decides by exact linear algebra: the rank of a design, and its least-squares fit."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Annotated, Any

from flint import fmpq_mat
from msgspec import Meta, field

from certificates.data import MAX_COLUMNS, DataReference, Rows
from certificates.errors import InvalidCertificate, require
from certificates.moments import Matrix, Vector, describe_data, remembered, table_rows
from certificates.rationals import rational, rational_text, root_above, rounded
from certificates.regression.counts import Recount
from certificates.regression.exact import (
    Weights,
    binary_matrix,
    cross_products,
    fraction,
    row_count,
    submatrix,
    weighted_sums,
    words_of,
)
from certificates.schema import Claim, Rule
from certificates.wording import above, counted, listed, name_changes
from certificates.work import spend

# Coefficients agree with least squares if their predictions do: to this share of the residuals, or else to this share
# of the fit's largest term, which is 512 times the rounding of a double.
OF_RESIDUALS, OF_LARGEST_TERM = Fraction(1, 10**6), Fraction(1, 2**44)
# A column may be left out of a fit only if the others give it: to this share of its spread, which is a hundred times
# what R's lm allows, or else to this share of its size, which is rounding.
OF_SPREAD, OF_SIZE = Fraction(1, 10**5), Fraction(1, 2**40)
# A claimed distance may exceed the true one by this factor, so that it can be a short decimal.
LOOSEST = Fraction(101, 100)

Column = Annotated[int, Meta(ge=0, lt=MAX_COLUMNS)]


class RankClaim(Claim, frozen=True, tag="rank"):
    """Exactly which columns of the design are linear combinations of others, on the rows of `batches` or on all.

    Taking the intercept first and then the features in order, each column that the earlier independent ones give has
    a relation: the numbers of those that it needs, and last its own. With a `transform` W, every eigenvalue of the
    second moment of x W is within `distortion` of 1.
    """

    data: DataReference
    batches: tuple[str, ...] | None
    relations: tuple[tuple[Column, ...], ...]
    transform: Matrix | None = None
    distortion: str | None = None


class FitClaim(Claim, frozen=True, tag="least-squares"):
    """How far `coefficients` are from the one least-squares fit on `batches`, which leaves the `aliased` columns out.

    On these batches the other columns give each aliased one, so leaving it out changes no prediction.
    Each row counts once, unless its batch is in `weights`. The root mean square difference in prediction is
    `distance`, and the largest difference in a coefficient is `error`, both rounded up by at most 1%.
    `agrees` says whether the distance is no more than rounding.
    """

    data: DataReference
    batches: tuple[str, ...]
    coefficients: Vector
    distance: str
    error: str
    agrees: bool
    weights: dict[str, str] = field(default_factory=dict)
    aliased: tuple[Column, ...] = ()

    @classmethod
    def of(
        cls, rows: Rows, batches: tuple[str, ...], coefficients: Vector, weights: Weights, aliased: tuple[int, ...]
    ) -> "FitClaim":
        """Return the true claim about these coefficients."""
        square, error, agrees = compare_with_fit(rows, batches, coefficients, weights, aliased)
        figures = (rational_text(Fraction(rounded(value, up=True, digits=4))) for value in (root_above(square), error))
        return cls(rows.reference, batches, coefficients, next(figures), next(figures), agrees, dict(weights), aliased)


@remembered
def relations_of(rows: Rows, batches: tuple[str, ...] | None) -> tuple[tuple[int, ...], ...]:
    """Return the relations of a `RankClaim`. The columns of x'x have the same relations as those of x."""
    width = len(rows.recipe.names)
    order = sorted(range(width), key=lambda j: not (rows.recipe.intercept and j == width - 1))
    gram = submatrix(cross_products(rows, batches), order, order)
    spend(_elimination_work(gram))
    reduced, rank = gram.rref()
    pivots = [next(j for j in range(i, width) if reduced[i, j]) for i in range(rank)]
    others = sorted(set(range(width)) - set(pivots))
    return tuple((*(order[pivot] for i, pivot in enumerate(pivots) if reduced[i, j]), order[j]) for j in others)


@remembered
def distortion_of(rows: Rows, batches: tuple[str, ...] | None, transform: Matrix) -> Fraction:
    """Bound how far the eigenvalues of the second moment of x W are from 1, by Gershgorin's theorem."""
    columns, matrix = range(len(rows.recipe.names)), binary_matrix(transform)
    require(len(columns) == matrix.nrows() >= matrix.ncols(), "W needs a row for each column, and no more columns.")
    gram = submatrix(cross_products(rows, batches), columns, columns)
    spend(len(columns) ** 3 * words_of(matrix) * (words_of(matrix) + words_of(gram)))
    second = (matrix.transpose() * gram * matrix / row_count(rows, batches)).tolist()
    return fraction(max(sum(abs(entry - int(i == j)) for j, entry in enumerate(row)) for i, row in enumerate(second)))


@remembered
def compare_with_fit(
    rows: Rows, batches: tuple[str, ...], coefficients: Vector, weights: Weights, aliased: tuple[int, ...]
) -> tuple[Fraction, Fraction, bool]:
    """Solve the normal equations, and return a `FitClaim`'s squared distance, its error, and whether it agrees."""
    width = len(rows.recipe.names)
    require(rows.recipe.target is not None, "The claim needs a target, but its recipe has none.")
    require(len(coefficients) == width, "There must be one coefficient for each column.")
    require(list(aliased) == sorted(set(aliased) & set(range(width))), "The aliased columns must be in order.")
    require(not any(rational(coefficients[j]) for j in aliased), "An aliased column must have the coefficient 0.")
    kept, (products, total) = sorted(set(range(width)) - set(aliased)), weighted_sums(rows, batches, weights)
    gram, moments = submatrix(products, kept, kept), submatrix(products, kept, [width])
    spend(_elimination_work(submatrix(products, kept, [*kept, width])))
    try:
        fit = gram.solve(moments)
    except ZeroDivisionError:
        raise InvalidCertificate("Least squares has no single answer on these batches.") from None
    if aliased:
        _require_redundant(products, kept, aliased, width - 1 if rows.recipe.intercept else None)
    printed = submatrix(binary_matrix([[entry] for entry in coefficients]), kept, [0])
    # By the normal equations, the residuals are orthogonal to every change of prediction.
    residual, moved = products[width, width] - _dot(fit, moments), _dot(printed - fit, gram * printed - moments)
    largest = max((fit[j, 0] ** 2 * gram[j, j] for j in range(len(kept))), default=moved)
    agrees = fraction(moved) <= max(OF_RESIDUALS**2 * fraction(residual), OF_LARGEST_TERM**2 * fraction(largest))
    error = max(map(abs, (printed - fit).entries()), default=moved)
    return fraction(moved / total), fraction(error), agrees


def _require_redundant(products: fmpq_mat, kept: list[int], aliased: tuple[int, ...], intercept: int | None) -> None:
    """Require that the kept columns have the design's rank. Otherwise a confounder could be left out as aliased."""
    spend(_elimination_work(submatrix(products, kept, [*kept, *aliased])) * (1 + len(aliased) / max(len(kept), 1)))
    crossed = submatrix(products, kept, aliased)
    given = submatrix(products, kept, kept).solve(crossed)
    for place, column in enumerate(aliased):
        size = spread = products[column, column]
        if intercept in kept:
            spread = size - products[column, intercept] ** 2 / products[intercept, intercept]
        rest = size - sum(crossed[row, place] * given[row, place] for row in range(len(kept)))
        require(
            fraction(rest) <= max(OF_SPREAD**2 * fraction(spread), OF_SIZE**2 * fraction(size)),
            "A column is left out as not estimable, but these batches can estimate it: the kept columns must have the "
            "design's rank.",
        )


def _dot(left: fmpq_mat, right: fmpq_mat) -> Any:
    return (left.transpose() * right)[0, 0]


def _elimination_work(matrix: fmpq_mat) -> float:
    """Estimate exact elimination, whose results are as long as all the entries of a row together."""
    return float(matrix.nrows() ** 3 * words_of(matrix) ** 2 * 10)


def rows_to_solve(data: Any, reference: DataReference) -> Rows:
    """Return the claim's rows, with an allowance for elimination on products of up to 800 bits."""
    return table_rows(data, reference, extra=2000 * min(len(reference.recipe.names), reference.rows) ** 3)


def _check_rank(claim: RankClaim, proof: Recount, data: Any) -> None:
    rows = rows_to_solve(data, claim.data)
    require(claim.relations == relations_of(rows, claim.batches), "The columns have other relations than it claims.")
    require((claim.transform is None) == (claim.distortion is None), "A transform goes with a distortion.")
    if claim.transform is not None and claim.distortion is not None:
        found = distortion_of(rows, claim.batches, claim.transform)
        require(rational(claim.distortion) >= found, f"The distortion may be as large as {rounded(found, up=True)}.")


def _check_fit(claim: FitClaim, proof: Recount, data: Any) -> None:
    terms = claim.batches, claim.coefficients, tuple(claim.weights.items()), claim.aliased
    square, error, agrees = compare_with_fit(rows_to_solve(data, claim.data), *terms)
    distance = rational(claim.distance)
    require(distance >= 0 and square <= distance**2 <= square * LOOSEST**2, "The predictions differ by another amount.")
    require(error <= rational(claim.error) <= error * LOOSEST, "The coefficients differ by another amount.")
    require(claim.agrees == agrees, f"The coefficients {'agree' if agrees else 'do not agree'} with least squares.")


def state_rank(claim: RankClaim) -> str:
    """Say in words what the claim's relations are, for a sentence that has named the rows."""
    names = claim.data.recipe.names
    if not claim.relations:
        return f"the design has full rank {len(names)}: no column is a linear combination of the others"
    faults = [_state_relation([names[j] for j in relation if j < len(names)]) for relation in claim.relations[:3]]
    faults += [f"and {len(claim.relations) - 3} more"] * (len(claim.relations) > 3)
    return f"the {counted(len(names), 'column')} have rank {len(names) - len(claim.relations)}: {'; '.join(faults)}"


def _state_relation(names: Sequence[str]) -> str:
    given = f"{'a multiple' if len(names) == 2 else 'a linear combination'} of {listed(names[:-1])}"
    return f"{listed(names[-1:])} is exactly {given if len(names) > 1 else 'zero'}"


def state_fit(claim: FitClaim) -> str:
    """Say in words how the claim's coefficients compare with least squares, with the weights and the columns."""
    names = claim.data.recipe.names
    weighted = f" (but for the stated weights of {counted(len(claim.weights), 'batch')})" * bool(claim.weights)
    left_out = f" and {listed([names[j] for j in claim.aliased if j < len(names)])} left out" * bool(claim.aliased)
    return (
        f"The coefficients {'predict' if claim.agrees else 'do not predict'} as least squares does on these "
        f"{counted(len(claim.batches), 'batch')}, with each row counting once{weighted}{left_out}"
        f"{name_changes(claim.data.recipe)}: the predictions differ by about {above(rational(claim.distance))} (root "
        f"mean square). Each coefficient is within {above(rational(claim.error))} of the exact least-squares one."
    )


def _describe_rank(claim: RankClaim) -> str:
    text = f"On the claim's rows, {state_rank(claim)}."
    if claim.distortion is not None:
        text += (
            " With its transform W, every eigenvalue of the second moment of x W is within "
            f"{above(rational(claim.distortion))} of 1."
        )
    return f"{text} Here {describe_data(claim.data, claim.batches)}."


def _describe_fit(claim: FitClaim) -> str:
    return f"{state_fit(claim)} Here the coefficients are the claim's, and {describe_data(claim.data, claim.batches)}."


RANK = Rule(RankClaim, Recount, _check_rank, _describe_rank)
FIT = Rule(FitClaim, Recount, _check_fit, _describe_fit)
