"""A polynomial certificate as a Rocq proof. `ring` checks each identity, with the denominators cleared."""

import re
from collections.abc import Iterable, Iterator, Sequence

from flint import fmpq, fmpq_mpoly, fmpz

from certificates.polynomials import CounterexampleClaim, PolynomialClaim, PolynomialProof, polynomial_text
from certificates.rationals import rational
from sosproofs.algebra import Condition, Problem
from sosproofs.exports.identities import Case, Summand, ZeroSum, cases_of, content, with_whole_numbers
from sosproofs.exports.rocq.syntax import block, theorem
from sosproofs.exports.stated import identifier

PRELUDE = """\
Lemma term_not_negative : forall p w b : R, 0 < p -> 0 <= w -> 0 <= p * (w * (b * b)).
Proof. intros p w b ? ?. apply Rmult_le_pos; [lra | apply Rmult_le_pos; [lra | apply Rle_0_sqr]]. Qed.

Lemma term_zero : forall p w b : R, 0 < p -> p * (w * (b * b)) = 0 -> w * b = 0.
Proof.
  intros p w b ? zero. destruct (Rmult_integral _ _ zero) as [? | rest]; [lra |].
  apply Rsqr_0_uniq. unfold Rsqr. replace (w * b * (w * b)) with (w * (w * (b * b))) by ring. rewrite rest. ring.
Qed.

Lemma sum_zero : forall a b : R, a = 0 -> b = 0 -> a + b = 0.
Proof. intros. lra. Qed."""


def polynomial_theorem(name: str, claim: PolynomialClaim, proof: PolynomialProof) -> str:
    """Write a polynomial claim and its proof as a Rocq theorem."""
    problem, names = Problem.of(claim), [identifier(variable) for variable in claim.variables]
    cases, tactics = cases_of(problem, proof), []
    for place, goal in enumerate(problem.goals, 1):
        tactics += ["split."] * (place < len(problem.goals)) + ["apply Rge_antisym."] * (goal.sign == "==")
        for _ in goal.sides:
            tactics += block([_in_hexadecimal(line) for line in _CaseWriter(next(cases), names).tactics()])
    given = [_relation(condition, names) for condition in problem.given]
    return theorem(name, names, given, _conjunction(problem.goals, names), tactics)


def counterexample_theorem(name: str, claim: CounterexampleClaim) -> str:
    """Write a theorem that negates the implication, by evaluating it at the point."""
    problem, names = Problem.of(claim), [identifier(variable) for variable in claim.variables]
    parts = [*(_relation(condition, names) for condition in problem.given), _conjunction(problem.goals, names)]
    scope = f"forall {' '.join(names)} : R, " if names else ""
    arguments = [f"({rational(value)})" for value in claim.point] + ["ltac:(lra)"] * len(problem.given)
    tactics = [
        "intro false_claim.",
        f"pose proof ({' '.join(['false_claim', *arguments])}).",
        "clear false_claim. lra.",
    ]
    return theorem(name, [], [], f"~ ({scope}{' -> '.join(parts)})", tactics)


def _conjunction(conditions: Iterable[Condition], names: Sequence[str]) -> str:
    return " /\\ ".join(_relation(condition, names) for condition in conditions)


def _relation(condition: Condition, names: Sequence[str]) -> str:
    return f"{polynomial_text(condition.polynomial, names)} {condition.sign.replace('==', '=')} 0"


