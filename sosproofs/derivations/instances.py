"""What `Derivation.substitute` hands to the kernel: the symbols and places that some names stand for."""

from collections.abc import Mapping
from typing import Any

from certificates import InputError
from certificates.derivations import (
    Place,
    Substitution,
    Symbol,
    Term,
    Theorem,
    anonymous,
    replaced,
    shape,
    shape_of,
    subterms,
)
from sosproofs.derivations.arrays import Array, Vector
from sosproofs.derivations.expressions import expression, refusals


def replacements(
    theorem: Theorem, wanted: Mapping[str, Any]
) -> tuple[tuple[tuple[Symbol, Term], ...], tuple[tuple[Place, Place], ...]]:
    """Return the pairs of symbols and terms, and of places, for some values by name."""
    found = shape_of(*theorem.hypotheses, theorem.conclusion).symbols
    symbols = {symbol.name: symbol for symbol in found if isinstance(symbol, Symbol)}
    places = {place.name: place for place in shape_of(theorem.conclusion).free}
    if unknown := [name for name in wanted if name not in symbols and name not in places]:
        raise InputError(f"There is no symbol {unknown[0]!r} to replace, only: {', '.join(sorted(symbols | places))}.")
    if wrong := [name for name in wanted if name in places and not isinstance(wanted[name], Place)]:
        raise InputError(f"{wrong[0]} is an index, and only another index can take its place.")
    values = {symbols[name]: value for name, value in wanted.items() if name in symbols}
    resizing = Substitution({symbol: expression(value).term for symbol, value in values.items() if not symbol.at})
    with refusals():
        pairs = tuple(_pair(symbol, value, resizing) for symbol, value in values.items())
    return pairs, tuple((places[name], value) for name, value in wanted.items() if name in places)


def _pair(symbol: Symbol, value: Any, resizing: Substitution) -> tuple[Symbol, Term]:
    """Write an array with the places of its replacement."""
    if not symbol.at:
        return symbol, expression(value).term
    sizes = [resizing.resized(place).size for place in symbol.at]
    at = [Place(f"place{number}", size) for number, size in enumerate(sizes)]
    if isinstance(value, Array):
        term = expression(value[tuple(at)]).term
    elif isinstance(value, Vector):
        term = value[at[-1]].term
    else:
        term = expression(value).term
    for number, size in enumerate(sizes):
        if at[number] in shape(term).free:
            continue
        free = [place for place in shape(term).free if place.size == size and place not in at]
        if len(free) > 1:
            raise InputError(f"The replacement of {symbol.name} has several free indices of one size. Give an array.")
        at[number] = free[0] if free else at[number]
    written = tuple(Place(new.name, old.size) for new, old in zip(at, symbol.at, strict=True))
    return Symbol(symbol.sort, symbol.name, written), term


def pattern_of(term: Term) -> tuple[Term, tuple[Place, ...]]:
    """Return a term without the names of its indices, and its free indices in the order in which they first stand."""
    met = (place for part in subterms(anonymous(term)) if isinstance(part, Symbol) for place in part.at)
    places = tuple(place for place in dict.fromkeys(met) if place in shape(term).free)
    blank = {place: Place(f"place{number}", place.size) for number, place in enumerate(places)}
    return anonymous(replaced(term, {}, blank)), places
