"""Stating a smaller claim, and carrying its proof into the proof of the larger one.

The kernel needs no rule for this. Every step is about polynomials, and stays valid when other polynomials are put in
place of its variables.
"""

from collections.abc import Sequence

from flint import fmpq_mpoly

from certificates import Certificate
from certificates.expressions import (
    Apply,
    Cases,
    Disjunction,
    Expression,
    ExpressionClaim,
    ExpressionProof,
    Known,
    PolynomialLemma,
    ProofStep,
    Show,
    Split,
    Translation,
)
from certificates.polynomials import Relation, Terms, terms_of
from sosproofs.algebra import Condition
from sosproofs.algebra.factoring import in_few_terms
from sosproofs.algebra.trees import applied, substituted, variables_in
from sosproofs.tactics.assembly import branches_of
from sosproofs.tactics.cases import prepare
from sosproofs.tactics.constants import SIDE_CONDITION_SHARE
from sosproofs.tactics.context import Context


def expression_of(translation: Translation, polynomial: fmpq_mpoly) -> Expression:
    """Write a polynomial in a claim's variables and named parts as an expression in its variables alone."""
    names, count = translation.names, len(translation.names) - len(translation.definitions)
    expression, _ = in_few_terms(polynomial, names, range(count, len(names)))
    used, parts = variables_in(expression), {}
    for name, definition in zip(names[count:], translation.definitions, strict=True):
        if name in used:
            operands = [expression_of(translation, operand.value) for operand in definition.operands]
            if definition.kind == "root":
                parts[name] = applied("^", *operands, f"1/{definition.index}")
            elif definition.kind == "odd root":
                parts[name] = applied("root", *operands, str(definition.index))
            else:
                parts[name] = applied("/" if definition.kind == "quotient" else definition.kind, *operands)
    return substituted(expression, parts)


def conclude_from(
    context: Context,
    claim: ExpressionClaim,
    certificate: Certificate | None,
    values: Sequence[fmpq_mpoly] | None = None,
) -> bool:
    """Take the steps of a smaller claim's proof, which may end in cases. The context must be in no case yet.

    `values` stand for the smaller claim's variables, and by default are the variables of the same names. Its roots and
    quotients must then be parts of the larger claim. Any hypothesis of it that is not known yet is proved first.
    """
    if certificate is None or certificate.kind.endswith("counterexample"):
        return False
    larger, smaller = context.workspace.translation, Translation(claim)
    values = [larger.polynomial(name).value for name in claim.variables] if values is None else values
    transfer = _Transfer(context, smaller, values)
    if not (transfer.match_parts() and transfer.match_facts()):
        return False
    if certificate.kind == "polynomial":
        context.steps.append(context.application(PolynomialLemma(certificate.claim, certificate.proof), values))
    else:
        context.steps += transfer.steps(certificate.proof, certificate.proof.steps)
    return True


class _Transfer:
    """The polynomial that each variable and named part of a smaller claim stands for, and where its "or"s are."""

    def __init__(self, context: Context, smaller: Translation, values: Sequence[fmpq_mpoly]) -> None:
        self.context, self.smaller, self.larger = context, smaller, context.workspace.translation
        self.values = [*values, *[self.larger.budget.ring.constant(0)] * len(smaller.definitions)]
        self.known_disjunctions = [fact for fact in self.larger.facts if isinstance(fact, Disjunction)]
        self.disjunctions: list[int] = []

    def match_parts(self) -> bool:
        """Find each named part of the smaller claim among those of the larger."""
        for place, part in enumerate(self.smaller.definitions, len(self.values) - len(self.smaller.definitions)):
            wanted = part.kind, part.index, [self.polynomial(operand.value) for operand in part.operands]
            same = [d for d in self.larger.definitions if (d.kind, d.index, [o.value for o in d.operands]) == wanted]
            if not same:
                return False
            self.values[place] = same[0].value.value
        return True

    def match_facts(self) -> bool:
        """Make known all that the smaller claim's proof starts from."""
        missing = []
        for fact in self.smaller.facts:
            if isinstance(fact, Disjunction):
                numbers = [n for n, known in enumerate(self.known_disjunctions) if self._is_same(fact, known)]
                if not numbers:
                    return False
                self.disjunctions.append(numbers[0])
            elif not self.context.knows(wanted := Condition(self.polynomial(fact.polynomial.value), fact.sign)):
                missing.append(wanted)
        if missing:
            prepare(self.context)
        return all(self.context.show(wanted, SIDE_CONDITION_SHARE) for wanted in missing)

    def _is_same(self, own: Known, other: Known) -> bool:
        if isinstance(own, Disjunction) and isinstance(other, Disjunction):
            return list(map(len, own.options)) == list(map(len, other.options)) and all(
                all(map(self._is_same, *pair)) for pair in zip(own.options, other.options, strict=True)
            )
        if isinstance(own, Disjunction) or isinstance(other, Disjunction):
            return False
        return own.sign == other.sign and self.polynomial(own.polynomial.value) == other.polynomial.value

    def polynomial(self, own: fmpq_mpoly) -> fmpq_mpoly:
        ring = self.larger.budget.ring
        return own.compose(*self.values, ctx=ring) if self.values else ring.constant(own.leading_coefficient())

    def _read(self, terms: Terms) -> fmpq_mpoly:
        return self.polynomial(self.smaller.budget.read(terms).value)

    def steps(self, proof: ExpressionProof, steps: Sequence[ProofStep]) -> tuple[ProofStep, ...]:
        return tuple(self._step(proof, step) for step in steps)

    def _step(self, proof: ExpressionProof, step: ProofStep) -> ProofStep:
        if isinstance(step, Apply):
            return self.context.application(proof.lemmas[step.lemma], list(map(self._read, step.values)))
        if isinstance(step, Show):
            relation = Relation(terms_of(self._read(step.relation.polynomial)), step.relation.sign)
            return Show(relation, self.steps(proof, step.steps))
        branches = [self.steps(proof, branch) for branch in branches_of(step)]
        if isinstance(step, Split):
            return Split(terms_of(self._read(step.polynomial)), *branches)
        # An "or" within an option is numbered after all those that were known from the start.
        later = step.disjunction - len(self.disjunctions)
        number = self.disjunctions[step.disjunction] if later < 0 else len(self.known_disjunctions) + later
        return Cases(number, tuple(branches))
