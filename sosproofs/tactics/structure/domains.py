"""The points that a claim leaves out only because one option of an "or" among its hypotheses is undefined there."""

from collections.abc import Iterator, Sequence

from msgspec.structs import replace

from certificates.expressions import Comparison, ExpressionClaim, Formula, domain_of
from sosproofs.algebra.trees import any_of, denied


def left_out(claim: ExpressionClaim) -> Iterator[tuple[Comparison, ExpressionClaim]]:
    """Yield each case in which only some options are undefined, with the claim there under the other options.

    A claim is about the points where all of it is defined. Yet whoever writes ``x < 0 or sqrt(x) > 1`` means to include
    the negative numbers.
    """
    for condition in domain_of(claim):
        given = _defined_without(condition, claim.given)
        if given is not None and not _needs(condition, claim.goals):
            case = denied(condition)
            yield case, replace(claim, given=tuple(dict.fromkeys([*given, case])))


def _needs(condition: Comparison, formulas: Sequence[Formula]) -> bool:
    return condition in domain_of(ExpressionClaim((), (), tuple(formulas)))


def _defined_without(condition: Comparison, formulas: Sequence[Formula]) -> list[Formula] | None:
    """Return formulas without the options that need a condition to be defined, or None if one has no option left."""
    kept: list[Formula] = []
    for formula in formulas:
        if not _needs(condition, [formula]):
            kept.append(formula)
        elif isinstance(formula, Comparison):
            return None
        elif options := list(filter(None, (_defined_without(condition, option) for option in formula.options))):
            kept += any_of(options)
        else:
            return None
    return kept
