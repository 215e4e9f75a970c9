"""One choice of values and distributions for the symbols, and the value of a term under it."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np

from certificates import InputError
from certificates.data import Floats, Integers
from certificates.derivations import (
    MAX_POINTS,
    Add,
    Chance,
    Copy,
    Expect,
    Index,
    Inverse,
    Multiply,
    Pick,
    Power,
    Symbol,
    Term,
    Total,
    parts_of,
    shape,
)

# The random numbers that one expectation may draw. Past it, long totals get fewer samples.
MOST_DRAWS = 2_000_000


@dataclass(frozen=True)
class Law:
    """A finite joint distribution: each random symbol's value at each outcome, and the outcomes' probabilities."""

    values: dict[Symbol | Index, Any]
    weights: Floats


class Model:
    """Evaluates terms. E of one draw is a sum over the law; E of several is by Monte Carlo."""

    def __init__(self, fixed: dict[Symbol, float], law: Law, samples: int, rng: np.random.Generator) -> None:
        self.fixed, self.law, self.samples, self.rng = fixed, law, samples, rng
        self._means: dict[Term, tuple[float, float]] = {}

    def slack(self, left: Term, right: Term) -> tuple[Floats, Floats]:
        """Right less left, and the size of the terms that make it up, at each outcome that was tried."""
        copies, _ = self._copies(Add((left, right)))
        size = self._size(left, copies) + self._size(right, copies)
        difference, size = np.broadcast_arrays(self._value(right, copies) - self._value(left, copies), size)
        return np.atleast_1d(difference), np.atleast_1d(size)

    def _value(self, term: Term, copies: Callable[[Term], Floats] | None = None) -> Any:
        """Evaluate a term over the law's outcomes, or over samples if `copies` evaluates the random terms."""
        match term:
            case str():
                return _double(term)
            case Add(terms):
                return sum(self._value(part, copies) for part in terms)
            case Multiply(terms):
                return math.prod(self._value(part, copies) for part in terms)
            case Power(inner, exponent):
                return np.float64(1) * self._value(inner, copies) ** exponent
            case Inverse(inner):
                divisor = self._value(inner)
                return 1 / divisor if divisor else divisor
            case Expect(inner):
                return self._mean(inner)[0]
            case Symbol() if term in self.fixed:
                return np.float64(self.fixed[term])
            case Symbol() if copies is None:
                return self.law.values[term]
            case Pick(terms, index) if copies is None:
                return np.array([self._value(part) for part in terms])[self.law.values[index]]
        return copies(term) if copies else None

    def _size(self, term: Term, copies: Callable[[Term], Floats] | None) -> Any:
        """Return the value that a term would have if nothing outside an E cancelled."""
        match term:
            case Add(terms):
                return sum(self._size(part, copies) for part in terms)
            case Multiply(terms):
                return math.prod(self._size(part, copies) for part in terms)
            case Power(inner, exponent):
                return self._size(inner, copies) ** exponent
            case Expect(inner):
                return self._mean(inner)[1]
        return np.abs(self._value(term, copies))

    def _mean(self, term: Term) -> tuple[Any, Any]:
        if term not in self._means:
            copies, weights = self._copies(term)
            values = np.broadcast_to(self._value(term, copies), weights.shape)
            self._means[term] = values @ weights, np.abs(values) @ weights
        return self._means[term]

    def _copies(self, term: Term) -> tuple[Callable[[Term], Floats] | None, Floats]:
        """Draw the copies that a term needs, in runs that no copy or total divides."""
        if shape(term).chance < Chance.COPIES:
            return None, self.law.weights
        runs = list(pairwise(sorted({-1, 0, *self._ends(term)})))
        width = sum(min(stop - start, len(self.law.weights)) for start, stop in runs)
        samples = max(1, min(self.samples, MOST_DRAWS // width))
        drawn = {stop: self._run(stop - start, samples) for start, stop in runs}

        def evaluate(part: Term) -> Floats:
            if isinstance(part, Total):
                inner, stops = part.term, [stop for stop in drawn if 0 < stop <= int(self._value(part.count))]
            else:
                inner, stops = (part.term, [part.draw]) if isinstance(part, Copy) else (part, [0])
            values = np.broadcast_to(self._value(inner), self.law.weights.shape)
            return np.asarray(sum((values[drawn[stop][0]] * drawn[stop][1]).sum(axis=1) for stop in stops))

        return evaluate, np.full(samples, 1 / samples)

    def _run(self, length: int, samples: int) -> tuple[Integers, Any]:
        """Draw outcomes, and count each. A long run is one multinomial draw, so n = 10^6 costs no more."""
        if length > MAX_POINTS:
            raise InputError(
                f"The cross-check cannot simulate more than {MAX_POINTS:,} copies. Try it with a smaller n."
            )
        outcomes = len(self.law.weights)
        if length <= outcomes:
            return self.rng.choice(outcomes, (samples, length), p=self.law.weights), 1
        return np.arange(outcomes), self.rng.multinomial(length, self.law.weights, samples)

    def _ends(self, term: Term | Index) -> Iterator[int]:
        if isinstance(term, Copy):
            yield from (term.draw - 1, term.draw)
        elif isinstance(term, Total):
            yield int(self._value(term.count))
        elif not isinstance(term, Expect | Index):
            for part in parts_of(term):
                yield from self._ends(part)


def _double(text: str) -> np.float64:
    try:
        return np.float64(Fraction(text))
    except OverflowError:
        return np.float64(-np.inf if text[0] == "-" else np.inf)
