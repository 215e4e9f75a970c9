"""Each E and each sum as a polynomial in the means of monomials, with the Rocq proof that the two are equal."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from fractions import Fraction

from flint import fmpq

from certificates.derivations import (
    Add,
    Algebra,
    Copy,
    Expect,
    Inverse,
    Multiply,
    Pick,
    Place,
    Power,
    Sum,
    Symbol,
    Term,
    Total,
    gaussian_moment,
    shape,
)
from sosproofs.averages.monomials import (
    DRAW,
    Label,
    Monomial,
    Polynomial,
    add_to,
    free_labels,
    product,
    single,
    size_power,
)
from sosproofs.averages.vocabulary import domain_of
from sosproofs.derivations.instances import pattern_of
from sosproofs.exports.rocq.derivations.products import Mean, Products
from sosproofs.exports.rocq.derivations.terms import VALUES, Printer, Source, Unsupported, levels, sources
from sosproofs.exports.rocq.syntax import block
from sosproofs.exports.stated import identifier
from sosproofs.linear import exactly

# Rocq's time grows with the square of the terms in one expectation, and is about a minute here.
MOST_TERMS = 1000
# The labels of places are numbered from here, which is past those of draws.
PLACES = 10_000

# The mean of a monomial, a proof of that, and a writer of the monomial: as it is, or in the values at one draw.
Moment = tuple[Polynomial, str, Callable[[Label | None], str]]


class Expander:
    """Multiplies terms out, and opens the averages that the kernel's `algebra` would. A total stays as it is written.

    `random` lists the random symbols of the theorem. `tactics` collects the definitions and lemmas that `proof` cites.
    """

    def __init__(self, printer: Printer, random: Sequence[Symbol], algebra: Algebra) -> None:
        self.printer, self.random, self.algebra, self.write = printer, random, algebra, Products()
        self.tactics: list[str] = []
        self.highest_normal_power = 0
        self._places: dict[Place, Label] = {}
        self._factors: dict[object, str] = {}
        self._terms: dict[str, Term] = {}
        self._opened: dict[tuple[Term, int], tuple[Polynomial, str]] = {}
        self._moments: dict[tuple[Label, Monomial], Moment] = {}

    def expand(self, term: Term, draw: int = 0) -> Polynomial:
        """Return a polynomial with the term's value."""
        match term:
            case str():
                return add_to({}, {(): exactly(Fraction(term))})
            case Symbol("count", name):
                return size_power(name, 1)
            case Inverse(Symbol("count", name)):
                return size_power(name, -1)
            case Inverse(str() as number) if Fraction(number):
                return {(): 1 / exactly(Fraction(number))}
            case Add(parts):
                total: Polynomial = {}
                for part in parts:
                    add_to(total, self.expand(part, draw))
                return total
            case Multiply(parts):
                return product(*(self.expand(part, draw) for part in parts))
            case Power(base, exponent):
                return product(*[self.expand(base, draw)] * exponent)
            case Copy(inner, number):
                return self.expand(inner, number)
            case Expect() | Sum() if self._opens(term):
                return self._open(term, draw)[0]
        return {self._factor(term, draw): fmpq(1)}

    def proof(self, term: Term, draw: int = 0) -> str:
        """Return a tactic that proves a term equal to any way of writing its expansion."""
        holes: dict[str, str] = {}
        skeleton = self._skeleton(term, draw, holes)
        same = f"(eq_refl (fun {' '.join(holes.values())} : R => {skeleton}))" if holes else f"(eq_refl ({skeleton}))"
        for lemma in holes:
            same = f"(applied {same} {lemma})"
        return f"refine (eq_trans {same} _); algebra"

    def _skeleton(self, term: Term, draw: int, holes: dict[str, str]) -> str:
        """Write a term with a hole for each average that is opened. `holes` has their names, by the lemma for each."""
        match term:
            case Add(parts) | Multiply(parts) if parts:
                texts = (self._skeleton(part, draw, holes) for part in parts)
                return f"({(' + ' if isinstance(term, Add) else ' * ').join(texts)})"
            case Power(base, exponent):
                return f"({self._skeleton(base, draw, holes)}^{exponent})"
            case Copy(inner, number):
                return self._skeleton(inner, number, holes)
            case Expect() | Sum() if self._opens(term):
                return holes.setdefault(self._open(term, draw)[1], f"hole_{len(holes)}")
            case Inverse(Symbol("count")):
                pass
            case Inverse(str() as number) if Fraction(number):
                pass
            case Expect() | Sum() | Pick() | Inverse():
                return f"({self.write.product([self._factor(term, draw)[0][0][0]])})"
        return f"({self.printer.text(term, draw)})"

    def _opens(self, term: Expect | Sum) -> bool:
        return self.algebra.opens(term) if isinstance(term, Sum) else self.algebra.opens_expectations

    def _label(self, source: int | Place) -> Label:
        if isinstance(source, int):
            label = DRAW, source
        else:
            label = self._places.setdefault(source, (domain_of(source), PLACES + len(self._places)))
        self.write.names[label] = self.printer.name(source)
        return label

    def _factor(self, term: Term, draw: int) -> Monomial:
        """Return a term that is left as it is, as a function of its draw and its indices."""
        printer, write = self.printer, self.write
        if isinstance(term, Total) or (isinstance(term, Sum) and term.kind == "independent"):
            name = printer.name(term)
            write.heads[name] = name
            return single(name)
        if isinstance(term, Symbol):
            name, places = printer.name(term), term.at
            write.heads[name], write.values[name] = name, f"at_{name}"
        else:
            pattern, places = pattern_of(term)
            name = self._factors.setdefault(pattern, f"T_{len(self._factors)}")
            if name not in write.heads:
                function = printer.function([*[0] * bool(shape(term).chance), *places], printer.text(term))
                # Rocq must see the list of a pick, to work out its expectation.
                write.heads[name] = function if isinstance(term, Pick) else name
                write.values[name] = printer.function(places, printer.text(term, VALUES))
                self.tactics += [] if isinstance(term, Pick) else [f"pose ({name} := {function})."]
        self._terms[name] = term
        arguments: list[int | Place] = [draw, *places] if shape(term).chance else [*places]
        return single(name, tuple(map(self._label, arguments)))

    def _lemma(self, labels: Sequence[Label], statement: str, tactics: Sequence[str]) -> str:
        """Prove an equation for all values of some labels, and return its proof at the values in hand."""
        name, names = f"open_{len(self.tactics)}", [self.write.name(label) for label in labels]
        self.tactics.append(f"assert ({name} : {self.write.quantified(labels, statement)}).")
        self.tactics += block([*[f"intros {' '.join(names)}."] * bool(names), *tactics])
        return f"({' '.join([name, *names])})"

    def _open(self, term: Expect | Sum, draw: int) -> tuple[Polynomial, str]:
        """Average over one source at a time, from the innermost. Return the result, and its proof."""
        draw = draw if shape(term).chance else 0
        if (term, draw) in self._opened:
            return self._opened[term, draw]
        polynomial, tactics = self.expand(term.term, draw), [f"{self.proof(term.term, draw)}."]
        over: Sequence[Source | Place] = levels(term) if isinstance(term, Expect) else [term.place]
        for source in reversed(over):
            polynomial, proof = self._averaged(polynomial, source)
            rest = f"intro {self.printer.name(source)} | algebra"
            tactics.insert(0, f"refine (by_terms {self.printer.law(source)} {proof} _ _); [{rest}].")
        if isinstance(term, Sum) and term.kind == "sum":
            size, mean = self.printer.text(term.place.size), self.write.polynomial(polynomial)
            tactics.insert(
                0, f"refine (as_mean {self.printer.count(term.place.size)} ({size}) ({mean}) eq_refl _ _); [| algebra]."
            )
            polynomial = product(polynomial, size_power(domain_of(term.place), 1))
        draws = [draw or source for source in sources(term) if isinstance(source, int)]
        labels = [*map(self._label, draws), *map(self._label, sorted(shape(term).free, key=lambda place: place.name))]
        statement = f"{self.printer.text(term, draw)} = {self.write.polynomial(polynomial)}"
        self._opened[term, draw] = polynomial, self._lemma(labels, statement, tactics)
        return self._opened[term, draw]

    def _averaged(self, polynomial: Polynomial, source: Source | Place) -> tuple[Polynomial, str]:
        """Return the mean over one source, and a proof that it is the mean of the polynomial's terms in that source."""
        label = self._label(source) if isinstance(source, int | Place) else None
        factors: dict[Monomial, Polynomial] = defaultdict(dict)
        for monomial, coefficient in polynomial.items():
            if label is None:
                own = tuple(power for power in monomial if power[0] == ((self.printer.name(source), ()),))
            else:
                own = tuple(power for power in monomial if label in free_labels((power,)))
            factors[own][tuple(power for power in monomial if power not in own)] = coefficient
        if len(factors) > MOST_TERMS:
            raise Unsupported(f"an expectation or a sum of more than {MOST_TERMS:,} terms")
        total, law = factors.pop((), {}), self.printer.law(source)
        proof = f"(mean_const _ {law} ({self.write.polynomial(total)}))"
        for own, factor in factors.items():
            if isinstance(source, int | Place):
                value, known, _ = self._moment(self._label(source), own)
            else:
                mean = Expect(Power(source, own[0][1]))
                value = {self._factor(mean, 0): fmpq(1)}
                known = f"(eq_refl : {self.printer.text(mean)} = {self.write.product(self.write.pieces(*value))})"
            proof = f"(add_term {law} ({self.write.polynomial(factor)}) {known} {proof})"
            add_to(total, product(factor, value))
        return total, proof

    def _moment(self, label: Label, monomial: Monomial) -> Moment:
        if (label, monomial) not in self._moments:
            self._moments[label, monomial] = self._new_moment(label, monomial)
        return self._moments[label, monomial]

    def _new_moment(self, label: Label, monomial: Monomial) -> Moment:
        write = self.write
        if not monomial:
            return {(): fmpq(1)}, "(mean_const _ law 1)", lambda _: "1"
        terms = {power: self._terms[power[0][0][0]] for power in monomial}
        for power, term in terms.items():
            if isinstance(term, Symbol) and term.sort == "normal":
                return self._normal_moment(label, term, power[1], tuple(p for p in monomial if p != power))
        if picks := [term for (_, k), term in terms.items() if isinstance(term, Pick) for _ in range(k)]:
            weights = picks[0].index.weights
            products = (Multiply(tuple(pick.terms[place] for pick in picks)) for place in range(len(weights)))
            mean = Add(tuple(map(Multiply, zip(weights, products, strict=True))))
            known = f"(eq_refl : {self.printer.text(Expect(Multiply(tuple(picks))))} = {self.printer.text(mean)})"
            return self.expand(mean), known, lambda _: ""
        pieces = write.pieces(monomial)
        value, normal, tactics = write.normal_form(label, pieces)
        if isinstance(normal[0], Mean) and not any(isinstance(piece, Mean) for piece in pieces):
            pieces, known = list(normal[0].of), f"(eq_refl ({write.product(normal)}))"
        else:
            statement = f"{write.under([label], write.product(pieces))} = {write.product(normal)}"
            known = self._lemma(sorted(free_labels(monomial) - {label}), statement, tactics)
        return {value: fmpq(1)}, known, lambda at: write.product(pieces, at)

    def _normal_moment(self, label: Label, normal: Symbol, power: int, rest: Monomial) -> Moment:
        self.highest_normal_power = max(self.highest_normal_power, power)
        value, known, text = self._moment(label, rest)
        name, others = identifier(normal.name), of_the_others(normal, self.random, text(label))
        proof = f"(scaled (normal_{name} {power}%nat ltac:(cbv; lia) {others}) {known})"

        def written(at: Label | None) -> str:
            return f"({self.write.product([(name, (label,))], at)})^{power} * ({text(at)})"

        return (
            add_to({}, value, gaussian_moment(power)),
            f"({proof} : {self.write.under([label], written(None))} = _)",
            written,
        )


def of_the_others(normal: Symbol, random: Sequence[Symbol], body: str) -> str:
    """Return a function of the values of all the random symbols but one."""
    others = (symbol for symbol in random if symbol != normal)
    arguments = " ".join(f"(at_{identifier(s.name)} : {Printer().type_of(s, VALUES)})" for s in others)
    return f"(fun {arguments} => {body})" if arguments else f"({body})"
