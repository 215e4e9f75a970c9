"""The rule for the stability radii of format version 1, in which batches weigh equally whatever their sizes.

In the coordinates x W, let S_B = mean(x x') and z_B = mean(x (y - c.x)) in batch B. The fit b on a subset I satisfies
mean_I(S_B) u = mean_I(z_B), where b - c = W u. Cauchy-Schwarz keeps mean_I(S_B) from being small in any direction, and
Hoelder keeps mean_I(z_B) from being large.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Annotated, Any

from msgspec import Meta

from certificates.data import DataReference, Rows
from certificates.errors import InvalidCertificate, require
from certificates.moments import (
    Cloud,
    Degree,
    Gram,
    Matrix,
    Squares,
    Vector,
    basis_of,
    beside_residual,
    describe_data,
    length_above,
    matrix_of,
    paid_rows,
    remembered,
    scores,
    table_cloud,
)
from certificates.rationals import exact_text, rational, root_above, root_below, rounded
from certificates.schema import Claim, Record, Rule

# Enough for the decimal of any double above 1/2^32, the least share of one batch. A share is raised to high powers.
MAX_SHARE_BITS = 128


class Radius(Record, frozen=True):
    """For subsets of at least this `share`: how far predictions can move, and how far each coefficient can."""

    share: str
    radius: str
    coefficients: Vector


class StabilityClaim(Claim, frozen=True, tag="stability"):
    """Each subset that a radius covers has one least-squares fit, and it is within that radius of `coefficients`.

    Batches weigh equally. The distance is the root mean square change in prediction over all the listed batches.
    """

    data: DataReference
    batches: tuple[str, ...]
    coefficients: Vector
    radii: Annotated[tuple[Radius, ...], Meta(min_length=1, max_length=64)]


class ScoreProof(Record, frozen=True):
    """Squares that bound mean((v.z_B)^degree)."""

    degree: Degree
    squares: Squares


class StabilityProof(Record, frozen=True):
    """The matrix W, squares that bound the variance of v' S_B v, and bounds on moments of z_B."""

    whitening: Matrix
    spread: Squares
    scores: Annotated[tuple[ScoreProof, ...], Meta(min_length=1, max_length=4)]


@dataclass(frozen=True)
class Summaries:
    """S_B, as its upper triangle, and z_B, for each batch."""

    seconds: Cloud
    scores: Cloud
    whitening: Sequence[Sequence[Fraction]]

    @staticmethod
    @remembered
    def of(rows: Rows, batches: tuple[str, ...], coefficients: Vector, whitening: Matrix) -> "Summaries":
        """Compute them from the table."""
        matrix, width = matrix_of(whitening), len(coefficients)
        require(all(len(row) == width for row in matrix), "The whitening matrix must be square.")
        both = beside_residual(table_cloud(rows, batches, with_target=True), whitening, coefficients)
        seconds = both.products(basis_of(width, 2).table.tolist())
        return Summaries(seconds.averaged(len(batches)), scores(both).averaged(len(batches)), matrix)

    @cached_property
    def spread(self) -> Gram:
        """Return the variance of v' S_B v."""
        return Gram.of_forms(self.seconds.centred(), basis_of(self.scores.width, 2))

    @cached_property
    def distortion(self) -> Fraction:
        """Return a bound on the Frobenius norm of mean(S_B) - I."""
        entries = zip(basis_of(self.scores.width, 2).table.tolist(), self.seconds.means(), strict=True)
        squares = ((1 + (i != j)) * (abs(mean - (i == j)) + error) ** 2 for (i, j), (mean, error) in entries)
        return root_above(sum(squares, Fraction(0)))

    def radii(
        self, shares: Sequence[Fraction], variance: Fraction, moments: Sequence[tuple[int, Fraction]]
    ) -> list[list[Fraction] | None]:
        """Return for each share the radius and then each coefficient's. `moments` pairs a degree with its bound."""
        distortion = self.distortion
        drift = length_above([abs(mean) + error for mean, error in self.scores.means()])
        scales = [root_above(1 + distortion), *map(length_above, self.whitening)]
        deviation, norms = root_above(variance), [(p, root_above(moment, p)) for p, moment in moments]
        result: list[list[Fraction] | None] = []
        for q in shares:
            require(0 < q <= 1, "A share must be above 0 and at most 1.")
            require(q.denominator.bit_length() <= MAX_SHARE_BITS, f"A share has more than {MAX_SHARE_BITS} bits.")
            stiffness = 1 - distortion - deviation * root_above((1 - q) / q)
            # The mean over the subset, bounded directly and as the whole mean less that of the rest.
            direct = [norm / root_below(q, p) for p, norm in norms]
            by_rest = [(drift + norm * root_above((1 - q) ** (p - 1), p)) / q for p, norm in norms]
            # Positive stiffness also shows that W and the subset's second moment are invertible.
            result.append([scale * min(direct + by_rest) / stiffness for scale in scales] if stiffness > 0 else None)
        return result


def check(claim: StabilityClaim, proof: StabilityProof, data: Any) -> None:
    """Recompute the batch summaries and both moment bounds from the data, and then the final inequality."""
    width = len(claim.coefficients)
    proof.spread.fit(basis_of(width, 2))
    for part in proof.scores:
        part.squares.fit(basis_of(width, part.degree // 2))
    largest = basis_of(width, max(2, *(part.degree // 2 for part in proof.scores)))
    summaries = Summaries.of(
        paid_rows(data, claim.data, largest, largest.degree), claim.batches, claim.coefficients, proof.whitening
    )
    moments = [
        (part.degree, Gram.of_powers(summaries.scores, part.degree // 2, part.degree // 2).ceiling(part.squares))
        for part in proof.scores
    ]
    shares = [rational(entry.share) for entry in claim.radii]
    radii = summaries.radii(shares, summaries.spread.ceiling(proof.spread), moments)
    for entry, proved in zip(claim.radii, radii, strict=True):
        if proved is None:
            raise InvalidCertificate(f"At share {entry.share[:40]}, the batches differ too much to prove any radius.")
        require(len(entry.coefficients) == width, "There must be one radius for each coefficient.")
        for claimed, least in zip((entry.radius, *entry.coefficients), proved, strict=True):
            if rational(claimed) < least:
                shown = rounded(least, up=True)
                raise InvalidCertificate(f"At share {entry.share[:40]}, a claimed radius is below the proved {shown}.")


def state_stability(claim: StabilityClaim) -> str:
    """Say the claim in words, but for its table."""
    radii = ", ".join(
        f"{rounded(rational(entry.radius), up=True)} at share {exact_text(rational(entry.share))}"
        for entry in claim.radii
    )
    return (
        f"Keep at least a given share of these {len(claim.batches):,} batches, and fit least squares with the batches "
        "weighted equally: each row by one over the size of its batch, which is not ordinary least squares unless "
        "their sizes are equal. The predictions are then within a radius of those of the coefficients (root mean "
        f"square over all these batches, weighted alike): {radii}. Each coefficient stays within its own stated radius."
    )


def describe(claim: StabilityClaim) -> str:
    """Say the claim in words."""
    return f"{state_stability(claim)} Here {describe_data(claim.data, claim.batches)}."


STABILITY = Rule(StabilityClaim, StabilityProof, check, describe)
