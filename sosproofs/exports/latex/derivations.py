"""A derivation as a statement, and a proof in sentences with numbered formulas.

As in a paper, plain signs get no step of their own, and a step that is used once is a phrase in the next sentence.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from certificates.derivations import (
    PRODUCT,
    Add,
    DerivationClaim,
    Expect,
    Index,
    Inverse,
    Multiply,
    Power,
    Step,
    Sum,
    Symbol,
    Term,
    TermRelation,
    in_order,
    rules,
    shape,
    shape_of,
    subterms,
    uses_copies,
)
from sosproofs.derivations.typesetting import index_latex, name_latex, relation_latex, space_latex, term_latex
from sosproofs.exports.latex.abbreviations import Abbreviations
from sosproofs.exports.latex.layout import display, escaped, inline, names, require_distinct
from sosproofs.exports.latex.polynomials import argument

_SORTS = {
    ("count",): "Let {} be whole and positive.",
    ("variable", "constant"): "Let {} be real.",
    ("random", "sample"): "Let {} be random, with finite moments.",
    ("normal",): "Let {} be standard normal, and independent of everything else.",
}
_COPIES = "A superscript $(i)$ marks the $i$th independent copy of all the random variables together."
_RESTATED = rules.Combine(("1",))
_REVERSED = {"<=": r"\ge", "<": ">", "==": "="}
# A phrase may hold phrases only to this depth. A deeper one gets a formula of its own.
DEEPEST_PHRASE = 2


def statement(claim: DerivationClaim) -> str:
    """Return the scope, the hypotheses and the conclusion."""
    relations = (*claim.given, claim.conclusion)
    symbols = in_order(shape_of(*relations).symbols)
    require_distinct(symbol.name for symbol in symbols)
    lines = list(_declarations(symbols))
    if claim.table is not None:
        points = escaped(claim.table.points.describe(claim.table.data))
        scale = r"\mathbb{E}\langle v, p \rangle^2 = 1" if claim.table.whiten else "|v| = 1"
        lines.append(f"Let ${scale}$, and draw $p$ uniformly from a table, where {points}.")
    if _has_copies(relations):
        lines.append(_COPIES)
    if claim.given:
        given = (rf"\textup{{({label})}} \quad {relation_latex(h)}" for h, label in _labelled(claim.given, {}).items())
        lines += ["Suppose that", display(*given)]
    lines += ["Then", display(relation_latex(claim.conclusion))]
    if claim.pseudo:
        lines.append(
            f"The same holds under every pseudo-expectation of degree {claim.degree} that satisfies the hypotheses and "
            "their products, whenever those of degree 0 are true."
        )
    return "\n".join(lines)


def _labelled(hypotheses: Iterable[TermRelation], labels: dict[TermRelation, str]) -> dict[TermRelation, str]:
    """Return the next labels, for the hypotheses that have none."""
    new = (hypothesis for hypothesis in dict.fromkeys(hypotheses) if hypothesis not in labels)
    return {hypothesis: f"H{number}" for number, hypothesis in enumerate(new, len(labels) + 1)}


def _declarations(symbols: Sequence[Symbol | Index]) -> Iterator[str]:
    for sorts, sentence in _SORTS.items():
        chosen = [symbol for symbol in symbols if isinstance(symbol, Symbol) and symbol.sort in sorts]
        if scalars := [symbol.name for symbol in chosen if not symbol.at]:
            yield sentence.format(_names(scalars))
        if arrays := ", ".join(inline(space_latex(symbol)) for symbol in chosen if symbol.at):
            yield sentence.format(arrays).replace(" be real", "")
    for index in (symbol for symbol in symbols if isinstance(symbol, Index)):
        chances, name = ", ".join(inline(term_latex(weight)) for weight in index.weights), names([index.name])
        yield f"Let {name} be an independent random position, with probabilities {chances}."
        yield f"A list with the subscript {name} stands for its entry there."


def steps(claim: DerivationClaim, proof: Sequence[Step], theorems: Sequence[rules.Theorem]) -> str:
    """Return the proof, with the degree of each formula."""
    return "\n".join(_Proof(claim, proof, theorems).lines())


def _has_copies(relations: Sequence[TermRelation]) -> bool:
    parts = (part for relation in relations for part in subterms(relation.slack))
    is_independent = any(isinstance(part, Sum) and part.kind == "independent" for part in parts)
    return is_independent or any(uses_copies(relation.slack) for relation in relations)


def _is_plainly_signed(term: Term) -> bool:
    """Return whether a term's form shows that it is not negative."""
    match term:
        case str():
            return not term.startswith("-")
        case Power(base, exponent):
            return exponent % 2 == 0 or _is_plainly_signed(base)
        case Multiply(parts) | Add(parts):
            is_square = isinstance(term, Multiply) and len(parts) == 2 and parts[0] == parts[1]
            return is_square or all(map(_is_plainly_signed, parts))
        case Sum(inner) | Expect(inner) | Inverse(inner):
            return _is_plainly_signed(inner)
    return isinstance(term, Symbol) and term.sort == "count"


