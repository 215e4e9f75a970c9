"""Weighted AM-GM as an explicit sum of squares of binomials."""

from collections import Counter
from fractions import Fraction
from functools import lru_cache

from flint import fmpq, fmpq_mat

from certificates.polynomials import ring
from sosproofs.derivations.beginnings import sum_of_squares
from sosproofs.derivations.derivation import Derivation
from sosproofs.derivations.expressions import Operand, added, multiplied
from sosproofs.derivations.symbols import vector

Exponents = tuple[int, ...]


def means_of(*factors: tuple[Operand, int]) -> Derivation:
    """Prove AM-GM for terms with these weights."""
    proof = weighted_means(tuple(weight for _, weight in factors))
    return proof.substitute({f"x{number}": term for number, (term, _) in enumerate(factors, 1)})


@lru_cache(maxsize=2048)
def weighted_means(weights: Exponents) -> Derivation:
    """Prove x1^w1 ... xj^wj <= (w1 x1^k + ... + wj xj^k) / k, for positive weights with the even sum k."""
    k, x, polynomials = sum(weights), vector("variable", "x", len(weights)), ring(len(weights))
    geometric = multiplied(symbol**weight for symbol, weight in zip(x, weights, strict=True))
    arithmetic = added(Fraction(weight, k) * symbol**k for symbol, weight in zip(x, weights, strict=True))
    squares = [
        (visits / 2, polynomials.from_dict(dict(zip(_halves(state), (1, -1), strict=True))))
        for state, visits in _visits(weights).items()
    ]
    return sum_of_squares(tuple(map(str, x)), squares, geometric <= arithmetic)


def _visits(start: Exponents) -> dict[Exponents, Fraction]:
    """Return how often a random walk is expected to be at each monomial, before it ends at a pure power.

    Let f(a) be the slack of AM-GM for weights a, and split a = b + c into halves of equal degree. Then
    f(a) = (x^b - x^c)^2 / 2 + f(2b) / 2 + f(2c) / 2, and f is 0 at a pure power. So f is the sum of the squares met
    by a walk that moves from a to 2b or 2c on the toss of a coin.
    """
    states = [start] if len(start) > 1 else []
    for state in states:
        states += [following for following in _moves(state) if following not in states]
    if not states:
        return {}
    # visits = (1 at the start) + (half the visits of each state that leads here)
    system = fmpq_mat([[int(a == b) - fmpq(_moves(b).count(a), 2) for b in states] for a in states])
    visits = system.solve(fmpq_mat([[int(state == start)] for state in states])).entries()
    return {state: Fraction(int(value.p), int(value.q)) for state, value in zip(states, visits, strict=True)}


def _halves(state: Exponents) -> tuple[Exponents, Exponents]:
    factors = [place for place, power in enumerate(state) for _ in range(power)]
    first = Counter(factors[: len(factors) // 2])
    return tuple(first[i] for i in range(len(state))), tuple(power - first[i] for i, power in enumerate(state))


def _moves(state: Exponents) -> list[Exponents]:
    return [tuple(2 * power for power in half) for half in _halves(state) if max(half) < sum(half)]
