"""The rule for stated claims: apply polynomial lemmas to the translated facts, case by case, until the goals follow."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import groupby

from certificates.errors import located, require
from certificates.expressions.syntax import MAX_DEPTH, StatedClaim, domain_of
from certificates.expressions.translation import Disjunction, Inequality, Known, Translation
from certificates.expressions.wording import claim_text
from certificates.polynomials import Arithmetic, PolynomialClaim, PolynomialProof, Relation, Sized, Terms
from certificates.polynomials.rule import POLYNOMIAL
from certificates.schema import Record, Rule


class ExpressionClaim(StatedClaim, frozen=True, tag="expression", omit_defaults=True):
    """The stated claim is true. If it is `vacuous`, that is because there is no point for it to speak of."""

    vacuous: bool = False


class PolynomialLemma(Record, frozen=True):
    """A polynomial certificate, in variables of its own."""

    claim: PolynomialClaim
    proof: PolynomialProof


class Apply(Record, frozen=True, tag_field="step", tag="apply"):
    """Put a polynomial in place of each variable of a lemma. If its hypotheses are then known, so are its goals."""

    lemma: int
    values: tuple[Terms, ...]


class Show(Record, frozen=True, tag_field="step", tag="show"):
    """Prove one relation by steps of its own, which may split into cases, and keep only that relation."""

    relation: Relation
    steps: tuple["Apply | Show | Split | Cases", ...]


class Split(Record, frozen=True, tag_field="step", tag="split"):
    """Finish the proof twice: knowing ``polynomial >= 0``, and knowing ``-polynomial > 0``."""

    polynomial: Terms
    nonnegative: tuple["Apply | Show | Split | Cases", ...]
    negative: tuple["Apply | Show | Split | Cases", ...]


class Cases(Record, frozen=True, tag_field="step", tag="cases"):
    """Finish the proof once for each option of a known disjunction. They are numbered from 0 as they became known."""

    disjunction: int
    branches: tuple[tuple["Apply | Show | Split | Cases", ...], ...]


ProofStep = Apply | Show | Split | Cases


class ExpressionProof(Record, frozen=True):
    """Polynomial lemmas, and the steps that lead from the translated facts to the goals."""

    lemmas: tuple[PolynomialLemma, ...]
    steps: tuple[ProofStep, ...]


@dataclass(frozen=True)
class Applied:
    """A checked `Apply`. Each premise is the known fact that gives a hypothesis, or None if that is a true constant."""

    lemma: int
    values: Sequence[Sized]
    premises: Sequence[Inequality | None]
    conclusions: Sequence[Inequality]


@dataclass(frozen=True)
class Argument:
    """Checked steps that start by supposing `assumed`, and reach `goals`.

    A step that is itself an argument is a `Show`, whose one goal is known afterwards. The steps end in one of three
    ways: in `branches`, which are the options of `disjunction` or else the two sides of a `Split`; in an `absurd`
    fact, which is a false relation on a constant; or with the goals among the known facts.
    """

    assumed: Sequence[Known]
    goals: Sequence[Known]
    steps: Sequence["Applied | Argument"]
    branches: Sequence["Argument"] = ()
    disjunction: Disjunction | None = None
    absurd: Inequality | None = None


def check(claim: ExpressionClaim, proof: ExpressionProof, data: object = None) -> None:
    """Check each lemma by the polynomial rule, and then follow the steps."""
    for number, lemma in enumerate(proof.lemmas):
        with located(f"Lemma {number}"):
            POLYNOMIAL.check(lemma.claim, lemma.proof, None)
    argument = replay(Translation(claim), proof)
    require(not claim.vacuous or is_contradiction(argument), "A case ends in no contradiction, so it is not vacuous.")


def is_contradiction(argument: Argument) -> bool:
    """Return whether every case of an argument ends in a false fact."""
    return all(map(is_contradiction, argument.branches)) if argument.branches else argument.absurd is not None


def replay(translation: Translation, proof: ExpressionProof) -> Argument:
    """Follow the steps, taking the lemmas as true, and return them with every fact that they use and give."""
    budget = translation.budget

    def follow(
        before: Sequence[Known],
        assumed: Sequence[Known],
        goals: Sequence[Known],
        steps: Sequence[ProofStep],
        depth: int,
    ) -> Argument:
        require(depth <= MAX_DEPTH, f"The cases are nested past the limit of {MAX_DEPTH} levels.")
        facts, done = [*before, *assumed], list[Applied | Argument]()
        budget.spend(len(facts), 1)
        for place, step in enumerate(steps, 1):
            if isinstance(step, Apply):
                done.append(applied := _apply(step, proof.lemmas, facts, budget))
                facts += applied.conclusions
            elif isinstance(step, Show):
                shown = Inequality(budget.read(step.relation.polynomial), step.relation.sign)
                done.append(follow(facts, (), [shown], step.steps, depth + 1))
                facts.append(shown)
            else:
                require(place == len(steps), "A step follows a split into cases.")
                disjunction, cases = _cases(step, facts, budget)
                branches = [follow(facts, option, goals, branch, depth + 1) for option, branch in cases]
                return Argument(assumed, goals, done, branches, disjunction)
        absurd = next((fact for fact in facts if isinstance(fact, Inequality) and truth_of(fact) is False), None)
        require(absurd or all(is_known(goal, facts, budget) for goal in goals), "The steps do not reach the goal.")
        return Argument(assumed, goals, done, absurd=absurd)

    return follow((), translation.facts, translation.goals, proof.steps, 0)


def _cases(
    step: Split | Cases, facts: Sequence[Known], budget: Arithmetic
) -> tuple[Disjunction | None, list[tuple[Sequence[Known], Sequence[ProofStep]]]]:
    if isinstance(step, Split):
        value = budget.read(step.polynomial)
        return None, [([Inequality(value, ">=")], step.nonnegative), ([Inequality(-value, ">")], step.negative)]
    disjunctions = [fact for fact in facts if isinstance(fact, Disjunction)]
    require(0 <= step.disjunction < len(disjunctions), "A step refers to a disjunction that does not exist.")
    disjunction = disjunctions[step.disjunction]
    require(len(step.branches) == len(disjunction.options), "There must be one branch for each option.")
    return disjunction, list(zip(disjunction.options, step.branches, strict=True))


def _apply(step: Apply, lemmas: Sequence[PolynomialLemma], facts: Sequence[Known], budget: Arithmetic) -> Applied:
    require(0 <= step.lemma < len(lemmas), "A step refers to a lemma that does not exist.")
    claim, values = lemmas[step.lemma].claim, [budget.read(value) for value in step.values]
    require(len(values) == len(claim.variables), "There must be one value for each variable of a lemma.")
    given, goals = (
        [Inequality(_substituted(r.polynomial, values, budget), r.sign) for r in relations]
        for relations in (claim.given, claim.goals)
    )
    premises = [source_of(hypothesis, facts, budget) for hypothesis in given]
    is_met = all(premise or truth_of(hypothesis) for premise, hypothesis in zip(premises, given, strict=True))
    require(is_met, f"A hypothesis of lemma {step.lemma} is not known where the lemma is applied.")
    return Applied(step.lemma, values, premises, goals)


def _substituted(terms: Terms, values: Sequence[Sized], budget: Arithmetic) -> Sized:
    """Evaluate a lemma's polynomial at polynomials, by Horner's rule in one variable after another."""
    rows = [(exponents, budget.constant(text)) for text, exponents in sorted(terms, key=lambda t: t[1], reverse=True)]
    for value in reversed(values):
        merged = []
        for rest, group in groupby(rows, key=lambda row: row[0][:-1]):
            parts = [(exponents[-1], part) for exponents, part in group]
            total = None
            for (power, part), (lower, _) in zip(parts, [*parts[1:], (0, None)], strict=True):
                total = part if total is None else budget.add(total, part)
                total = reduce(budget.multiply, [value] * (power - lower), total)
            merged += [] if total is None else [(rest, total)]
        budget.spend(len(rows) * len(values), 1)
        rows = merged
    return rows[0][1] if rows else budget.constant("0")


def truth_of(fact: Inequality) -> bool | None:
    """Return whether a relation on a constant is true, or None if its polynomial is not a constant."""
    if not fact.polynomial.value.is_constant():
        return None
    value = fact.polynomial.value.leading_coefficient()
    return bool({">=": value >= 0, ">": value > 0, "==": value == 0}[fact.sign])


def source_of(wanted: Inequality, facts: Sequence[Known], budget: Arithmetic) -> Inequality | None:
    """Return a known fact on the same polynomial that gives `wanted`: any sign gives ``>=``, and otherwise its own."""
    budget.spend(len(facts) * (len(wanted.polynomial.value) + 10), 1)
    usable = (f for f in facts if isinstance(f, Inequality) and wanted.sign in (f.sign, ">="))
    return next((fact for fact in usable if fact.polynomial.value == wanted.polynomial.value), None)


def is_known(goal: Known, facts: Sequence[Known], budget: Arithmetic) -> bool:
    """Return whether a goal is a known fact or a true constant, or has an option all of whose parts are known."""
    if isinstance(goal, Disjunction):
        return any(all(is_known(part, facts, budget) for part in option) for option in goal.options)
    return bool(truth_of(goal) or source_of(goal, facts, budget))


def describe(claim: ExpressionClaim) -> str:
    """Return the claim in words."""
    if not claim.vacuous:
        return f"For {claim_text(claim)}."
    defined = " and makes every expression defined" if domain_of(claim) else ""
    return f"No point meets the hypotheses{defined}, so it is vacuously true that for {claim_text(claim)}."


EXPRESSION = Rule(ExpressionClaim, ExpressionProof, check, describe)
