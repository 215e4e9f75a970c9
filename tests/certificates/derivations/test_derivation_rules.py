"""Each rule must refuse what does not follow. These are files, so nothing in the Python layer protects the kernel."""
# ruff: noqa: E501

import numpy as np
import pytest

from certificates import dumps, loads, verify
from certificates.derivations import algebra
from sosproofs import certify_moments, prove
from sosproofs.derivations import assume, lift, variable
from sosproofs.lemmas import chain_on_data, marcinkiewicz_zygmund, triangle
from tests.editing import document, edited, times

A, M, N = ["symbol", "variable", "a"], ["symbol", "constant", "M"], ["symbol", "count", "n"]
X, Y, G = ["symbol", "random", "x"], ["symbol", "random", "y"], ["symbol", "normal", "g"]
VP, SIGN = ["symbol", "projection", "vp"], ["pick", ["-1", "1"], ["index", "J", ["1/2", "1/2"]]]


def rel(left, sign, right):
    return {"left": left, "sign": sign, "right": right}


def mean(*factors):
    return ["E", ["*", list(factors)]]


def step(claim, degree, rule, *premises, **arguments):
    return {"claim": claim, "degree": degree, "by": {"rule": rule, **arguments}, "premises": list(premises)}


def assumed(relation, degree=1):
    return step(relation, degree, "assume", relation=relation)


def by_algebra(relation, degree):
    return step(relation, degree, "combine", weights=[])


def derivation(*steps, given=None):
    if given is None:
        given = [s["claim"] for s in steps if s["by"]["rule"] == "assume"]
    claim = {"kind": "derivation", "given": given, "conclusion": steps[-1]["claim"], "degree": 1000}
    return {"format": "sosproofs-certificate", "version": 1, "claim": claim, "proof": {"steps": list(steps)}}


def substituted(premise, degree, symbol, term):
    return derivation(
        by_algebra(premise, degree), step(rel("0", "<=", "0"), 0, "substitute", 0, values=[[symbol, term]])
    )