class _CaseWriter:
    """In the script, each fact and each base is divided by its content, and the weights make up for it."""

    def __init__(self, case: Case, names: Sequence[str]) -> None:
        self.case, self.names = case, names

    def tactics(self) -> Iterator[str]:
        yield f"apply {'Rnot_le_gt' if self.case.goal.sign == '>' else 'Rnot_lt_ge'}. intro failure."
        for number in range(self.case.failure + 1):
            source = f"given_{number}" if number < self.case.failure else "failure"
            yield f"assert (fact_{number} : {self._fact(number)}) by (clear - {source}; lra)."
        for zero_sum in self.case.sums:
            yield from self._identity(zero_sum)

    def _identity(self, zero_sum: ZeroSum) -> Iterator[str]:
        """Non-negative terms add up to zero. So each is zero, which is absurd or gives a fact for later."""
        if not (summands := zero_sum.summands):
            return
        weights, cofactors = with_whole_numbers(self.case, zero_sum)
        for summand, weight in zip(summands, weights, strict=True):
            yield from self._term(summand, weight)
        terms = [f"term_{summand.gives}" for summand in summands]
        multiples = [f"{self._whole(self.case.facts[n].polynomial)} * {self._text(-c)}" for n, c in cofactors]
        yield f"assert (sum_{summands[0].gives} : {' + '.join(terms)} = 0)."
        vanishing = _nested("sum_zero", [f"(Rmult_eq_0_compat_r _ _ fact_{fact})" for fact, _ in cofactors], "eq_refl")
        yield from block(
            [
                f"transitivity ({_chained(multiples, '+', '0')}).",
                f"- cbv delta [{' '.join(terms)}]. ring.",
                f"- exact {vanishing}.",
            ]
        )
        known = " ".join([f"sum_{summands[0].gives}", *(f"sign_{summand.gives}" for summand in summands)])
        absurd = next((summand for summand in summands if summand.positive), None)
        for number in [absurd.gives] if absurd else [s.gives for s in summands if s.gives in self.case.facts]:
            yield f"assert (zero_{number} : term_{number} = 0) by (clear - {known}; lra)."
            yield f"apply (term_zero _ _ _ positive_{number}) in zero_{number}."
            by_algebra = f"clear - zero_{number}; lra"
            yield f"{by_algebra}." if absurd else f"assert (fact_{number} : {self._fact(number)}) by ({by_algebra})."

    def _term(self, summand: Summand, weight: fmpq) -> Iterator[str]:
        number, base = summand.gives, self._whole(summand.base)
        strict, weak = (
            [self._whole(self.case.facts[n].polynomial) for n in ns] for ns in (summand.strict, summand.weak)
        )
        positive = _chained(strict, "*", str(weight))
        proof = _nested("Rmult_lt_0_compat", [f"fact_{n}" for n in summand.strict], f"(IZR_lt 0 {weight} eq_refl)")
        yield f"assert (positive_{number} : 0 < {positive}) by exact {proof}."
        yield f"pose (term_{number} := {positive} * ({_chained(weak, '*', '1')} * ({base} * {base})))."
        proof = _nested("Rmult_le_pos", [f"fact_{n}" for n in summand.weak], "Rle_0_1")
        proof = f"(term_not_negative _ _ _ positive_{number} {proof})"
        yield f"assert (sign_{number} : 0 <= term_{number}) by exact {proof}."

    def _fact(self, number: int) -> str:
        fact = self.case.facts[number]
        return {">=": "0 <= {}", ">": "0 < {}", "==": "{} = 0"}[fact.sign].format(self._whole(fact.polynomial))

    def _whole(self, polynomial: fmpq_mpoly) -> str:
        return self._text(polynomial / content(polynomial))

    def _text(self, polynomial: fmpq_mpoly) -> str:
        return f"({polynomial_text(polynomial, self.names)})"


def _in_hexadecimal(tactic: str) -> str:
    """Rocq reads long decimal numbers so slowly that they would take half of its time."""
    return re.sub(r"\b[0-9]{20,}", lambda found: f"0x{int(fmpz(found[0])):x}", tactic)


def _chained(items: Sequence[str], operator: str, last: str) -> str:
    return "".join(f"({item} {operator} " for item in items) + last + ")" * len(items)


def _nested(lemma: str, proofs: Sequence[str], last: str) -> str:
    return "".join(f"({lemma} _ _ {proof} " for proof in proofs) + last + ")" * len(proofs)
