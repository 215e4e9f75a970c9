"""The atoms of an expansion, and the one form in which a sum of a monomial is written.

A sum atom is the sum of a monomial over one or more places at once. It holds no other sum atom, and cannot be split
into two factors. Its places are named in an order that depends only on the monomial, so renaming an index or changing
the order of summation gives the same atom. Any order would be sound: this one makes equal sums look equal.
"""

from collections.abc import Iterable, Mapping
from itertools import count
from typing import NamedTuple

from certificates.derivations.substitution import replaced
from certificates.derivations.terms import OwnPlace, Place, Term, shape
from certificates.errors import require
from certificates.work import spend

# One operation on a term or a monomial takes the interpreter between one and two microseconds.
OPERATION_WORK = 1_500
# This bounds the recursion that names the places of one sum.
MAX_PLACES = 32
# The `draw` of an atom that is not random, and of one that may span many draws.
FIXED, MANY = -1, -2

# A monomial is the sorted numbers of its atoms, with repeats.
Monomial = tuple[int, ...]


class Atom(NamedTuple):
    """A term that is left as it is, in one draw; or a total, an E, or a sum over `bound`, of the monomial `inside`."""

    draw: int
    source: Term
    inside: Monomial = ()
    bound: tuple[Place, ...] = ()


def pay_for(operations: int) -> None:
    """Pay for operations on terms or monomials before doing them."""
    spend(OPERATION_WORK * operations)


class Atoms:
    """Numbers the atoms, and knows the free places of each."""

    def __init__(self) -> None:
        self.atoms: list[Atom] = []
        self.free: list[frozenset[Place]] = []
        self._numbers: dict[Atom, int] = {}
        self._renamed: dict[tuple[int, frozenset[tuple[Place, Place]]], int] = {}
        self._fresh = count()

    def number_of(self, atom: Atom) -> int:
        """Return the number of an atom, which is new if the atom is."""
        # Comparing two equal terms visits all of both.
        pay_for(shape(atom.source).size)
        if atom not in self._numbers:
            self._numbers[atom] = len(self.atoms)
            self.atoms.append(atom)
            inside = (self.free[part] for part in atom.inside)
            self.free.append(shape(atom.source).free.union(*inside).difference(atom.bound))
        return self._numbers[atom]

    def renamed(self, monomial: Iterable[int], places: Mapping[Place, Place]) -> Monomial:
        """Return a monomial without sum atoms, with some of its places replaced."""
        result = []
        for atom in monomial:
            pay_for(2 + len(self.free[atom]))
            key = atom, frozenset((place, places[place]) for place in self.free[atom] if place in places)
            if key[1] and key not in self._renamed:
                draw, source, inside, _ = self.atoms[atom]
                pay_for(10 * shape(source).size)
                new = Atom(draw, replaced(source, {}, places), self.renamed(inside, places))
                self._renamed[key] = self.number_of(new)
            result.append(self._renamed.get(key, atom))
        return tuple(sorted(result))

    def unbound(self, monomial: Iterable[int]) -> tuple[tuple[Place, ...], Monomial]:
        """Return new places, and a monomial without sum atoms whose sum over them is the given one."""
        places: list[Place] = []
        factors: list[int] = []
        for atom in monomial:
            _, _, inside, bound = self.atoms[atom]
            fresh = {place: OwnPlace(f"${next(self._fresh)}", place.size) for place in bound}
            places += fresh.values()
            factors += self.renamed(inside, fresh) if bound else [atom]
        return tuple(places), tuple(sorted(factors))

    def summed(self, monomial: Monomial, places: Iterable[Place]) -> tuple[list[Place], Monomial]:
        """Return the places that a monomial does not mention, and its sum over the others."""
        places = list(places)
        outside = [atom for atom in monomial if self.free[atom].isdisjoint(places)]
        inner, factors = self.unbound(atom for atom in monomial if not self.free[atom].isdisjoint(places))
        require(len(places) + len(inner) <= MAX_PLACES, f"A sum runs over more than the limit of {MAX_PLACES} indices.")
        pay_for((1 + len(factors)) * (len(places) + len(inner)))
        # Two places are in one group if a factor mentions both.
        groups = [{place} for place in (*places, *inner)]
        for atom in factors:
            if joined := [group for group in groups if group & self.free[atom]]:
                groups = [group for group in groups if group not in joined] + [set().union(*joined)]
            else:
                outside.append(atom)
        unused: list[Place] = []
        for group in groups:
            if own := tuple(atom for atom in factors if group & self.free[atom]):
                inside, bound = self._named(own, [place for place in (*places, *inner) if place in group], ())
                draw = FIXED if all(self.atoms[atom].draw == FIXED for atom in own) else MANY
                outside.append(self.number_of(Atom(draw, "1", inside, bound)))
            else:
                unused += group
        return unused, tuple(sorted(outside))

    def _named(
        self, monomial: Monomial, waiting: list[Place], named: tuple[Place, ...]
    ) -> tuple[Monomial, tuple[Place, ...]]:
        """Name next the place that looks least while the others are blank. If several do, take the least outcome."""
        if not waiting:
            return monomial, named
        blank = {place: OwnPlace(f"?{place.size}", place.size) for place in waiting}
        names = {place: OwnPlace(f"#{len(named)}", place.size) for place in waiting}
        looks = {place: self.renamed(monomial, blank | {place: names[place]}) for place in waiting}
        least = min(looks.values())
        first, *tied = (place for place in waiting if looks[place] == least)
        # A place that can be swapped with the first has the same outcome.
        rivals = [place for place in tied if self.renamed(monomial, {first: place, place: first}) != monomial]
        outcomes = [
            self._named(
                self.renamed(monomial, {place: names[place]}),
                [other for other in waiting if other != place],
                (*named, names[place]),
            )
            for place in (first, *rivals)
        ]
        return min(outcomes, key=lambda outcome: outcome[0])
