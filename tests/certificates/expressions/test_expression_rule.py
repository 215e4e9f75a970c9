"""The rule for stated claims, on small proofs that are written out here and then damaged."""

from pathlib import Path

import pytest
from msgspec.structs import replace

from certificates import Certificate, load, verify
from certificates.expressions import (
    Apply,
    Cases,
    Comparison,
    Disjunction,
    ExpressionClaim,
    ExpressionProof,
    Operation,
    Show,
    Split,
    Translation,
)
from certificates.polynomials import Relation, polynomial_text, ring, terms_of
from sosproofs.algebra import Condition, read_claim
from sosproofs.tactics.lemmas import Deduction, SquareTerm, comparison_of_powers
from tests.editing import edited

STORED = Path(__file__).parents[1] / "version_2"
x, q = ring(2).gens()


def outcome(claim, given, lemmas=(), steps=()):
    return verify(Certificate(read_claim(claim, given), ExpressionProof(tuple(lemmas), tuple(steps))))


def facts_of(claim):
    translation = Translation(read_claim(claim))

    def text(fact):
        if isinstance(fact, Disjunction):
            return " or ".join(text(part) for (part,) in fact.options)
        return f"{polynomial_text(fact.polynomial.value, translation.names)} {fact.sign} 0"

    return [*map(text, translation.facts), *map(text, translation.goals)]


@pytest.mark.parametrize(
    ("claim", "facts"),
    [
        ("1/x < 2", ["x*q1 - 1 == 0", "x^2 > 0", "-q1 + 2 > 0"]),
        ("sqrt(x) >= x/2", ["r1^2 - x == 0", "r1 >= 0", "x >= 0", "-1/2*x + r1 >= 0"]),
        ("cbrt(x) != 1", ["r1^3 - x == 0", "r1^2 - 2*r1 + 1 > 0"]),
        ("x^(-2/3) = 1", ["r1^3 - x == 0", "r1 >= 0", "x >= 0", "r1^2*q1 - 1 == 0", "r1^4 > 0", "q1 - 1 == 0"]),
        ("|x| > 0", ["-x + m1 >= 0", "x + m1 >= 0", "-x + m1 == 0 or x + m1 == 0", "m1 > 0"]),
        ("min(x, 1) > 0", ["x - m1 >= 0", "-m1 + 1 >= 0", "x - m1 == 0 or -m1 + 1 == 0", "m1 > 0"]),
        ("1/(q1 + 1) = 1/(1 + q1)", ["q1*q2 + q2 - 1 == 0", "q1^2 + 2*q1 + 1 > 0", "0 == 0"]),
    ],
)
def test_each_named_part_has_exactly_its_defining_facts(claim, facts):
    assert facts_of(claim) == facts


def test_an_odd_root_and_a_power_do_not_share_a_name():
    assert len(Translation(read_claim("cbrt(x) = x^(1/3)")).definitions) == 2


def test_the_statement_gives_every_condition():
    assert outcome("0 * sqrt(x - 1)/y + z^(-1/2) * 0 = 0", "x < 9").statement == (
        "For all real x, y, z with x < 9, where every expression is defined (x - 1 >= 0 and y != 0 and z > 0): "
        "0*sqrt(x - 1)/y + z^(-1/2)*0 == 0."
    )


# If x > 0 and q x = 1, then q > 0.
RECIPROCAL = Deduction(
    Condition(q, ">"), [SquareTerm()], [(Condition(q * x - 1, "=="), x**0)], SquareTerm([Condition(x, ">")])
).lemma("xq")[0]
APPLY = Apply(0, (terms_of(x), terms_of(q)))
POSITIVE = Relation(terms_of(q), ">")
# If -x >= 0 and x > 0, then -1 >= 0.
CLASH = Deduction(
    Condition(x * 0 - 1, ">="), [SquareTerm([Condition(-x, ">=")]), SquareTerm([Condition(x, ">")])], (), None
).lemma("xq")[0]
ABSURD = Apply(1, (terms_of(x),))


@pytest.mark.parametrize(
    ("claim", "given", "steps"),
    [
        ("1/x > 0", "x > 0", [APPLY]),
        ("1/x >= 0", "x > 0", [Show(POSITIVE, (APPLY,))]),
        ("1/x > 0 or x <= 0", (), [Split(terms_of(-x), (), (APPLY,))]),
        ("1/x > 0", "x > 0 or (x > 0 and x > 1)", [Cases(0, ((APPLY,), (APPLY,)))]),
        ("1/x > 7", "x > 0, x <= 0", [ABSURD]),
    ],
)
def test_a_sound_proof_is_accepted(claim, given, steps):
    assert outcome(claim, given, [RECIPROCAL, CLASH], steps).reason == ""