POSITIVE, PULLED_OUT = rel("0", "<=", A), rel(mean(A, X), "==", ["*", [A, mean(X)]])
SECOND_MOMENT = rel(["E", ["^", ["total", Y, N], 2]], "==", ["*", [N, mean(Y, Y)]])
EXPANDED = step(SECOND_MOMENT, 2, "expand", 0, term=Y, count=N, power=2)
WIDE = ["+", [["symbol", "variable", f"a{i}"] for i in range(2000)]]
LONG = [f"1/{10**3999 + i}" for i in (1, 2, 3)]
REFUSED = {
    "negative weight": ("positive number", derivation(assumed(POSITIVE), step(rel(A, "<=", "0"), 1, "combine", 0, weights=["-1"]))),
    "symbolic weight": ("positive number", derivation(assumed(POSITIVE), step(rel("0", "<=", ["*", [M, A]]), 1, "combine", 0, weights=[M]))),
    "zero weight": ("positive number", derivation(assumed(rel("0", "<", A)), step(rel("0", "<", "0"), 1, "combine", 0, weights=["0"]))),
    "missing weight": ("one weight", derivation(assumed(POSITIVE), step(POSITIVE, 1, "combine", 0, weights=[]))),
    "weak to strict": ("not what the rule", derivation(assumed(POSITIVE), step(rel("0", "<", A), 1, "combine", 0, weights=["1"]))),
    "weak to equal": ("not what the rule", derivation(assumed(POSITIVE), step(rel("0", "==", A), 1, "combine", 0, weights=["1"]))),
    "turned round": ("not what the rule", derivation(assumed(POSITIVE), step(rel(A, "<=", "0"), 1, "combine", 0, weights=["1"]))),
    "product of sides": ("not what the rule", derivation(assumed(rel(A, "<=", "1")), step(rel(["^", A, 2], "<=", "1"), 2, "product", 0, 0))),
    "strict product": ("not what the rule", derivation(assumed(POSITIVE), assumed(rel("0", "<", M), 0), step(rel("0", "<", ["*", [A, M]]), 1, "product", 0, 1))),
    "one factor": ("takes 2", derivation(assumed(POSITIVE), step(POSITIVE, 1, "product", 0))),
    "hidden hypothesis": ("not given", derivation(assumed(POSITIVE), given=[])),
    "understated degree": ("degree is 1", derivation(assumed(POSITIVE, 0))),
    "mean of a product": ("not what the rule", derivation(by_algebra(rel(mean(X, Y), "==", ["*", [mean(X), mean(Y)]]), 2))),
    "same copy twice": ("not what the rule", derivation(by_algebra(rel(mean(["copy", X, 1], ["copy", Y, 1]), "==", ["*", [mean(X), mean(Y)]]), 2))),
    "copy within a total": ("not what the rule", derivation(by_algebra(rel(mean(["copy", X, 1], ["total", X, N]), "==", ["*", [N, mean(X), mean(X)]]), 2))),
    "copy is not the draw": ("not what the rule", derivation(by_algebra(rel(["copy", X, 1], "==", X), 1))),
    "dropped E": ("not what the rule", derivation(assumed(rel("0", "<=", ["E", X])), step(rel("0", "<=", X), 1, "expectation", 0))),
    "random out of E": ("fixed number", substituted(PULLED_OUT, 2, A, X)),
    "random beside random": ("fixed number", substituted(rel(["*", [A, X]], "==", ["*", [X, A]]), 2, A, X)),
    "normal for independent": ("independent", substituted(rel(mean(X, G), "==", "0"), 1, X, G)),
    "pick for independent": ("independent", substituted(rel(mean(X, SIGN), "==", "0"), 1, X, SIGN)),
    "copy for a draw": ("one draw", substituted(PULLED_OUT, 2, X, ["copy", X, 1])),
    "normal replaced": ("fixed law", substituted(rel(mean(G, G), "==", "1"), 0, G, "0")),
    "projection replaced": ("fixed law", substituted(rel(VP, "==", VP), 1, VP, "0")),
    "variable for constant": ("degree 0", substituted(rel(M, "==", M), 0, M, A)),
    **{f"count {n}": ("positive whole", substituted(rel(N, "==", N), 0, N, n)) for n in ("0", "-1", "3/2", M)},
    "replaced twice": ("twice", derivation(assumed(POSITIVE), step(POSITIVE, 1, "substitute", 0, values=[[A, A], [A, "1"]]))),
    "real as whole": ("positive whole", derivation(step(POSITIVE, 1, "whole", count=A, factors=1))),
    "negative factors": ("must number", derivation(step(POSITIVE, 1, "whole", count=N, factors=-1))),
    "uncentred": ("centred", derivation(assumed(rel(mean(Y), "==", "1")), EXPANDED)),
    "half centred": ("centred", derivation(assumed(rel(mean(Y), "<=", "0")), EXPANDED)),
    "another centred": ("centred", derivation(assumed(rel(mean(X), "==", "0")), EXPANDED)),
    "high power": ("from 2 to", derivation(assumed(POSITIVE), step(POSITIVE, 1, "expand", 0, term=Y, count=N, power=10**9))),
    "wrong lemma": ("does not prove", derivation(assumed(POSITIVE), by_algebra(rel("0", "<=", "0"), 0), step(POSITIVE, 1, "discharge", 0, 1, hypothesis=POSITIVE), given=[])),
    "circular lemma": ("not given", derivation(assumed(POSITIVE), step(POSITIVE, 1, "discharge", 0, 0, hypothesis=POSITIVE), given=[])),
    "absent hypothesis": ("no such", derivation(assumed(POSITIVE), step(POSITIVE, 1, "discharge", 0, 0, hypothesis=rel(A, "<=", A)))),
    "random E": ("named E", derivation(assumed(rel(["copy", ["symbol", "random", "E"], 1], "==", "0")))),
    "blank letter": ("cannot name", derivation(assumed(rel(["symbol", "variable", "a\u1160"], "<=", A)))),
    "projection without a table": ("no table", derivation(by_algebra(rel(VP, "==", VP), 1))),
    "one name for two": ("same name", derivation(assumed(rel(A, "<=", ["symbol", "random", "a"])))),
    "formula as a name": ("cannot name", derivation(assumed(rel(["symbol", "variable", "0 <= 1, and x"], "<=", "0")))),
    "negative exponent": ("exponent", derivation(assumed(rel(["^", A, -1], "<=", "0")))),
    "high exponent": ("exponent", derivation(assumed(rel(["^", "1", 1025], "<=", "0"), 0))),
    "many factors": ("must number", derivation(step(POSITIVE, 1, "whole", count=N, factors=33))),
    "low power": ("from 2 to", derivation(assumed(rel(mean(Y), "==", "0")), step(rel("1", "==", "1"), 0, "expand", 0, term=Y, count=N, power=0))),
    "second projection": ("must be 'vp'", derivation(assumed(rel(["symbol", "projection", "wp"], "<=", "0")))),
    "many parts": ("100,000 parts", derivation(assumed(rel(["+", ["1"] * 100_000], "<=", "0"), 0))),
    "long probabilities": ("common denominator", derivation(assumed(rel(["pick", ["0"] * 3, ["index", "J", LONG]], "<=", "0")))),
    "long sum": ("A coefficient has", derivation(by_algebra(rel(["+", LONG], "==", "0"), 0))),
    "copy zero": ("Copies run", derivation(assumed(rel(["copy", X, 0], "<=", "0")))),
    "copy of a copy": ("one draw", derivation(assumed(rel(["total", ["copy", X, 1], N], "<=", "0")))),
    "real total": ("positive whole", derivation(assumed(rel(["total", X, M], "<=", "0")))),
    "signed probability": ("positive", derivation(assumed(rel(["pick", ["0", "1"], ["index", "J", ["2", "-1"]]], "<=", "0")))),
    "short probability": ("add up", derivation(assumed(rel(["pick", ["0"], ["index", "J", ["1/2"]]], "<=", "0")))),
    "short pick": ("one term", derivation(assumed(rel(["pick", ["0"], SIGN[2]], "<=", "0")))),
    "random pick": ("not be random", derivation(assumed(rel(["pick", [X, "1"], SIGN[2]], "<=", "0")))),
    "extra argument": ("malformed", derivation(assumed(rel(["E", X, "given y"], "<=", "0")))),
    "wide expansion": ("pairs of terms", derivation(by_algebra(rel(["^", WIDE, 1000], "==", "0"), 1000))),
    "tower of numbers": ("more work than the limit", derivation(by_algebra(rel(["^", ["^", ["^", "9", 1000], 1000], 1000], "==", "0"), 0))),
    "tower of symbols": ("factors", derivation(by_algebra(rel(["^", ["^", A, 1000], 1000], "==", "0"), 0))),
    "wide substitution": ("limit", substituted(rel(["+", [A] * 9000], "==", ["+", [A] * 9000]), 1, A, WIDE)),
}  # fmt: skip


