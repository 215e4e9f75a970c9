"""Polynomials in symbols and their means, in a form that is quick to multiply, divide and average.

A *label* is a draw or an index. A *factor* is a symbol at some labels, and a random symbol has its draw first. An
*atom* is one factor, or the mean of a product of factors over the labels that connect them, which are numbered below
zero in a canonical way. A sum is its size times a mean, and only a size may have a negative exponent.
"""

import itertools
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import lru_cache

from flint import fmpq

from sosproofs.limits import TooLarge

# A label's domain is the size of an index, as text, or this for a draw.
DRAW = ""
# The name of a size starts with this mark.
SIZE = "#"
# Finding the canonical form of an atom tries each order of its labels.
MAX_LABELS = 7
# Labels from this number up are bound ones, while they are opened.
OPENED = 1000
# A polynomial with more terms than this would give a program far too large to solve.
MAX_TERMS = 20_000

Label = tuple[str, int]
Factor = tuple[str, tuple[Label, ...]]
Atom = tuple[Factor, ...]
Monomial = tuple[tuple[Atom, int], ...]
Polynomial = dict[Monomial, fmpq]

_cached = lru_cache(maxsize=1 << 17)


def single(name: str, labels: tuple[Label, ...] = (), exponent: int = 1) -> Monomial:
    """Return a power of one factor."""
    return ((((name, labels),), exponent),)


def size_power(domain: str, exponent: int) -> Polynomial:
    """Return a power of the size of an index."""
    return {(): fmpq(int(domain)) ** exponent} if domain.isdigit() else {single(SIZE + domain, (), exponent): fmpq(1)}


def is_size(atom: Atom) -> bool:
    """Return whether an atom is a size."""
    return atom[0][0][0] == SIZE


def times(first: Monomial, second: Monomial) -> Monomial:
    """Multiply two monomials."""
    if not first or not second:
        return first or second
    powers = dict(first)
    for atom, exponent in second:
        powers[atom] = powers.get(atom, 0) + exponent
    return tuple(sorted(pair for pair in powers.items() if pair[1]))


def quotient(monomial: Monomial, divisor: Monomial) -> Monomial | None:
    """Divide two monomials, if that leaves one."""
    if not divisor:
        return monomial
    powers = dict(monomial)
    for atom, exponent in divisor:
        powers[atom] = left = powers.get(atom, 0) - exponent
        if left < 0 and not is_size(atom):
            return None
    return tuple(sorted(pair for pair in powers.items() if pair[1]))


def add_to(total: Polynomial, part: Mapping[Monomial, fmpq], weight: fmpq | int = 1) -> Polynomial:
    """Add a multiple of a polynomial to `total`, and return that."""
    for monomial, coefficient in part.items():
        if value := total.pop(monomial, 0) + weight * coefficient:
            total[monomial] = value
    return total


def product(*factors: Polynomial) -> Polynomial:
    """Multiply polynomials."""
    total: Polynomial = {(): fmpq(1)}
    for factor in factors:
        earlier, total = total, {}
        for monomial, coefficient in factor.items():
            add_to(total, {times(monomial, other): value for other, value in earlier.items()}, coefficient)
            if len(total) > MAX_TERMS:
                raise TooLarge
    return total


def free_labels(monomial: Monomial) -> set[Label]:
    """Return the labels that no mean binds."""
    return {label for atom, _ in monomial for _, labels in atom for label in labels if label[1] >= 0}


@_cached
def opened(monomial: Monomial) -> tuple[tuple[Factor, ...], tuple[Label, ...], Monomial]:
    """Return the factors of a monomial, with a new label for each bound one; those labels; and its sizes."""
    factors, bound = list[Factor](), list[Label]()
    for atom, exponent in monomial:
        own = sorted({label for _, labels in atom for label in labels if label[1] < 0})
        for _ in range(0 if is_size(atom) else exponent):
            new = {label: (label[0], OPENED + len(bound) + place) for place, label in enumerate(own)}
            bound += new.values()
            factors += _renamed(atom, new)
    return tuple(factors), tuple(bound), tuple(pair for pair in monomial if is_size(pair[0]))


