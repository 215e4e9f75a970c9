"""Terms and claims in words. Different meanings never print alike."""

from collections import Counter
from collections.abc import Iterable, Iterator

from certificates.derivations.terms import (
    PROJECTION,
    Add,
    Copy,
    Expect,
    Index,
    Inverse,
    Multiply,
    Place,
    Power,
    Sum,
    Symbol,
    Term,
    TermRelation,
    Total,
    is_count,
    parts_of,
    shape,
    shape_of,
)
from certificates.errors import require
from certificates.polynomials import variables_text

# How tightly a piece of text binds.
SUM, PRODUCT, POWER, ATOM = range(4)

_RANDOM = ("random", "sample", "normal", "projection")
_SORTS = {
    ("variable", "constant"): "every real {}",
    ("count",): "every positive integer {}",
    ("random", "sample"): "every random {} with finite moments",
    ("normal",): "standard normal {}, independent of everything else",
}
_SUMS = {"sum": "sum", "mean": "mean", "independent": "independent_sum"}


def term_text(term: Term, least: int = SUM, draw: str = "", hidden: Place | None = None) -> str:
    """Write a term, in brackets if it binds less tightly than `least`. Random symbols are marked with `draw`.

    Within a dot product, the subscript `hidden` is left out.
    """
    text, binding = _text(term, draw, hidden)
    return text if binding >= least else f"({text})"


def _text(term: Term, draw: str, hidden: Place | None) -> tuple[str, int]:
    def inner(part: Term, least: int = SUM, draw: str = draw) -> str:
        return term_text(part, least, draw, hidden)

    match term:
        case str():
            return term, PRODUCT if "/" in term or "-" in term else ATOM
        case Symbol("projection"):
            return f"(v.p{draw})", ATOM
        case Symbol(sort, name, at):
            subscripts = ", ".join(place.name for place in at if place != hidden)
            return (f"{name}[{subscripts}]" if subscripts else name) + (draw if sort in _RANDOM else ""), ATOM
        case Add(()) | Multiply(()):
            return "0" if isinstance(term, Add) else "1", ATOM
        case Add((only,)) | Multiply((only,)):
            return _text(only, draw, hidden)
        case Add(terms):
            first, *rest = (inner(part, PRODUCT) for part in terms)
            return first + "".join(f" - {text[1:]}" if text[0] == "-" else f" + {text}" for text in rest), SUM
        case Multiply(terms):
            first, *rest = (inner(part, PRODUCT) for part in terms)
            text = first + "".join(map(_times, terms[1:], rest))
            return ("-" + text.removeprefix("-1*") if first == "-1" and text.startswith("-1*") else text), PRODUCT
        case Inverse(divisor):
            return f"1/{inner(divisor, POWER)}", PRODUCT
        case Power(Inverse(divisor), exponent):
            return f"1/{inner(divisor, ATOM)}^{exponent}", PRODUCT
        case Power(Sum() as base, exponent) if (text := inner(base)).startswith("|"):
            return f"{text.removesuffix('2')}{2 * exponent}", POWER
        case Power(base, exponent):
            return f"{inner(base, ATOM)}^{exponent}", POWER
        case Expect(averaged):
            return f"E[{inner(averaged, SUM, '')}]", ATOM
        case Copy(copied, number):
            return _text(copied, f"[{number}]", hidden)
        case Total(Symbol() as summand, count) if summand.sort in _RANDOM and count not in ("1", "2"):
            return f"{inner(summand, SUM, '[1]')} + ... + {inner(summand, SUM, f'[{inner(count)}]')}", SUM
        case Total(summand, count):
            index = running_index(term)
            return f"sum({inner(summand, SUM, f'[{index}]')} for {index} = 1..{inner(count)})", ATOM
        case Sum(summand, place, kind):
            hidden = hidden if hidden in shape(term).free else None
            if hidden is None and (pair := dot_product(term)):
                first, second = (term_text(vector, SUM, draw, place) for vector in pair)
                return (f"|{first}|^2", POWER) if first == second else (f"<{first}, {second}>", ATOM)
            return f"{_SUMS[kind]}({inner(summand)} for {_range(place)})", ATOM
        case _:
            options = ", ".join(inner(option, SUM, "") for option in term.terms)
            return f"pick({term.index.name}{draw}; {options})", ATOM


def _times(factor: Term, text: str) -> str:
    if isinstance(factor.term if isinstance(factor, Power) else factor, Inverse):
        return text.removeprefix("1")
    return f"*({text})" if text[0] == "-" else f"*{text}"


def dot_product(term: Sum) -> tuple[Term, Term] | None:
    """Return the two vectors of a sum that is written as a dot product: over j, which is only ever a last subscript."""

    def is_last(part: Term | Index) -> bool:
        if term.place not in shape(part).free:
            return True
        if isinstance(part, Symbol):
            return term.place not in part.at[:-1]
        return not isinstance(part, Index) and all(map(is_last, parts_of(part)))

    match term:
        case Sum(Multiply((first, second)), place, "sum") if place.name[0] == "j" and is_last(term.term):
            return (first, second) if place in shape(first).free & shape(second).free else None
    return None