@pytest.mark.parametrize("name", REFUSED)
def test_a_step_that_does_not_follow_is_refused(name):
    reason, certificate = REFUSED[name]
    outcome = verify(certificate)
    assert not outcome.valid
    assert reason in outcome.reason


def power(term, exponent):
    return ["^", term, exponent]


def at_degree_six(relation):
    """Steps 0 and 1: a true equation, by way of a hypothesis of degree 6."""
    sixth = power(["symbol", "variable", "b"], 6)
    return assumed(rel(sixth, "==", sixth), 6), step(relation, 6, "combine", 0, weights=["1"])


TRUE, CENTRED_Y = rel("0", "==", "0"), ["+", [Y, ["*", ["-1", ["E", Y]]]]]
DEGREES = {
    "a weight adds its own": (8, [*at_degree_six(TRUE)], (TRUE, "combine", 1), {"weights": [power(A, 2)]}),
    "a product adds": (12, [*at_degree_six(TRUE)], (rel("0", "<=", "0"), "product", 1, 1), {}),
    "a substitution multiplies": (18, [*at_degree_six(rel(A, "==", A))], (TRUE, "substitute", 1), {"values": [[A, power(A, 3)]]}),
    "an expansion adds the excess": (
        7,
        [*at_degree_six(rel(["E", CENTRED_Y], "==", "0"))],
        (rel(["E", power(["total", CENTRED_Y, "1"], 2)], "==", ["E", power(CENTRED_Y, 2)]), "expand", 1),
        {"term": CENTRED_Y, "count": "1", "power": 2},
    ),
    "a discharge scales": (
        12,
        [*at_degree_six(rel(A, "==", A)), assumed(rel(A, "==", A)), step(TRUE, 2, "combine", 2, weights=[A])],
        (TRUE, "discharge", 3, 1),
        {"hypothesis": rel(A, "==", A)},
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", DEGREES)
def test_each_rule_counts_its_degree_as_specified(name):
    degree, before, (claim, *rule), arguments = DEGREES[name]
    assert verify(derivation(*before, step(claim, degree, *rule, **arguments))).reason == ""
    assert f"degree is {degree}" in verify(derivation(*before, step(claim, degree - 1, *rule, **arguments))).reason


def test_only_a_step_without_hypotheses_falls_to_the_degree_of_its_claim():
    sixth, fallen = rel(power(A, 6), "==", power(A, 6)), step(rel(A, "==", A), 1, "combine", 0, weights=["1"])
    assert verify(derivation(by_algebra(sixth, 6), fallen)).reason == ""
    assert "degree is 6" in verify(derivation(assumed(sixth, 6), fallen)).reason


def test_a_term_with_coefficient_zero_does_not_make_a_hypothesis_look_costly():
    padded = rel(["+", [A, ["*", ["0", power(A, 200)]]]], "==", A)
    before = [*at_degree_six(rel(A, "==", A)), assumed(padded, 200)]
    for degree, valid in ((200, False), (1200, True)):
        certificate = derivation(*before, step(padded, degree, "discharge", 2, 1, hypothesis=padded))
        certificate["claim"]["degree"] = degree
        assert verify(certificate).valid == valid


def test_no_degree_is_claimed_after_a_hypothesis_of_degree_zero_is_proved_at_a_higher_one():
    # The hypothesis is used twice, so the proof has degree 12 while the steps count up to 6.
    twice = step(rel("0", "<=", "0"), 0, "product", 2, 2)
    steps = [*at_degree_six(TRUE), assumed(TRUE, 0), twice, step(twice["claim"], 6, "discharge", 3, 1, hypothesis=TRUE)]
    outcome = verify(derivation(*steps))
    assert outcome.valid
    assert "No bound on the degree" in outcome.statement
    assert "degree at most" in verify(derivation(*steps[:-1])).statement


@pytest.mark.parametrize(("claim", "plain"), [("x^4*y^2 + x^2*y^4 + 1 >= 3*x^2*y^2", False), ("x^2 + 1 > x", True)])
def test_a_degree_is_claimed_only_for_polynomial_steps_with_no_multiplier(claim, plain):
    proof = lift(prove(claim))
    for statement in (str(2 * proof), verify((2 * proof).certificate).statement):
        assert ("degree at most" in statement) == plain


def test_the_moment_steps_of_one_file_are_limited(monkeypatch):
    signs = [[-1.0], [1.0]]
    certificate = chain_on_data([certify_moments(signs, 2).certificate], 100, signs).certificate
    monkeypatch.setattr("certificates.derivations.claims.MAX_MOMENT_STEPS", 0)
    assert "moment steps" in verify(certificate, signs).reason


def test_polynomial_steps_are_paid_for_from_the_derivation_s_budget(monkeypatch):
    certificate = triangle(2).certificate
    monkeypatch.setattr("certificates.polynomials.arithmetic.CALL_WORK", 10**9)
    assert "more work than the limit" in verify(certificate).reason
    assert verify(certificate, budget=1000).valid


def test_a_derivation_written_by_hand_is_accepted_and_shows_its_hypothesis():
    outcome = verify(derivation(assumed(rel(["E", Y], "==", "0")), EXPANDED))
    assert outcome.valid
    assert "every positive integer n" in outcome.statement
    assert "if E[y] == 0\n  then E[(y[1] + ... + y[n])^2] == n*E[y*y]" in outcome.statement


def test_a_hypothesis_about_a_random_term_is_said_to_hold_almost_surely():
    steps = assumed(rel("0", "<", X)), step(rel("0", "<", ["E", X]), 1, "expectation", 0)
    outcome = verify(derivation(*steps))
    assert outcome.valid
    assert "if 0 < x almost surely" in outcome.statement


@pytest.mark.parametrize("depth", [60, 400, 3000])
def test_deep_nesting_is_refused_without_a_crash(depth):
    term = A
    for _ in range(depth):
        term = ["E", term]
    assert not verify(derivation(assumed(rel(term, "<=", "0"))))


@pytest.mark.parametrize(
    ("path", "change", "reason"),
    [
        ("proof.steps.1.premises", [1], "earlier step"),
        ("proof.steps.1.premises", [5], "earlier step"),
        ("proof.steps.1.premises", [-1], "earlier step"),
        ("proof.steps.1.premises", [], "takes 1"),
        ("proof.steps", lambda steps: steps[1:], "earlier step"),
        ("proof.steps", lambda steps: steps[:3], "not what the last step shows"),
        ("proof.steps", [], "malformed"),
        ("claim.given", [], "not given"),
        ("claim.conclusion.right.1.0", "175", "not what the last step shows"),
        ("claim.conclusion.left.1.1.2", "9", "not what the last step shows"),
        ("claim.degree", 3, "degree 4"),
    ],
)
def test_an_altered_lemma_is_refused(path, change, reason):
    outcome = verify(edited(marcinkiewicz_zygmund(4, 8).certificate, path, change))
    assert not outcome.valid
    assert reason in outcome.reason


@pytest.mark.parametrize(("old", "new"), [('"176"', '"175"'), ('"sign":"==","right":"0"', '"sign":"==","right":"1"')])
def test_a_constant_or_a_mean_altered_throughout_is_refused(old, new):
    text = dumps(marcinkiewicz_zygmund(4, 8).certificate).decode()
    assert old in text
    assert not verify(loads(text.replace(old, new)))


@pytest.mark.parametrize(
    ("path", "change"), [("proof.cases.0.0.squares.0.weight", times(2)), ("goal", 1), ("goal", -1)]
)
def test_a_polynomial_step_is_checked(path, change):
    assert verify(edited(triangle(2).certificate, f"proof.steps.0.by.{path}", change)).reason.startswith("Step 0")


POINTS = np.random.default_rng(0).exponential(size=(40, 2))


@pytest.fixture(scope="module")
def chain():
    return chain_on_data([certify_moments(POINTS, degree) for degree in (2, 4)], 8, POINTS).certificate


@pytest.mark.parametrize(
    ("path", "change"),
    [
        ("claim.bound", times("999/1000")),
        ("claim.n", 9),
        ("claim.n", 0),
        ("claim.degree", 2),
        ("claim.whiten", True),
        ("claim.points.centre", False),
        ("claim.points.transform", [["2", "0"], ["0", "2"]]),
        ("claim.data.sha256", "0" * 64),
    ],
)
def test_an_altered_chain_is_refused(chain, path, change):
    assert verify(chain, POINTS)
    assert not verify(edited(chain, path, change), POINTS)


def test_the_moment_certificates_inside_a_chain_are_checked(chain):
    place = next(i for i, s in enumerate(document(chain)["proof"]["steps"]) if s["by"]["rule"] == "moment")
    outcome = verify(edited(chain, f"proof.steps.{place}.by.claim.bound", times("1/2")), POINTS)
    assert "below what the squares prove" in outcome.reason
    assert not verify(chain, POINTS + np.eye(40, 2))


CENTRED, SCALED = rel(["E", VP], "==", "0"), rel(["E", ["^", VP, 2]], "==", "1")


@pytest.mark.parametrize(
    ("fact", "points", "whiten", "reason"),
    [
        (CENTRED, {"centre": True}, False, ""),
        (CENTRED, {"centre": False}, True, "not given"),
        (SCALED, {"centre": False}, True, ""),
        (SCALED, {"centre": True}, False, "not given"),
        (CENTRED, {"transform": [["1"]]}, False, "must have 2 rows"),
        (CENTRED, {"batches": []}, False, "no batch column"),
    ],
)
def test_only_what_a_table_s_points_meet_by_definition_may_be_assumed(chain, fact, points, whiten, reason):
    certificate = derivation(assumed(fact, 1 if fact == CENTRED else 2), given=[])
    certificate["claim"]["table"] = {"data": document(chain)["claim"]["data"], "points": points, "whiten": whiten}
    outcome = verify(certificate, POINTS)
    assert outcome.valid == (not reason)
    assert reason in outcome.reason


def test_a_sum_s_index_does_not_capture_a_symbol():
    i = ["symbol", "variable", "i"]
    outcome = verify(derivation(by_algebra(rel(["total", i, "3"], "==", ["*", ["3", i]]), 1)))
    assert "sum(i for i' = 1..3) == 3*i" in outcome.statement


def test_the_expansions_that_are_held_at_once_are_limited(monkeypatch):
    monkeypatch.setattr(algebra, "MAX_HELD", 3000)
    assert "3,000 monomials" in verify(derivation(by_algebra(rel(WIDE, "==", ["+", [WIDE]]), 1))).reason


def test_an_equation_from_two_inequalities_has_no_degree_once_it_is_multiplied_by_an_odd_term():
    # A pseudo-expectation of degree 4 may satisfy 0 <= a^3 <= 0, and still give a^3 b any value.
    a, b = variable("a"), variable("b")
    squeezed = lift(prove("a^3 = 0", "0 <= a^3 <= 0", multipliers=False))
    assumed_zero = assume(a**3 == 0)
    for proof, plain in (
        (squeezed, True),
        (squeezed * b**2, True),
        (assumed_zero * b, True),
        (squeezed * b, False),
        ((2 * squeezed) * b, False),
        ((assumed_zero * b).using(squeezed), False),
    ):
        assert ("degree at most" in verify(proof.certificate).statement) == plain
    forged = edited((squeezed * b).certificate, "claim.pseudo", True)
    assert "Only a sum-of-squares proof" in verify(forged).reason