def _names(symbols: Iterable[str]) -> str:
    return ", ".join(inline(name_latex(name)) for name in symbols)


def _listed(phrases: Sequence[str]) -> str:
    """Join phrases, with a comma before the last if any of them has an "and" of its own."""
    joint = ", and " if any(" and " in phrase for phrase in phrases) else " and "
    return joint.join(filter(None, [", ".join(phrases[:-1]), *phrases[-1:]]))


class _Proof:
    """Decides which steps are `shown` as formulas, and writes the others as phrases or not at all."""

    def __init__(self, claim: DerivationClaim, steps: Sequence[Step], theorems: Sequence[rules.Theorem]) -> None:
        self.claim, self.steps, self.theorems = claim, steps, theorems
        self.labels = _labelled(claim.given, {})
        self.is_plain = self._plain_steps()
        needed, uses = {len(steps) - 1}, Counter[int]()
        for number in reversed(range(len(steps))):
            if number in needed and not self.is_plain[number]:
                needed.update(steps[number].premises)
                uses.update(steps[number].premises)
        self.shown: dict[int, int] = {}
        # A sum that is at once restated is written in one sentence with its new form.
        restated = {steps[number].premises[0] for number in needed if steps[number].by == _RESTATED}
        self.merged: set[int] = set()
        depths: dict[int, int] = {}
        for number in sorted(needed):
            step = steps[number]
            if number < len(steps) - 1 and (self.is_plain[number] or self._is_given(number)):
                continue
            depths[number] = 1 + max((depths.get(premise, 0) for premise in step.premises), default=0)
            if uses[number] == 1 and number in restated and isinstance(step.by, rules.Combine):
                self.merged.add(number)
            elif uses[number] != 1 or depths[number] > DEEPEST_PHRASE or not self._is_phrase(step):
                self.shown[number], depths[number] = len(self.shown) + 1, 0
        self.short = Abbreviations(claim, steps, [steps[number].claim for number in self.shown])

    def _plain_steps(self) -> list[bool]:
        """Mark the signs that anyone can see: of squares, and of parameters under their conditions."""
        is_routine: list[bool] = []
        for step in self.steps:
            if isinstance(step.by, rules.Polynomial):
                squares = [square for case in step.by.proof.cases for identity in case for square in identity.squares]
                is_routine.append(all(len(square.base) == 1 for square in squares))
            else:
                is_routine.append(all(is_routine[premise] for premise in step.premises))
        marks = []
        for step, theorem, routine in zip(self.steps, self.theorems, is_routine, strict=True):
            relations = (*theorem.hypotheses, step.claim)
            is_sign = step.claim.left == "0" and step.claim.sign != "=="
            is_numeric = not theorem.degree and not any(
                isinstance(part, Sum | Expect) or shape(part).chance for r in relations for part in subterms(r.slack)
            )
            of_parameters = routine and is_numeric and (is_sign or isinstance(step.by, rules.Divide))
            is_seen = of_parameters or (is_sign and step.claim.sign == "<=" and _is_plainly_signed(step.claim.right))
            marks.append(
                is_seen and not isinstance(step.by, rules.Assume) and set(theorem.hypotheses) <= set(self.labels)
            )
        return [*marks[:-1], False]

    def _is_given(self, number: int) -> bool:
        return (
            self.steps[number].by == rules.Assume(self.steps[number].claim) and self.steps[number].claim in self.labels
        )

    def _is_phrase(self, step: Step) -> bool:
        if isinstance(step.by, rules.Combine):
            # A fact that is only scaled keeps its form, and one that is restated is worth showing.
            return len(step.premises) == 1 and step.by.weights != ("1",) and self._keeps_its_form(step)
        if isinstance(step.by, rules.Substitute):
            return not any(hypothesis not in self.labels for hypothesis in self.theorems[step.premises[0]].hypotheses)
        if isinstance(step.by, rules.Product):
            return any(self.is_plain[premise] for premise in step.premises)
        return isinstance(step.by, rules.Average | rules.InCopy)

    def _keeps_its_form(self, step: Step) -> bool:
        old = self.steps[step.premises[0]].claim.left
        factors = old.terms if isinstance(old, Multiply) else (old,)
        return all(isinstance(factor, str) or factor in subterms(step.claim.left) for factor in factors)

    def lines(self) -> Iterator[str]:
        claim, relations = self.claim, (*self.claim.given, self.claim.conclusion)
        declared = shape_of(*relations).symbols
        counted = [symbol.name for symbol in in_order(declared) if shape(symbol).degree and symbol.name != "vp"]
        if self.theorems[-1].is_plain:
            where = f" in {_names(counted)}" if counted else ""
            yield rf"The proof has degree {self.theorems[-1].degree}{where}, and $\vdash_k$ marks a step of degree $k$."
        if _has_copies([self.steps[number].claim for number in self.shown]) and not _has_copies(relations):
            yield _COPIES
        if definitions := self.short.definitions():
            yield from ("Write", display(*definitions))
        for number, tag in self.shown.items():
            step, theorem = self.steps[number], self.theorems[number]
            symbols = shape_of(*theorem.hypotheses).symbols | self._mentioned(number)
            yield from _declarations(in_order(symbols - declared))
            declared |= symbols
            yield from self._sentence(number)
            turnstile = rf"\vdash_{{{theorem.degree}}} \; " * self.theorems[-1].is_plain
            yield display(rf"({tag}) \quad {turnstile}{self._relation(step.claim)}")
        facts = () if claim.table is None else claim.table.facts
        by_definition = " and ".join(self.labels[fact] for fact in facts if fact in self.theorems[-1].hypotheses)
        yield f"This is the claim{f', because $p$ and $v$ meet {by_definition} by definition' * bool(by_definition)}."

    def _mentioned(self, number: int) -> frozenset[Symbol | Index]:
        """Return the symbols of a step, and of the phrases in its sentence."""
        phrases = () if self.is_plain[number] else (n for n in self.steps[number].premises if n not in self.shown)
        return shape_of(self.steps[number].claim).symbols.union(*map(self._mentioned, phrases))

    def _relation(self, relation: TermRelation) -> str:
        return relation_latex(TermRelation(self.short.of(relation.left), relation.sign, self.short.of(relation.right)))

    def _term(self, term: Term) -> str:
        return inline(term_latex(self.short.of(term), PRODUCT))

    def _sentence(self, number: int) -> Iterator[str]:
        """Write what leads up to a formula, and name the hypotheses that it has beyond the lemma's own."""
        step, hypotheses = self.steps[number], self.theorems[number].hypotheses
        new = _labelled(hypotheses, self.labels)
        self.labels |= new
        if step.by == rules.Assume(step.claim):
            yield f"{'Suppose for now' if new else 'We are given'} ({self.labels[step.claim]}), that"
            return
        if new:
            yield f"Suppose for now that {_listed([f'{inline(self._relation(h))} ({new[h]})' for h in new])}."
        yield self._reason(step)
        if own := [f"({self.labels[h]})" for h in hypotheses if h not in self.claim.given and h not in new]:
            yield f"under {_listed(own)},"

    def _reason(self, step: Step) -> str:
        while step.by == _RESTATED and step.premises[0] in self.merged:
            step = self.steps[step.premises[0]]
        cited = list(map(self._cited, step.premises))
        match step.by:
            case rules.Polynomial(claim, proof):
                return f"{argument(claim, proof)} So"
            case rules.Moment():
                return "A moment certificate, checked against the table in exact arithmetic, gives"
            case rules.Whole(count):
                return f"Since {self._term(count)} is a positive integer,"
            case rules.Combine(()) | rules.Assume():
                return "Expanding both sides shows that"
            case rules.Combine(("1",)):
                return f"Rearranging {cited[0]} gives"
            case rules.Combine(weights):
                parts = [c if w == "1" else f"{self._term(w)} times {c}" for w, c in zip(weights, cited, strict=True)]
                return f"{'Adding' if len(cited) > 1 else 'Taking'} {_listed(parts)} gives"
            case rules.Single():
                return f"By {cited[0]}, no term of the sum is negative, so"
            case rules.Divide():
                return f"By {cited[0]}, we may divide:"
            case rules.Expand():
                return f"Expand the power, and use independence. By {cited[0]}, a term with a lone factor vanishes, so"
            case rules.Discharge(hypothesis):
                return f"Since {cited[1]} proves ({self.labels[hypothesis]}), {cited[0]} gives"
        return f"Taking {self._phrase(step)} gives"

    def _cited(self, number: int) -> str:
        step = self.steps[number]
        if number in self.shown:
            return f"({self.shown[number]})"
        if self._is_given(number):
            return f"({self.labels[step.claim]})"
        if self.is_plain[number]:
            left, right = (term_latex(self.short.of(side)) for side in (step.claim.left, step.claim.right))
            return inline(f"{right} {_REVERSED[step.claim.sign]} {left}")
        return self._phrase(step)

    def _phrase(self, step: Step) -> str:
        cited = list(map(self._cited, step.premises))
        match step.by:
            case rules.Substitute(values, places):
                pairs = [self._replacement(symbol, term) for symbol, term in values]
                pairs += [f"{index_latex(old)} = {index_latex(new)}" for old, new in places]
                return f"{cited[0]} at {_listed(list(map(inline, pairs)))}" if pairs else cited[0]
            case rules.Average(over, kind):
                return f"the {f'{kind} over {inline(index_latex(over))}' if over else 'expectation'} of {cited[0]}"
            case rules.InCopy(draw):
                return f"copy {draw} of {cited[0]}"
            case rules.Combine((weight,)):
                return f"{self._term(weight)} times {cited[0]}"
        return f"the product of {cited[0]} and {cited[1]}"

    def _replacement(self, symbol: Symbol, term: Term) -> str:
        """Write what is put for a symbol. A vector is written without its index."""
        ends = {part.at[-1:] for part in subterms(term) if isinstance(part, Symbol) and set(part.at) & set(symbol.at)}
        hidden = symbol.at[0] if len(symbol.at) == 1 and ends == {symbol.at} else None
        return f"{term_latex(symbol, hidden=hidden)} = {term_latex(self.short.of(term), hidden=hidden)}"