def closed(factors: Iterable[Factor], bound: Collection[Label], sizes: Monomial = ()) -> Monomial:
    """Return the mean of a product over some labels."""
    return tuple(sorted([*Counter(atom for atom, _ in atoms_of(factors, bound)).items(), *sizes]))


def atoms_of(factors: Iterable[Factor], bound: Collection[Label]) -> list[tuple[Atom, tuple[Label, ...]]]:
    """Split the mean of a product into atoms, each with the labels that it numbers -1, -2, and so on."""
    atoms, groups = list[tuple[Atom, tuple[Label, ...]]](), list[tuple[set[Label], list[Factor]]]()
    for factor in factors:
        if not (own := {label for label in factor[1] if label in bound}):
            atoms.append(((factor,), ()))
            continue
        members = [factor]
        for group in [group for group in groups if not group[0].isdisjoint(own)]:
            groups.remove(group)
            own, members = own | group[0], members + group[1]
        groups.append((own, members))
    return atoms + [_canonical(tuple(sorted(members)), tuple(sorted(own))) for own, members in groups]


@_cached
def _canonical(factors: tuple[Factor, ...], labels: tuple[Label, ...]) -> tuple[Atom, tuple[Label, ...]]:
    if len(labels) > MAX_LABELS:
        raise TooLarge
    return min(
        (tuple(sorted(_renamed(factors, {label: (label[0], -1 - k) for k, label in enumerate(order)}))), order)
        for order in itertools.permutations(labels)
    )


def _renamed(factors: Iterable[Factor], new: Mapping[Label, Label]) -> list[Factor]:
    return [(name, tuple([new.get(label, label) for label in labels])) for name, labels in factors]


@_cached
def mean(monomial: Monomial, labels: tuple[Label, ...]) -> Monomial:
    """Return the mean of a monomial over some of its free labels."""
    factors, bound, sizes = opened(monomial)
    return closed(factors, {*bound, *labels}, sizes)


def mean_of(polynomial: Polynomial, labels: tuple[Label, ...]) -> Polynomial:
    """Return the mean of a polynomial over some of its free labels."""
    total: Polynomial = {}
    for monomial, coefficient in polynomial.items():
        add_to(total, {mean(monomial, labels): coefficient})
    return total


def relabelled(polynomial: Polynomial, new: Mapping[Label, Label]) -> Polynomial:
    """Return a polynomial with some of its free labels replaced, all at once."""
    total: Polynomial = {}
    for monomial, coefficient in polynomial.items():
        factors, bound, sizes = opened(monomial)
        add_to(total, {closed(_renamed(factors, new), bound, sizes): coefficient})
    return total


@_cached
def views(monomial: Monomial, labels: tuple[Label, ...]) -> tuple[Monomial, ...]:
    """Return each monomial whose mean over these labels is the given one."""
    found = {monomial: None}
    for label in labels:
        for view in list(found):
            factors, bound, sizes = opened(view)
            for old in (old for old in bound if old[0] == label[0]):
                found[closed(_renamed(factors, {old: label}), bound, sizes)] = None
    return tuple(found)


def mixed(monomial: Monomial, swaps: bool) -> Iterator[Monomial]:
    """Yield the monomials in which one factor has moved to another bound label, or two have changed places."""
    factors, bound, sizes = opened(monomial)
    spare = [] if swaps else sorted({(domain, OPENED - 1) for domain, _ in bound})
    distinct = {factor: place for place, factor in enumerate(factors)}
    for factor, place in distinct.items():
        for old, new in itertools.product((label for label in factor[1] if label in bound), (*bound, *spare)):
            if old == new or old[0] != new[0]:
                continue
            moved = [*factors[:place], *_renamed([factor], {old: new}), *factors[place + 1 :]]
            if not swaps:
                yield closed(moved, (*bound, new), sizes)
            for other, there in distinct.items() if swaps else ():
                if new in other[1] and other[0] != factor[0]:
                    yield closed([*moved[:there], *_renamed([other], {new: old}), *moved[there + 1 :]], bound, sizes)


def assignments(labels: Iterable[Label], among: Collection[Label]) -> Iterator[dict[Label, Label]]:
    """Yield each way to put, for every one of some labels, one of its domain."""
    labels = list(labels)
    for chosen in itertools.product(*([other for other in among if other[0] == label[0]] for label in labels)):
        yield dict(zip(labels, chosen, strict=True))
