"""A claim whose sums all run to numbers, as an ordinary claim about the entries x_1, x_2, and so on."""

import itertools
from collections.abc import Iterator, Mapping

from certificates import InputError
from certificates.expressions import Expression, ExpressionClaim, Formula, is_number, sides_of
from sosproofs.algebra.averages import SUMS, AveragedClaim, free_indices, subscripts
from sosproofs.algebra.trees import applied, joined, rewritten_formula, variables_of

# The prover would not finish a claim with more terms than this in its sums.
MAX_TERMS = 20_000


def written_out(claim: AveragedClaim) -> ExpressionClaim | None:
    """Write out every sum. Return None if there is an expectation, a size that is a letter, or too many terms."""
    sides = list(sides_of((*claim.given, *claim.goals)))
    sizes = {size for side in sides for size in _sizes(side)}
    if not sizes or not all(size.isdigit() for size in sizes) or sum(map(_terms, sides)) > MAX_TERMS:
        return None
    given, goals = (
        tuple(found for formula in formulas for found in _instances(formula, sizes))
        for formulas in (claim.given, claim.goals)
    )
    if loose := variables_of((*given, *goals)) & {str(index) for side in sides for index in _indices(side)}:
        raise InputError(f"{min(loose)} is an index, and here it stands where neither a sum nor a subscript has it.")
    names = sorted(variables_of((*given, *goals)), key=lambda name: (name.partition("_")[0], len(name), name))
    return ExpressionClaim(tuple(names), given, goals)


def _sizes(tree: Expression) -> Iterator[str]:
    if not isinstance(tree, str):
        yield from [str(tree.of[2])] if tree.op in SUMS else ["E"] * (str(tree.op) == "E")
        for operand in tree.of:
            yield from _sizes(operand)


def _indices(tree: Expression) -> Iterator[Expression]:
    if not isinstance(tree, str):
        yield from tree.of[1:2] if tree.op in SUMS else ()
        for operand in tree.of:
            yield from _indices(operand)


def _terms(tree: Expression) -> int:
    if isinstance(tree, str):
        return 1
    return int(str(tree.of[2])) * _terms(tree.of[0]) if tree.op in SUMS else sum(map(_terms, tree.of))


def _instances(formula: Formula, sizes: set[str]) -> Iterator[Formula]:
    """Yield a formula at each value of its free indices."""
    free = sorted(set().union(*map(free_indices, sides_of([formula]))))
    if free and len(sizes) > 1:
        raise InputError(f"It is not clear how far {free[0]} runs, since the sums run to different numbers.")
    for values in itertools.product(range(1, int(min(sizes)) + 1), repeat=len(free)):
        at = dict(zip(free, map(str, values), strict=True))
        yield rewritten_formula(formula, lambda side, at=at: _at(side, at))  # type: ignore[misc]


def _at(tree: Expression, values: Mapping[str, str]) -> Expression:
    if isinstance(tree, str):
        stem, indices = subscripts(tree)
        return tree if is_number(tree) else "_".join([values.get(stem, stem), *(values[index] for index in indices)])
    if tree.op not in SUMS:
        return applied(tree.op, *(_at(operand, values) for operand in tree.of))
    term, index, size = tree.of
    total = joined("+", [_at(term, {**values, str(index): str(k + 1)}) for k in range(int(str(size)))])
    return total if str(tree.op) == "sum" else applied("/", total, size)