@pytest.mark.parametrize(
    ("claim", "given", "steps", "reason"),
    [
        ("1/x > 0", (), [APPLY], "hypothesis of lemma 0 is not known"),
        ("1/x > 0", "x >= 0", [APPLY], "hypothesis of lemma 0 is not known"),
        ("1/x > 0", "x = 0", [APPLY], "hypothesis of lemma 0 is not known"),
        ("1/x > 0", "x > 0 or x < 0", [APPLY], "hypothesis of lemma 0 is not known"),
        ("2/x > 0", "x > 0", [APPLY], "hypothesis of lemma 0 is not known"),
        ("1/x > 1", "x > 0", [APPLY], "do not reach the goal"),
        ("1/x = 0", "x > 0", [APPLY], "do not reach the goal"),
        ("1/x > 0, x > 1", "x > 0", [APPLY], "do not reach the goal"),
        ("(1/x > 0 and x > 1) or x < 0", "x > 0", [APPLY], "do not reach the goal"),
        ("1/x > 0", "x > 0", [Show(POSITIVE, ())], "do not reach the goal"),
        ("1/x > 0", "x > 0", [Show(Relation(terms_of(x), ">"), (APPLY,))], "do not reach the goal"),
        ("1/x > 0", (), [Split(terms_of(-x), (), (APPLY,))], "do not reach the goal"),
        ("1/x > 0 or x < 0", (), [Split(terms_of(-x), (), (APPLY,))], "do not reach the goal"),
        ("1/x > 0", "x > 0", [Split(terms_of(x), (APPLY,), (APPLY,)), APPLY], "follows a split"),
        ("1/x > 0", "x > 0 or x < 0", [Cases(0, ((APPLY,),))], "one branch for each option"),
        ("1/x > 0", "x > 0 or x < 0", [Cases(0, ((APPLY,), (APPLY,)))], "is not known"),
        ("1/x > 0", "x > 0", [Cases(0, ((APPLY,), (APPLY,)))], "disjunction that does not exist"),
        ("1/x > 0", "x > 0 or x > 0", [Cases(-1, ((APPLY,), (APPLY,)))], "disjunction that does not exist"),
        ("1/x > 0", "x > 0", [replace(APPLY, lemma=-2)], "lemma that does not exist"),
        ("1/x > 0", "x > 0", [replace(APPLY, values=APPLY.values[:1])], "one value for each variable"),
        ("1/x > 7", "x > 0", [ABSURD], "hypothesis of lemma 1 is not known"),
    ],
)
def test_an_unsound_proof_is_rejected(claim, given, steps, reason):
    assert reason in outcome(claim, given, [RECIPROCAL, CLASH], steps).reason


def test_an_odd_root_is_not_known_to_be_nonnegative():
    lemmas, steps = [comparison_of_powers(2, ">=")], [Apply(0, (terms_of(q), terms_of(x)))]
    assert outcome("x^(1/3) >= x", "(x^(1/3))^2 >= x^2", lemmas, steps).valid
    assert "is not known" in outcome("cbrt(x) >= x", "cbrt(x)^2 >= x^2", lemmas, steps).reason


@pytest.mark.parametrize(
    ("path", "value", "reason"),
    [
        ("claim.goals.0.right", "8/5", "is not known|do not reach"),
        ("claim.goals.0.sign", ">", "do not reach"),
        ("claim.given.0.sign", "<", "is not known"),
        ("proof.lemmas.1.proof.cases.0.0.squares.0.weight", "9", "Lemma 1: The two sides"),
    ],
)
def test_a_stored_proof_does_not_survive_an_edit(path, value, reason):
    found = verify(edited(load(STORED / "expression-fractions.json"), path, value))
    assert any(part in found.reason for part in reason.split("|"))


def nested(depth):
    return "x" if not depth else Operation("-", (nested(depth - 1),))


@pytest.mark.parametrize(
    ("expression", "reason"),
    [
        ("y", "unlisted variable"),
        ("x + 1", "not a rational"),
        (Operation("/", ("x", "0")), "divides by zero"),
        (Operation("-", ("x", "x")), "cannot have 2 operands"),
        (Operation("+", ()), "cannot have 0 operands"),
        (Operation("^", ("x", "x")), "must be a rational"),
        (Operation("^", ("x", "201")), "limit of 200"),
        (Operation("root", ("x", "1/2")), "whole number from 2"),
        (Operation("root", ("x", "0")), "whole number from 2"),
        (Operation("sin", ("x",)), "malformed"),
        (nested(101), "limit of 100 levels"),
    ],
    ids=lambda value: value if isinstance(value, str) else value.op,
)
def test_a_malformed_expression_is_rejected(expression, reason):
    claim = ExpressionClaim(("x",), (), (Comparison(expression, "==", expression),))
    assert reason in verify(Certificate(claim, ExpressionProof((), ()))).reason
