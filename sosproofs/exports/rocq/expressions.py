"""A stated claim in Rocq. Each quotient, maximum and minimum gets a name, after which `lra` does the algebra."""

from collections.abc import Sequence

from flint import fmpq_mpoly

from certificates import InputError
from certificates.expressions import (
    Applied,
    Disjunction,
    ExpressionClaim,
    ExpressionCounterexample,
    ExpressionProof,
    Inequality,
    Known,
    Operation,
    evaluated,
)
from certificates.polynomials import polynomial_text
from sosproofs.exports.arguments import ArgumentWriter
from sosproofs.exports.notation import ATOM, Notation
from sosproofs.exports.rocq.polynomials import polynomial_theorem
from sosproofs.exports.rocq.syntax import block, theorem
from sosproofs.exports.stated import Compared, ExportedExpression, StatedTheorem

SYMBOLS = {
    ">=": ">=",
    ">": ">",
    "<=": "<=",
    "<": "<",
    "==": "=",
    "!=": "<>",
    "and": "/\\",
    "or": "\\/",
    "abs": "Rabs",
    "max": "Rmax",
    "min": "Rmin",
    "typed": "{}",
}
PRELUDE = """\
Lemma apart : forall x y : R, x <> y <-> (x - y) * (x - y) > 0.
Proof. split; [intro; apply Rsqr_pos_lt; lra | intros ? equal; rewrite equal in *; lra]. Qed.

Lemma quotient_times : forall q n d : R, q = n / d -> d * d > 0 -> q * d - n = 0.
Proof. intros q n d -> ?. field. intros ->. lra. Qed.

Lemma abs_as_max : forall x : R, Rabs x = Rmax x (- x).
Proof. intro. unfold Rabs, Rmax. destruct Rcase_abs, Rle_dec; lra. Qed.

Lemma max_facts : forall a b : R, Rmax a b >= a /\\ Rmax a b >= b /\\ (Rmax a b = a \\/ Rmax a b = b).
Proof. intros. unfold Rmax. destruct Rle_dec; lra. Qed.

Lemma min_facts : forall a b : R, Rmin a b <= a /\\ Rmin a b <= b /\\ (Rmin a b = a \\/ Rmin a b = b).
Proof. intros. unfold Rmin. destruct Rle_dec; lra. Qed."""


def stated_theorems(name: str, claim: ExpressionClaim, proof: ExpressionProof) -> list[str]:
    """Write the polynomial lemmas of a proof, and then the claim itself."""
    writer = RocqWriter(StatedTheorem(claim), proof)
    lemmas = [polynomial_theorem(f"lemma_{n}", lemma.claim, lemma.proof) for n, lemma in enumerate(proof.lemmas)]
    return [PRELUDE, *lemmas, theorem(name, *_statement(writer.theorem), writer.tactics())]


def stated_counterexample(name: str, claim: ExpressionCounterexample) -> str:
    """Write the negation of a claim, which is proved by evaluating it at a point where every root is rational."""
    stated = StatedTheorem(claim)
    values = dict(zip(claim.variables, claim.point, strict=True))
    roots = (stated.definition_at(position) for position in stated.bound[len(claim.variables) :])
    parts: list[Operation | str] = [
        *claim.variables,
        *(d.source if d.source.op == "root" else Operation("^", (d.source.of[0], f"1/{d.index}")) for d in roots),
    ]
    point = evaluated(values, lambda evaluator: [evaluator.value(part).exact for part in parts])
    if None in point:
        raise InputError("The Rocq export covers counterexamples at which every root is rational. Export it to LaTeX.")
    variables, given, goal = _statement(stated)
    scope = f"forall {' '.join(variables)} : R, " if variables else ""
    tactics = [
        f"intro false_claim. specialize ({' '.join(['false_claim', *(f'({value})' for value in point)])})."
        if point
        else "intro false_claim.",
        "revert false_claim. unfold Rabs, Rmax, Rmin.",
        "repeat match goal with",
        "| |- context [Rcase_abs ?x] => destruct (Rcase_abs x) as [case | case]; revert case",
        "| |- context [Rle_dec ?x ?y] => destruct (Rle_dec x y) as [case | case]; revert case",
        "end; lra.",
    ]
    return theorem(name, [], [], f"~ ({scope}{' -> '.join([*given, goal])})", tactics)


def _statement(stated: StatedTheorem) -> tuple[list[str], list[str], str]:
    notation = Notation(stated.names, SYMBOLS)
    given = [notation.all_of([hypothesis]) for hypothesis in stated.hypotheses]
    return [stated.names[position] for position in stated.bound], given, notation.all_of(stated.goals)