def _range(place: Place) -> str:
    return f"{place.name} = 1..{term_text(place.size)}"


def running_index(total: Total) -> str:
    """Return a name for a total's index that is not the name of a symbol or a place in it."""
    taken, name = {named.name for named in (*shape(total).symbols, *places_in(total))}, "i"
    while name in taken:
        name += "'"
    return name


def places_in(term: Term | Index) -> set[Place]:
    """Return the places of a term, whether they are free or bound."""
    if isinstance(term, Index) or not shape(term).general:
        return set()
    own = term.at if isinstance(term, Symbol) else (term.place,) if isinstance(term, Sum) else ()
    return set(own).union(*map(places_in, parts_of(term)))


def relation_text(relation: TermRelation) -> str:
    """Write a relation in words, with what it takes every value of, and say if it holds almost surely."""
    found = shape_of(relation)
    text = f"{term_text(relation.left)} {relation.sign} {term_text(relation.right)}"
    ranges = sorted(map(_range, found.free))
    ranges += [f"real {_declared([s])}" for s in in_order(found.symbols) if s in found.quantified]
    if found.chance:
        text += " almost surely"
    return f"{text} for all {', '.join(ranges)}" if ranges else text


def _declared(symbols: Iterable[Symbol | Index]) -> str:
    """List symbols, each array with its sizes."""
    texts = []
    for symbol in symbols:
        sizes = ", ".join(f"1..{term_text(place.size)}" for place in getattr(symbol, "at", ()))
        texts.append(variables_text([symbol.name]) + (f"[{sizes}]" if sizes else ""))
    return ", ".join(texts)


def scope(relations: Iterable[TermRelation]) -> list[str]:
    """Write what each symbol ranges over. Two symbols that would print alike are refused."""
    relations = list(relations)
    symbols = in_order(shape_of(*relations).symbols)
    names = [name for symbol in symbols for name in (("v", "p") if symbol == PROJECTION else (symbol.name,))]
    indices = {place.name for relation in relations for place in places_in(relation.slack)}
    twice = [name for name, times in Counter([*names, *indices]).items() if times > 1]
    require(
        not twice, f"Two different symbols of the statement have the same name, {', '.join(twice[:3])}. Rename one."
    )
    require(all(name.isascii() for name in indices), "The name of an index must be in ASCII.")
    mistaken = any(s.name == "E" and (shape(s).chance or shape(s).general) for s in symbols)
    require(not mistaken, "A random symbol cannot be named E, nor can an array: E[1] would read as an expectation.")
    phrases = {
        sorts: phrase.format(_declared(chosen))
        for sorts, phrase in _SORTS.items()
        if (chosen := [symbol for symbol in symbols if isinstance(symbol, Symbol) and symbol.sort in sorts])
    }
    # The sizes come before the arrays that have them.
    sizes = [phrases.pop(("count",))] if indices and ("count",) in phrases else []
    positions = [
        f"{variables_text([index.name])} a random position with probabilities {', '.join(index.weights)}, "
        "independent of everything else"
        for index in symbols
        if isinstance(index, Index)
    ]
    return [*sizes, *phrases.values(), *positions]


def notation(relations: Iterable[TermRelation]) -> list[str]:
    """Explain the notation that some relations use."""
    found = [part for relation in relations for part in subterms(relation.slack)]
    notes = {
        "A mark [1], [2], ... picks one of independent copies of all the random symbols together.": any(
            isinstance(part, Copy | Total) for part in found
        ),
        "In an independent_sum, term number i takes its random symbols from copy number i of all of them, so the "
        "terms are independent.": any(isinstance(part, Sum) and part.kind == "independent" for part in found),
        "<a, b> is the dot product over the last subscript, and |a|^2 is <a, a>.": any(
            isinstance(part, Sum) and dot_product(part) for part in found
        ),
        "A quotient by 0 would count as 0.": any(
            isinstance(part, Inverse) and not is_count(part.term) for part in found
        ),
    }
    return [note for note, is_used in notes.items() if is_used]


def subterms(term: Term | Index) -> Iterator[Term]:
    """Yield a term, and every term inside it."""
    if not isinstance(term, Index):
        yield term
        for part in parts_of(term):
            yield from subterms(part)


def in_order(symbols: Iterable[Symbol | Index]) -> list[Symbol | Index]:
    """Sort symbols by name, with x2 before x10."""
    return sorted(symbols, key=lambda symbol: (symbol.name.rstrip("0123456789"), len(symbol.name), repr(symbol)))


def uses_copies(term: Term | Index) -> bool:
    """Return whether a term has a copy or a total in it."""
    return any(isinstance(part, Copy | Total) for part in subterms(term))
