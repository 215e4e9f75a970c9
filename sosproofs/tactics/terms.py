"""A goal as a sum of terms, with the symmetries that permute them and the points at which equality holds."""

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from flint import arb, ctx, fmpq, fmpq_mpoly

from sosproofs.algebra import Condition
from sosproofs.algebra.factoring import grouped
from sosproofs.identities.symmetry import candidate_permutations
from sosproofs.linear import exactly
from sosproofs.points.exact import on_line
from sosproofs.sdp.integers import Floats
from sosproofs.tactics.constants import LIMIT_BITS, MAX_SUBGOAL_DEGREE, NEARLY_TIGHT, PRECISE_BITS, STEP_BITS, ZERO_BITS
from sosproofs.tactics.context import Context
from sosproofs.tactics.homogenising import is_homogeneous
from sosproofs.tactics.lemmas import places_in
from sosproofs.tactics.model import precise_value
from sosproofs.tactics.powers import root_indices
from sosproofs.tactics.refutation import ExactPoints
from sosproofs.tactics.rewriting import rewritten

# The coordinates of the directions in which equality is looked for, up to this many directions.
SIMPLE_COORDINATES = (1, 0, 2)
MAX_DIRECTIONS = 81
# This many numerical minima are also rounded to directions, with denominators up to the second number.
ROUNDED_MINIMA = 6
DIRECTION_DENOMINATOR = 12
# Symmetry and homogeneity are recognised from the values at this many points.
PROBES = 4
# Samples nearer to equality than this share say nothing in doubles. The conditions at the point itself cover them.
SMALLEST_GAP = 1e-7
# Variable i becomes variable permutation[i].
Permutation = tuple[int, ...]
# The value of every variable and named part, in high precision.
Precise = Sequence[arb]


@dataclass(frozen=True)
class Orbit:
    """Terms that symmetries turn into each other, by number, each with a permutation that makes it from the first."""

    members: dict[int, Permutation]
    stabiliser: Sequence[Permutation]

    @property
    def first(self) -> int:
        """The number of the term that stands for the others."""
        return next(iter(self.members))


