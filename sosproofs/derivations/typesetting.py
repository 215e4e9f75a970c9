"""Terms and relations for LaTeX's math mode. Brackets have fixed sizes, so that a long formula can break."""

import re
from collections.abc import Callable

from certificates.derivations import (
    ATOM,
    POWER,
    PRODUCT,
    SUM,
    Add,
    Copy,
    Expect,
    Inverse,
    Multiply,
    Place,
    Power,
    Sum,
    Symbol,
    Term,
    TermRelation,
    Total,
    dot_product,
    in_order,
    running_index,
    shape,
    shape_of,
)
from certificates.rationals import rational
from sosproofs.algebra import variable_latex

# A factor of at most this many parts goes on top of a fraction.
SHORT = 4
_SIGNS = {"<=": r"\le", "<": "<", "==": "="}


def relation_latex(relation: TermRelation) -> str:
    """Write a relation in LaTeX, with what it takes every value of, and say if it holds almost surely."""
    found = shape_of(relation)
    text = f"{term_latex(relation.left)} {_SIGNS[relation.sign]} {term_latex(relation.right)}"
    ranges = sorted(rf"{index_latex(place)} \le {term_latex(place.size)}" for place in found.free)
    ranges += [space_latex(s) for s in in_order(found.symbols) if isinstance(s, Symbol) and s in found.quantified]
    if found.chance:
        text += r" \quad \text{a.s.}"
    return rf"{text} \quad \text{{for all }} {', '.join(ranges)}" if ranges else text


def space_latex(symbol: Symbol) -> str:
    """Write that a symbol is a real number, a vector or an array."""
    sizes = r" \times ".join(term_latex(place.size) for place in symbol.at)
    return rf"{name_latex(symbol.name)} \in \mathbb{{R}}" + (f"^{{{sizes}}}" if sizes else "")


def term_latex(term: Term, least: int = SUM, draw: str = "", hidden: Place | None = None) -> str:
    """Write a term in LaTeX, in brackets if it binds less tightly than `least`.

    `draw` marks random symbols, and within a dot product the subscript `hidden` is left out.
    """
    text, binding = _latex(term, draw, hidden)
    return text if binding >= least else rf"\bigl({text}\bigr)"


def _latex(term: Term, draw: str, hidden: Place | None) -> tuple[str, int]:
    def inner(part: Term, least: int = SUM, draw: str = draw) -> str:
        return term_latex(part, least, draw, hidden)

    match term:
        case str():
            value = rational(term)
            if value.denominator == 1:
                return str(value), PRODUCT if value < 0 else ATOM
            return "-" * (value < 0) + rf"\frac{{{abs(value.numerator)}}}{{{value.denominator}}}", PRODUCT
        case Symbol("projection"):
            return rf"\langle v, {_marked('p', draw)} \rangle", ATOM
        case Symbol(_, name, at):
            text, subscripts = name_latex(name), ",".join(index_latex(place) for place in at if place != hidden)
            text = f"{{{text}}}_{{{subscripts}}}" if subscripts else text
            return (f"{text}^{{({draw})}}", POWER) if draw and shape(term).chance else (text, ATOM)
        case Add(()) | Multiply(()):
            return "0" if isinstance(term, Add) else "1", ATOM
        case Add((only,)) | Multiply((only,)):
            return _latex(only, draw, hidden)
        case Add(terms):
            first, *rest = (inner(part, SUM if isinstance(part, Sum) else PRODUCT) for part in terms)
            return first + "".join(f" - {text[1:]}" if text[0] == "-" else f" + {text}" for text in rest), SUM
        case Multiply(terms):
            if below := [divisor for part in terms if (divisor := _divisor(part))]:
                return _fraction([part for part in terms if not _divisor(part)], below, inner), PRODUCT
            first, *rest = (inner(part, PRODUCT) for part in terms)
            rest = [f"({text})" if text[0] == "-" else text for text in rest]
            factors = [rf"\cdot {text}" if re.match(r"[0-9]|\\t?frac", text) else rf"\, {text}" for text in rest]
            return ("-" + " ".join([rest[0], *factors[1:]]) if first == "-1" else " ".join([first, *factors])), PRODUCT
        case Inverse(divisor):
            return rf"\frac{{1}}{{{inner(divisor)}}}", PRODUCT
        case Power(Sum() as base, exponent) if not hidden and (pair := dot_product(base)) and pair[0] == pair[1]:
            return rf"\lVert {term_latex(pair[0], SUM, draw, base.place)} \rVert^{{{2 * exponent}}}", POWER
        case Power(Inverse(divisor), exponent):
            return rf"\frac{{1}}{{{inner(divisor, ATOM)}^{{{exponent}}}}}", PRODUCT
        case Power(base, exponent):
            return f"{inner(base, ATOM)}^{{{exponent}}}", POWER
        case Expect(averaged):
            return rf"\mathbb{{E}}\bigl[{inner(averaged, SUM, '')}\bigr]", ATOM
        case Copy(copied, number):
            return _latex(copied, str(number), hidden)
        case Total(summand, count):
            index = running_index(term)
            return rf"{{\textstyle\sum_{{{index}=1}}^{{{inner(count)}}}}} {inner(summand, PRODUCT, index)}", SUM
        case Sum():
            return _sum(term, draw, hidden if hidden in shape(term).free else None)
        case _:
            options = r",\allowbreak ".join(inner(option, SUM, "") for option in term.terms)
            return rf"({options})_{{{_marked(term.index.name, draw)}}}", ATOM


def _divisor(factor: Term) -> Term | None:
    match factor:
        case Inverse(divisor):
            return divisor
        case Power(Inverse(divisor), exponent):
            return Power(divisor, exponent)
    return None


def _fraction(above: list[Term], below: list[Term], write: Callable[[Term, int], str]) -> str:
    """Write a product with divisors. Long factors stand after the fraction, where a line can break."""
    sign = "-" if above[:1] == ["-1"] else ""
    short, long = (
        [part for part in above[len(sign) :] if (shape(part).size <= SHORT) == kind] for kind in (True, False)
    )
    top, bottom = (write(Multiply(tuple(parts)), SUM) for parts in (short, below))
    return r" \, ".join([rf"{sign}\frac{{{top}}}{{{bottom}}}", *(write(part, POWER) for part in long)])


def name_latex(name: str) -> str:
    """Write a symbol's name. Papers mean the Greek letter by eps."""
    return r"\varepsilon" if name == "eps" else variable_latex(name)


def _sum(term: Sum, draw: str, hidden: Place | None) -> tuple[str, int]:
    if hidden is None and (pair := dot_product(term)):
        first, second = (term_latex(vector, SUM, draw, term.place) for vector in pair)
        return (
            (rf"\lVert {first} \rVert^{{2}}", POWER)
            if first == second
            else (rf"\langle {first}, {second} \rangle", ATOM)
        )
    index, size = index_latex(term.place), term_latex(term.place.size)
    least = SUM if isinstance(term.term, Sum) else PRODUCT
    summand = term_latex(term.term, least, index if term.kind == "independent" else draw, hidden)
    summand = f"({summand})" if summand[0] == "-" else summand
    share = rf"\tfrac{{1}}{{{size}}}" if term.kind == "mean" else ""
    return rf"{share}{{\textstyle\sum_{{{index}=1}}^{{{size}}}}} {summand}", SUM


def index_latex(place: Place) -> str:
    """Write an index, with its primes."""
    stem = place.name.rstrip("'")
    return variable_latex(stem) + place.name.removeprefix(stem)


def _marked(name: str, draw: str) -> str:
    return variable_latex(name) + (f"^{{({draw})}}" if draw else "")
