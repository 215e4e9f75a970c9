"""Permutations of the variables that leave a problem as it is, and the small blocks that they allow.

A proof can be averaged over the group, so it is enough to find terms whose sum over the group is right. That leaves
one equation for each orbit of monomials, one product for each orbit of products, and one copy of each representation.
"""

import itertools
from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np
from flint import fmpq_mpoly, fmpz_mat

from sosproofs.identities.ideal import Ideal, Monomial
from sosproofs.sdp.integers import Integers, from_flint, independent_rows, kernel, to_flint

# Every term of a proof is written once for each symmetry. So all permutations are tried up to the first number of
# variables, and only shifts and reflections up to the second.
ALL_PERMUTATIONS = 5
SHIFTS = 12
# Variable i becomes variable permutation[i].
Permutation = tuple[int, ...]
# Each symmetry, with the inequality that each numbered inequality becomes.
Group = Mapping[Permutation, Mapping[int, int]]


def permuted(polynomial: fmpq_mpoly, permutation: Permutation) -> fmpq_mpoly:
    """Return a polynomial with its variables renamed."""
    variables = polynomial.context().gens()
    return polynomial.compose(*(variables[place] for place in permutation))


def moved(monomial: Monomial, permutation: Permutation) -> Monomial:
    """Return a monomial with its variables renamed."""
    image = [0] * len(monomial)
    for power, place in zip(monomial, permutation, strict=True):
        image[place] = power
    return tuple(image)


def trivial_group(count: int, inequalities: Mapping[int, fmpq_mpoly]) -> Group:
    """Return the group that holds only the identity."""
    return {tuple(range(count)): {number: number for number in inequalities}}


def symmetries(goal: fmpq_mpoly, inequalities: Mapping[int, fmpq_mpoly], ideal: Ideal) -> Group:
    """Return the permutations that fix the goal modulo the ideal, fix the ideal, and permute the inequalities."""
    count, group = goal.context().nvars(), {}
    numbers = {str(inequality): number for number, inequality in inequalities.items()}
    for permutation in candidate_permutations(count):
        changes = itertools.chain(
            [permuted(goal, permutation) - goal], (permuted(h, permutation) for h in ideal.equalities.values())
        )
        if all(ideal.reduce(change).is_zero() for change in changes):
            images = {number: numbers.get(str(permuted(g, permutation)), -1) for number, g in inequalities.items()}
            if -1 not in images.values():
                group[permutation] = images
    return group or trivial_group(count, inequalities)


def candidate_permutations(count: int) -> list[Permutation]:
    if count <= ALL_PERMUTATIONS:
        return list(itertools.permutations(range(count)))
    shifts = range(count) if count <= SHIFTS else ()
    return [tuple((shift + sign * place) % count for place in range(count)) for sign in (1, -1) for shift in shifts]


@lru_cache(maxsize=256)
def pieces(group: tuple[Permutation, ...], monomials: tuple[Monomial, ...]) -> list[Integers]:
    """Return bases, as columns over the monomials, of subspaces whose squares give every invariant sum of squares."""
    if len(group) == 1:
        return [np.eye(len(monomials), dtype=np.int64)]
    places = {monomial: place for place, monomial in enumerate(monomials)}
    actions = {g: [places[moved(monomial, g)] for monomial in monomials] for g in group}
    involutions = [g for g in group[1:] if _compose(g, g) == group[0]]
    return [_one_copy(component, involutions, actions) for component in _components(actions)]


def _components(actions: Mapping[Permutation, Sequence[int]]) -> list[Integers]:
    """Return the rational isotypic components, as the kernels of the factors of a generic central element."""
    side, random = len(next(iter(actions.values()))), np.random.default_rng(0)
    central, seen = np.zeros((side, side), dtype=np.int64), set()
    for element in actions:
        if element not in seen:
            conjugates = {_compose(_compose(g, element), tuple(np.argsort(g).tolist())) for g in actions}
            seen |= conjugates
            weight = random.integers(1, 1000)
            for conjugate in conjugates:
                central[actions[conjugate], range(side)] += weight
    matrix, identity, components = to_flint(central + central.T), to_flint(np.eye(side, dtype=np.int64)), []
    for factor, _ in matrix.minpoly().factor()[1]:
        value = fmpz_mat(side, side)
        for coefficient in reversed(factor.coeffs()):
            value = value * matrix + identity * coefficient
        components.append(kernel(from_flint(value)))
    return components


def _one_copy(
    basis: Integers, involutions: Sequence[Permutation], actions: Mapping[Permutation, Sequence[int]]
) -> Integers:
    """Any common eigenspace of commuting involutions holds a whole copy of the component's Gram matrix."""
    used: list[Permutation] = []
    for involution in involutions:
        if all(_compose(involution, other) == _compose(other, involution) for other in used):
            halves = [basis + sign * basis[list(actions[involution])] for sign in (1, -1)]
            if all(half.any() for half in halves):
                basis = min((half[:, independent_rows(half.T)] for half in halves), key=lambda half: half.shape[1])
                used.append(involution)
    return np.asarray(basis // np.gcd.reduce(basis, axis=0))


def _compose(outer: Permutation, inner: Permutation) -> Permutation:
    return tuple(outer[place] for place in inner)