class TermSum:
    """A goal as a sum of `terms`. Each is a polynomial in the free variables times a product of named parts.

    `parts` holds those two factors of each term, and `places` the free variable for each of the claim's variables.
    """

    def __init__(self, context: Context, goal: Condition) -> None:
        self.context, self.goal, self.model = context, goal, context.samples.model
        self.places = ExactPoints(context).places
        named = set(self.model.definitions) - set(self.places)
        self.parts = grouped(goal.polynomial, named)
        self.terms = [coefficient * monomial for coefficient, monomial in self.parts]
        roots = set(root_indices(context))
        self.radical = [bool(roots.intersection(self.model.closure(monomial))) for _, monomial in self.parts]
        self.hypotheses = [fact for fact in context.hypotheses if set(places_in(fact.polynomial)) <= set(self.places)]

    @cached_property
    def table(self) -> tuple[Floats, Floats]:
        """The values of every variable and named part, and of every term, at the samples that are clear of equality."""
        values = self.context.samples.values
        values = values[values.relative(self.goal.polynomial) > SMALLEST_GAP]
        return values.values, np.array([values.of(term)[0] for term in self.terms])

    @cached_property
    def _probes(self) -> Floats:
        """A few points with coordinates that are distinct and of a moderate size."""
        points = self.context.samples.values.values[: self.model.count]
        with np.errstate(all="ignore"):
            gaps = np.diff(np.log(np.sort(np.abs(points), axis=0)), axis=0)
            oddness = np.nan_to_num(np.abs(np.log(gaps)).sum(axis=0), nan=np.inf)
        return np.asarray(points[:, np.argsort(oddness)[:PROBES]])

    def _terms_at(self, points: Floats) -> Floats:
        with np.errstate(all="ignore"):
            values = self.model.at(points)
            return np.array([values.of(term)[0] for term in self.terms])

    @cached_property
    def group(self) -> dict[Permutation, list[int]]:
        """The permutations that keep the hypotheses and permute the terms, each with the term that each becomes."""
        before, group = self._terms_at(self._probes), {}
        stated = {str(fact.polynomial) for fact in self.hypotheses}
        for permutation in candidate_permutations(self.model.count):
            after = self._terms_at(self._probes[list(permutation)])
            matches = np.asarray(np.isclose(after[:, None], before, rtol=NEARLY_TIGHT, atol=0).all(axis=2))
            is_kept = all(str(self.permuted(fact.polynomial, permutation)) in stated for fact in self.hypotheses)
            if is_kept and len(set(images := matches.argmax(axis=1).tolist())) == matches.any(axis=1).sum() == len(
                before
            ):
                group[permutation] = images
        return group or {tuple(range(self.model.count)): list(range(len(before)))}

    @cached_property
    def orbits(self) -> list[Orbit]:
        """The terms, grouped by symmetry."""
        found: list[Orbit] = []
        for number in range(len(self.terms)):
            if not any(number in orbit.members for orbit in found):
                members = {number: tuple(range(self.model.count))}
                members |= {images[number]: g for g, images in self.group.items() if images[number] != number}
                found.append(Orbit(members, [g for g, images in self.group.items() if images[number] == number]))
        return found

    def permuted(self, polynomial: fmpq_mpoly, permutation: Permutation) -> fmpq_mpoly:
        """Return a polynomial in the free variables with those renamed."""
        images = {place: self.places[image] for place, image in zip(self.places, permutation, strict=True)}
        variables = self.context.variables
        return polynomial.compose(*(variables[images.get(place, place)] for place in range(len(variables))))

    def degree_of(self, polynomial: fmpq_mpoly) -> Fraction | None:
        """Return the degree in the free variables of a polynomial in the named parts, if it is homogeneous."""
        indices = [self.model.definitions[p].index if p in self.model.definitions else 1 for p in self.places]
        with np.errstate(all="ignore"):
            points = (self._probes, self._probes * 2.0 ** np.array(indices)[:, None])
            before, after = (self.model.at(at).of(polynomial)[0] for at in points)
            degrees = np.log2(after / before)
        is_constant = len(degrees) and np.isfinite(degrees).all() and np.ptp(degrees) < NEARLY_TIGHT
        return Fraction(degrees[0]).limit_denominator(MAX_SUBGOAL_DEGREE) if is_constant else None

    @cached_property
    def is_homogeneous(self) -> bool:
        """Whether scaling the variables changes neither the hypotheses nor the truth of the goal."""
        degrees = set(map(self.degree_of, self.terms))
        return (
            all(is_homogeneous(fact.polynomial) for fact in self.hypotheses)
            and len(degrees) == 1
            and None not in degrees
        )

    @cached_property
    def is_scalable(self) -> bool:
        """Whether each term is homogeneous, so that a hypothesis such as abc = 1 can do no more than fix the scale."""
        return all(self.degree_of(term) is not None for term in self.terms)

    def reduced(self, polynomial: fmpq_mpoly) -> tuple[fmpq_mpoly, list[tuple[Condition, fmpq_mpoly]]]:
        """Return what is left of a polynomial in the free variables modulo the equalities, and their multiples."""
        found = rewritten(self.context, polynomial)
        rest, multiples = found.result, found.multiples
        for fact in self.hypotheses:
            if fact.sign == "==" and fact.polynomial:
                cofactor, rest = divmod(rest, fact.polynomial)
                multiples.append((fact, cofactor))
        return rest, multiples

    def invariants(
        self, degrees: Sequence[int], group: Sequence[Permutation], among: Sequence[int]
    ) -> list[fmpq_mpoly]:
        """List the sums of monomials, in the free variables at the places `among`, that a group leaves as they are."""
        found: dict[str, fmpq_mpoly] = {}
        for degree in degrees:
            for factors in itertools.combinations_with_replacement(among, degree):
                monomial = math.prod((self.context.variables[place] for place in factors), start=self.terms[0] ** 0)
                images = {str(image := self.permuted(monomial, g)): image for g in group}
                found[min(images)] = sum(images.values(), monomial * 0)
        return list(found.values())

    @cached_property
    def contacts(self) -> list[tuple[Precise, list[Precise]]]:
        """The points of equality, each with neighbours a tiny step away in the directions in which the goal is flat."""
        found = []
        with ctx.workprec(PRECISE_BITS):
            for direction, fact in itertools.product(self._directions(), [None, *self.hypotheses]):
                for which, point in enumerate(self._on_ray(direction, fact)):
                    if self._is_tight(point):
                        steps = (self._on_ray(moved, fact)[which : which + 1] for moved in _stepped(direction))
                        found.append((point, [near for step in steps for near in step if self._is_tight(near)]))
        return found

    def _directions(self) -> Iterator[tuple[fmpq, ...]]:
        """Yield simple directions and those of the numerical minima, one from each orbit, and some near zeros."""
        count, seen = self.model.count, set[tuple[fmpq, ...]]()
        values = [v for width, v in enumerate(SIMPLE_COORDINATES, 1) if width**count <= MAX_DIRECTIONS]
        directions = [tuple(map(fmpq, direction)) for direction in itertools.product(values, repeat=count)]
        samples, found = self.context.samples.values, Counter[tuple[Fraction, ...]]()
        for point in samples.values[self.places][:, samples.relative(self.goal.polynomial) < NEARLY_TIGHT].T:
            for scaled in [point / (np.abs(point).max() or 1)] + [point] * (not self.is_homogeneous):
                short = tuple(Fraction(value).limit_denominator(DIRECTION_DENOMINATOR) for value in scaled)
                found[short] += bool(np.abs(np.array(short, dtype=float) - scaled).max() < NEARLY_TIGHT**0.5)
        directions += [tuple(map(exactly, short)) for short, hits in found.most_common(ROUNDED_MINIMA) if hits]
        for direction in directions:
            if direction not in seen and any(direction):
                multiples = (1, 2) if self.is_homogeneous else (1,)
                seen.update(tuple(m * direction[place] for place in g) for g in self.group for m in multiples)
                yield direction
                if not all(direction):
                    tiny = fmpq(1, 2**LIMIT_BITS)
                    yield tuple(value or tiny * fmpq(2 * place + 3, 7) for place, value in enumerate(direction))

    def _on_ray(self, direction: Sequence[fmpq], fact: Condition | None) -> list[Precise]:
        """List the points of a ray at which a hypothesis is on its boundary. With none, the direction is the point."""
        scales = [arb(1)]
        if fact is not None:
            if is_homogeneous(fact.polynomial):
                return []
            full = [
                direction[self.places.index(p)] if p in self.places else fmpq(0)
                for p in range(len(self.context.variables))
            ]
            line = on_line(fact.polynomial, [fmpq(0)] * len(full), full)
            roots: list[Any] = line.numer().complex_roots() if line.degree() > 0 else []
            scales = [root.real for root, _ in roots if root.imag.is_zero() and root.real > 0]
        points: list[Precise] = []
        for scale in scales:
            point: list[Any] = [scale * value for value in direction]
            for variable, place in enumerate(self.places):
                if (definition := self.model.definitions.get(place)) is not None:
                    point[variable] = (
                        math.prod([point[variable]] * definition.index) / definition.operands[0].value.coeffs()[0]
                    )
            points.append(self.model.precisely(point))
        return points

    def _is_tight(self, point: Precise) -> bool:
        zero = arb(2.0**-ZERO_BITS)
        values = [precise_value(term, point) for term in self.terms]
        if not abs(sum(values, arb(0))) < zero * sum((abs(value) for value in values), arb(0)):
            return False
        margins = ((fact.sign, precise_value(fact.polynomial, point)) for fact in self.hypotheses)
        return all(abs(margin) < zero if sign == "==" else margin > -zero for sign, margin in margins)


def _stepped(direction: Sequence[fmpq]) -> Iterator[list[fmpq]]:
    for moved in range(len(direction)):
        yield [value + fmpq(place == moved, 2**STEP_BITS) for place, value in enumerate(direction)]
