"""The steps of a derivation that speak only of real numbers, as Rocq theorems."""

from collections.abc import Iterator, Sequence

from certificates.derivations import rules
from certificates.derivations.claims import Step
from certificates.derivations.rules import Theorem
from certificates.derivations.terms import Add, Index, Multiply, Power, Relation, Symbol, Term, parts_of, shape_of
from certificates.rationals import rational
from sosproofs.exports.rocq.polynomials import polynomial_theorem
from sosproofs.exports.rocq.syntax import identifier, theorem

# Most hypotheses are at hand as written, which spares `lra` from expanding them.
_FINISH = "assumption || lra"
_REAL_RULES = (rules.Assume, rules.Polynomial, rules.Combine, rules.Product, rules.Substitute, rules.Discharge)


def real_steps(steps: Sequence[Step], theorems: Sequence[Theorem]) -> list[int]:
    """The numbers of the steps that need no expectation, copy or count, even in their premises."""
    found: dict[int, None] = {}
    for number, (step, known) in enumerate(zip(steps, theorems, strict=True)):
        terms = list(step.by.weights) if isinstance(step.by, rules.Combine) else []
        terms += [term for _, term in step.by.values] if isinstance(step.by, rules.Substitute) else []
        own = isinstance(step.by, _REAL_RULES) and is_real(known) and all(map(_is_real, terms))
        if own and all(premise in found for premise in step.premises):
            found[number] = None
    return list(found)


def is_real(known: Theorem) -> bool:
    """Whether a statement is about polynomials in real symbols, which all print differently."""
    relations = (*known.hypotheses, known.conclusion)
    symbols = shape_of(*relations).symbols
    distinct = len({symbol.name for symbol in symbols}) == len(symbols)
    return distinct and all(_is_real(side) for relation in relations for side in (relation.left, relation.right))


def _is_real(term: Term | Index) -> bool:
    if isinstance(term, Symbol):
        return term.sort in ("variable", "constant")
    return isinstance(term, str | Add | Multiply | Power) and all(map(_is_real, parts_of(term)))


def step_theorems(name: str, step: Step, known: Theorem, theorems: Sequence[Theorem]) -> Iterator[str]:
    """A theorem `name` that states `known`, from its premises, which are named step_0, step_1, and so on."""
    scope, by = _Scope(known), step.by
    if isinstance(by, rules.Polynomial):
        yield polynomial_theorem(f"{name}_squares", by.claim, by.proof)
        values = [scope.text(Symbol("variable", variable)) for variable in by.claim.variables]
        tactics = [_instance(f"{name}_squares", values, len(by.claim.given))]
    else:
        changes = dict(by.values) if isinstance(by, rules.Substitute) else {}
        # The second premise of a discharge supplies a hypothesis of the first.
        tactics = [
            _instance(
                f"step_{cited}",
                [scope.text(changes.get(symbol, symbol)) for symbol in _Scope(theorems[cited]).symbols],
                len(theorems[cited].hypotheses),
            )
            for cited in reversed(step.premises)
        ]
    tactics += _products(by, [theorems[cited].conclusion for cited in step.premises], scope)
    given = [scope.relation(hypothesis) for hypothesis in known.hypotheses]
    names = [identifier(symbol.name) for symbol in scope.symbols]
    yield theorem(name, names, given, scope.relation(known.conclusion), [*tactics, f"{_FINISH}."])


def _instance(name: str, values: Sequence[str], hypotheses: int) -> str:
    return f"pose proof ({' '.join([name, *(f'({value})' for value in values), *[f'ltac:({_FINISH})'] * hypotheses])})."


def _products(by: rules.AnyInference, premises: Sequence[Relation], scope: "_Scope") -> Iterator[str]:
    """The facts of a step that are not linear in its premises."""
    slacks = [f"({scope.text(premise.slack)})" for premise in premises]
    if isinstance(by, rules.Product):
        lemma = "Rmult_lt_0_compat" if all(premise.sign == "<" for premise in premises) else "Rmult_le_pos"
        yield f"pose proof ({lemma} {' '.join(slacks)} ltac:(lra) ltac:(lra))."
    elif isinstance(by, rules.Combine):
        for weight, slack in zip(by.weights, slacks, strict=True):
            if not isinstance(weight, str):
                yield f"pose proof (Rmult_eq_0_compat_l ({scope.text(weight)}) {slack} ltac:(lra))."


class _Scope:
    """The symbols of a statement. Any other that its proof mentions has cancelled, so 0 will do for it."""

    def __init__(self, known: Theorem) -> None:
        found = shape_of(*known.hypotheses, known.conclusion).symbols
        self.symbols = sorted((symbol for symbol in found if isinstance(symbol, Symbol)), key=lambda s: s.name)

    def relation(self, relation: Relation) -> str:
        return f"{self.text(relation.left)} {relation.sign.replace('==', '=')} {self.text(relation.right)}"

    def text(self, term: Term) -> str:
        match term:
            case Add(terms):
                return " + ".join(self._part(part, Add) for part in terms) or "0"
            case Multiply(terms):
                return " * ".join(self._part(part, Add, Multiply) for part in terms) or "1"
            case Power(inner, exponent):
                return f"{self._part(inner, Add, Multiply, Power)}^{exponent}"
            case Symbol(_, name):
                return identifier(name) if term in self.symbols else "0"
        return str(rational(str(term)))

    def _part(self, term: Term, *looser: type) -> str:
        text = self.text(term)
        return f"({text})" if isinstance(term, looser) or (isinstance(term, str) and not text.isdigit()) else text