class RocqWriter(ArgumentWriter):
    """Writes tactics that rewrite each part of the statement into its name before they call `lra`."""

    def __init__(self, theorem: StatedTheorem, proof: ExpressionProof) -> None:
        super().__init__(theorem, proof)
        self.notation = Notation(theorem.names, SYMBOLS)

    def define(self, position: int) -> list[str]:
        name, definition = self.theorem.names[position], self.theorem.definition_at(position)
        operands = [f"({self._text(operand.value)})" for operand in definition.operands]
        if definition.kind == "quotient":
            value, (equation, defined) = " / ".join(operands), definition.facts
            known = [f"(quotient_times _ _ _ name_{name} ltac:({_by_algebra([self.label(defined)])}))"]
            facts: Sequence[Known] = [equation]
        else:
            value, facts = self.notation.call(definition.kind, operands), definition.facts
            firsts = [
                operands[0],
                *(f"({self.notation.call(definition.kind, operands[:n])})" for n in range(2, len(operands))),
            ]
            known = [
                f"name_{name}",
                *(f"({definition.kind}_facts {a} {b})" for a, b in zip(firsts, operands[1:], strict=True)),
            ]
        return [
            f"pose ({name} := {value}). assert (name_{name} : {name} = {value}) by reflexivity. clearbody {name}.",
            *(f"assert ({self.label(fact)} : {self._fact(fact)}) by ({_by_algebra(known)})." for fact in facts),
        ]

    def assume(self, fact: Known, hypothesis: str) -> list[str]:
        stated = self.theorem.propositions.get(fact)
        if not isinstance(stated, Compared) or not isinstance(fact, Inequality):
            return [f"assert ({self.label(fact)} := {hypothesis})."]
        known = f"(proj1 (apart _ _) {hypothesis})" if stated.sign == "!=" else hypothesis
        tactics = [f"generalize {known}.", *self._rewritten([stated.left, stated.right]), "clear. lra."]
        return self.show(fact, tactics)

    def apply(self, step: Applied) -> list[str]:
        values = [f"({self._text(value.value)})" for value in step.values]
        premises = [f"ltac:({_by_algebra([self.label(premise)] if premise else [])})" for premise in step.premises]
        used = f"({' '.join([f'lemma_{step.lemma}', *values, *premises])})"
        return [
            f"assert ({self.label(fact)} : {self._fact(fact)}) by ({_by_algebra([used])})." for fact in step.conclusions
        ]

    def show(self, fact: Inequality, tactics: Sequence[str]) -> list[str]:
        return [f"assert ({self.label(fact)} : {self._fact(fact)}).", *block(tactics)]

    def cases(self, disjunction: Disjunction, branches: Sequence[Sequence[str]]) -> list[str]:
        options = [_nested([f"case_{self.label(fact)}" for fact in option], " ") for option in disjunction.options]
        opening = f"generalize {self.label(disjunction)}; intros {_nested(options, ' | ')}."
        return [opening, *(line for lines in branches for line in block(lines))]

    def split(self, nonnegative: Inequality, negative: Known, branches: Sequence[Sequence[str]]) -> list[str]:
        either, names = (
            f"{self._fact(nonnegative)} \\/ {self._fact(negative)}",
            map(self.label, (nonnegative, negative)),
        )
        return [
            f"assert ({either}) as [{' | '.join(names)}] by (clear; lra).",
            *block(branches[0]),
            *block(branches[1]),
        ]

    def contradict(self, absurd: Inequality) -> list[str]:
        return [f"exfalso. {_by_algebra([self.label(absurd)])}."]

    def conclude(self, goals: Sequence[Known], facts: Sequence[Known]) -> list[str]:
        tactics = []
        for place, goal in enumerate(goals, 1):
            tactics += ["split."] * (place < len(goals)) + block(self._reached(goal, facts))
        return tactics

    def _reached(self, goal: Known, facts: Sequence[Known]) -> list[str]:
        if isinstance(goal, Disjunction):
            place = self.known_option(goal, facts)
            return [
                *["right."] * place,
                *["left."] * (place + 1 < len(goal.options)),
                *self.conclude(goal.options[place], facts),
            ]
        source, stated = self.source(goal, facts), self.theorem.propositions.get(goal)
        tactics = [f"{_by_algebra([self.label(source)] if source else [])}."]
        if isinstance(stated, Compared):
            return [*["apply apart."] * (stated.sign == "!="), *self._rewritten([stated.left, stated.right]), *tactics]
        return tactics

    def _rewritten(self, nodes: Sequence[ExportedExpression]) -> list[str]:
        """Replace each outermost part that is not arithmetic, in the goal, by the polynomial that it equals."""
        tactics, parts = [], dict.fromkeys(part for node in nodes for part in _outermost_named(node))
        # A part can also stand inside a longer one, which must be replaced while it is still whole.
        for node in sorted(parts, key=lambda part: -len(list(part.parts()))):
            operands = [
                *node.operands,
                *[ExportedExpression("-", -node.operands[0].polynomial, node.operands)] * (node.kind == "abs"),
            ]
            named, function = self.theorem.definition_of(node), {"/": "Rdiv", "min": "Rmin"}.get(node.kind, "Rmax")
            proof = ["rewrite abs_as_max."] if node.kind == "abs" else []
            if named is None:
                proof += [
                    f"transitivity ({' / '.join(f'({self._text(o.polynomial)})' for o in operands)}); [| clear; lra]."
                ]
            else:
                proof += [f"rewrite name_{self.theorem.names[named[0]]}."]
            proof += [f"apply (f_equal2 {function})."] * (len(operands) - 1)
            proof += [line for operand in operands for line in block([*self._rewritten([operand]), "clear. lra."])]
            equation = f"{self.notation.expression(node, ATOM)} = {self._text(node.polynomial)}"
            tactics += [f"assert (equal : {equation}).", *block(proof), "rewrite ?equal. clear equal."]
        return tactics

    def _fact(self, fact: Known) -> str:
        if isinstance(fact, Disjunction):
            return " \\/ ".join(" /\\ ".join(map(self._fact, option)) for option in fact.options)
        return f"{self._text(fact.polynomial.value)} {SYMBOLS[fact.sign]} 0"

    def _text(self, polynomial: fmpq_mpoly) -> str:
        return polynomial_text(polynomial, self.theorem.names)


def _outermost_named(node: ExportedExpression) -> list[ExportedExpression]:
    return [part for operand in node.operands for part in _outermost_named(operand)] if node.is_arithmetic else [node]


def _by_algebra(proofs: Sequence[str]) -> str:
    return "".join(f"generalize {proof}; " for proof in proofs) + "clear; lra"


def _nested(patterns: Sequence[str], separator: str) -> str:
    return patterns[0] if len(patterns) == 1 else f"[{patterns[0]}{separator}{_nested(patterns[1:], separator)}]"
