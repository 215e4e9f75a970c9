"""Reducing a whole claim to smaller claims, each of which goes to the prover as if the user had stated it."""

from certificates.expressions import ExpressionClaim, Translation
from sosproofs.tactics.structure.domains import left_out
from sosproofs.tactics.structure.hypotheses import by_contradiction, by_fewer_hypotheses
from sosproofs.tactics.structure.parts import by_parts, splits_of
from sosproofs.tactics.structure.repeats import Naming, by_naming_repeats
from sosproofs.tactics.structure.spare import independent_hypotheses, padded, without_spare_variables
from sosproofs.tactics.structure.subclaims import conclude_from

__all__ = [
    "by_contradiction",
    "by_fewer_hypotheses",
    "by_naming_repeats",
    "by_parts",
    "conclude_from",
    "has_parts_or_repeats",
    "independent_hypotheses",
    "left_out",
    "padded",
    "without_spare_variables",
]


def has_parts_or_repeats(claim: ExpressionClaim) -> bool:
    """Return whether a claim has independent or repeated parts, which can be seen without any sample."""
    translation = Translation(claim)
    return any(splits_of(claim, translation)) or bool(Naming(claim, translation).parts)
