"""Products of means in Rocq, and the proof that the mean of such a product is its normal form.

Both sides are brought to one product under all their means, and the means over indices are then put in one order.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import count
from typing import NamedTuple

from sosproofs.averages.monomials import DRAW, SIZE, Atom, Factor, Label, Monomial, Polynomial, atoms_of, is_size
from sosproofs.exports.rocq.syntax import block
from sosproofs.exports.stated import identifier

# Labels that are made here are numbered from this one, which is past those of draws and of places.
FRESH = 1_000_000


class Mean(NamedTuple):
    """The mean over a label of a product of factors and other means."""

    label: Label
    of: tuple["Mean | Factor", ...]


Piece = Mean | Factor


class Products:
    """Writes polynomials. `names` has the text of each free label, and `heads` that of each factor's function.

    `values` has the function of a random factor in terms of the values of the random symbols.
    """

    def __init__(self) -> None:
        self.names: dict[Label, str] = {}
        self.heads: dict[str, str] = {}
        self.values: dict[str, str] = {}
        self._fresh = count(FRESH)

    def name(self, label: Label) -> str:
        """Return the name of a label."""
        number = label[1]
        return self.names.get(label) or (f"b_{-number}" if number < 0 else f"o_{number - FRESH}")

    def law(self, label: Label) -> str:
        """Return a proof that the mean over a label is an expectation."""
        return "law" if label[0] == DRAW else f"(mean_law {_count(label[0])})"

    def quantified(self, labels: Iterable[Label], text: str) -> str:
        """State something for all values of some labels."""
        types = [f"({self.name(at)} : {'Outcome' if at[0] == DRAW else f'index {_count(at[0])}'})" for at in labels]
        return f"forall {' '.join(types)}, {text}" if types else text

    def polynomial(self, polynomial: Polynomial) -> str:
        """Write a polynomial."""
        terms = [
            " * ".join([f"({coefficient})", *(self._power(atom, exponent) for atom, exponent in monomial)])
            for monomial, coefficient in polynomial.items()
        ]
        return " + ".join(terms) or "0"

    def _power(self, atom: Atom, exponent: int) -> str:
        if is_size(atom):
            return f"({'/ ' * (exponent < 0)}real {identifier(atom[0][0].removeprefix(SIZE))})^{abs(exponent)}"
        return self.product([piece_of(atom, {})] * exponent)

    def product(self, pieces: Sequence[Piece], as_values: Label | None = None) -> str:
        """Write a product. At the draw `as_values`, the random symbols stand for their values."""
        texts = Counter(self._piece(piece, as_values) for piece in pieces)
        return " * ".join(text if power == 1 else f"({text})^{power}" for text, power in texts.items()) or "1"

    def _piece(self, piece: Piece, as_values: Label | None) -> str:
        if isinstance(piece, Mean):
            return self.under([piece.label], self.product(piece.of, as_values))
        name, labels = piece
        if as_values in labels:
            return " ".join([self.values[name], *map(self.name, labels[1:])])
        return " ".join([self.heads[name], *map(self.name, labels)])

    def under(self, labels: Sequence[Label], text: str) -> str:
        """Write some text under the means over some labels, with the first outermost."""
        for label in reversed(labels):
            text = f"{'E' if label[0] == DRAW else f'mean {_count(label[0])}'} (fun {self.name(label)} => {text})"
        return text

    def pieces(self, monomial: Monomial) -> list[Piece]:
        """Return the atoms of a monomial, with labels of their own."""
        found = []
        for atom, exponent in monomial:
            own = sorted({label for _, labels in atom for label in labels if label[1] < 0})
            found += [piece_of(atom, {at: (at[0], next(self._fresh)) for at in own}) for _ in range(exponent)]
        return found

    def normal_form(self, label: Label, pieces: Sequence[Piece]) -> tuple[Monomial, list[Piece], list[str]]:
        """Return the mean of some pieces over a label, as a monomial and as pieces, and tactics that prove it."""
        factors, inner = [part for part in _parts(pieces) if not isinstance(part, Mean)], _labels(pieces)
        atoms = atoms_of(factors, {label, *inner})
        value = [piece_of(atom, {(at[0], -1 - k): at for k, at in enumerate(order)}) for atom, order in atoms]
        # The means over indices come first on both sides, and then the draws in one order.
        draws = [at for at in (label, *inner) if at[0] == DRAW]
        order = [label, *sorted(inner, key=lambda at: at[0] == DRAW)]
        wanted, flat = [*(at for at in _labels(value) if at[0] != DRAW), *draws], self.product(factors)
        tactics = [f"transitivity ({self.under(order, flat)})."]
        tactics += block([self._enter(label), *self._pulled(pieces, order[1:])])
        for place, at in enumerate(wanted):
            for before in reversed(range(place, order.index(at))):
                outer = order[before]
                order[before : before + 2] = at, outer
                rest = f"(fun {self.name(outer)} {self.name(at)} => {self.under(order[before + 2 :], flat)})"
                tactics.append(f"transitivity ({self.under(order, flat)}).")
                swap = f"exact (swap {self.law(outer)} {_count(at[0])} {rest})."
                tactics += block([*map(self._enter, order[:before]), swap])
        monomial = tuple(sorted(Counter(atom for atom, _ in atoms).items()))
        return monomial, value, [*tactics, "symmetry.", *self._pulled(value, wanted)]

    def _enter(self, label: Label) -> str:
        return f"refine (mean_eq {self.law(label)} _ _ _); intro {self.name(label)}; cbv beta."

    def _pulled(self, pieces: Sequence[Piece], order: Sequence[Label]) -> Iterator[str]:
        """Prove that a product is the product of all its factors, under its means in this order."""
        rest = list(pieces)
        for label in order:
            mean = next(piece for piece in rest if isinstance(piece, Mean) and piece.label == label)
            rest.remove(mean)
            name = self.name(label)
            arguments = f"{self.law(label)} ({self.product(rest)}) (fun {name} => {self.product(mean.of)})"
            yield f"refine (pulled {arguments} _ _ _ _); [cbv beta; ring | intro {name}]."
            rest += mean.of
        yield "cbv beta; ring."


def piece_of(atom: Atom, labels: Mapping[Label, Label]) -> Piece:
    """Write an atom as means over its indices, of factors and of expectations. Its bound labels become `labels`."""
    draws: dict[Label | None, list[Piece]] = defaultdict(list)
    for name, at in atom:
        draw = at[0] if at and at[0][0] == DRAW and at[0][1] < 0 else None
        draws[draw].append((name, tuple(labels.get(label, label) for label in at)))
    pieces = [*draws.pop(None, []), *(Mean(labels.get(at, at), tuple(of)) for at, of in draws.items() if at)]
    for label in sorted({label for _, at in atom for label in at if label[1] < 0 and label[0] != DRAW}):
        pieces = [Mean(labels.get(label, label), tuple(pieces))]
    return pieces[0]


def _parts(pieces: Sequence[Piece]) -> Iterator[Piece]:
    for piece in pieces:
        yield piece
        yield from _parts(piece.of) if isinstance(piece, Mean) else ()


def _labels(pieces: Sequence[Piece]) -> list[Label]:
    return [part.label for part in _parts(pieces) if isinstance(part, Mean)]


def _count(domain: str) -> str:
    return f"{domain}%positive" if domain.isdigit() else identifier(domain)
