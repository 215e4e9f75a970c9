"""The rules for indices, sums, arbitrary symbols and divisors must refuse what does not follow."""
# ruff: noqa: E501

import json
from pathlib import Path

import msgspec
import pytest

from certificates import dumps, load, loads, verify
from certificates.derivations import TermRelation
from sosproofs.derivations import assume, by_cauchy_schwarz, dot, index, sizes, square, sum_over, unknown
from sosproofs.lemmas import every_size
from tests.certificates.derivations.small_sizes import check_at
from tests.certificates.derivations.test_derivation_rules import A, M, N, X, assumed, by_algebra, derivation, rel, step

D, V = ["symbol", "count", "d"], ["symbol", "arbitrary", "v"]
ROW, OTHER, COLUMN = ["place", "i", N], ["place", "k", N], ["place", "j", D]


def w(*at, sort="variable", name="w"):
    return ["symbol", sort, name, list(at)]


def over(place, *factors, kind="sum"):
    return ["sum", factors[0] if len(factors) == 1 else ["*", list(factors)], place, kind]


def put(premise, claim, degree, given=None, **arguments):
    return derivation(premise, step(claim, degree, "substitute", 0, **{"values": [], **arguments}), given=given)


def model(conclusion, values, given=(), probabilities=("1",)):
    claim = {
        "kind": "finite-model",
        "given": list(given),
        "conclusion": conclusion,
        "probabilities": list(probabilities),
        "values": values,
    }
    return {"format": "sosproofs-certificate", "version": 3, "claim": claim, "proof": {}}


def with_claim(document, **changes):
    return {**document, "claim": document["claim"] | changes}


FACTORED = by_algebra(rel(over(ROW, A, w(ROW)), "==", ["*", [A, over(ROW, w(ROW))]]), 2)
BOUNDED, FOR_ALL = assumed(rel(A, "<=", w(ROW))), assumed(rel("0", "<=", ["*", [A, V, V]]), 3)
Y, CUBE = w(ROW, sort="random", name="y"), ["^", A, 3]
APART = rel(["E", ["^", over(ROW, Y, kind="independent"), 2]], "==", over(ROW, ["E", ["^", Y, 2]]))
CANCELLED = rel(["*", [M, ["1/", M]]], "==", "1")
REFUSED = {
    "a sum captures an index": ("not what the rule", put(FACTORED, rel(over(ROW, w(ROW), w(ROW)), "==", ["*", [w(ROW), over(ROW, w(ROW))]]), 2, values=[[A, w(ROW)]])),
    "a hypothesis captures an index": ("would capture", put(BOUNDED, rel(w(ROW), "<=", w(ROW)), 1, values=[[A, w(ROW)]])),
    "a hypothesis captures v": ("would capture", put(FOR_ALL, rel("0", "<=", ["^", V, 3]), 3, values=[[A, V]])),
    "a factor with the index comes out": ("not what the rule", derivation(by_algebra(rel(over(ROW, w(ROW), w(ROW)), "==", ["*", [w(ROW), over(ROW, w(ROW))]]), 2))),
    "a double sum is its diagonal": ("not what the rule", derivation(by_algebra(rel(over(ROW, over(OTHER, w(ROW, OTHER))), "==", over(ROW, w(ROW, ROW))), 1))),
    "a matrix is its transpose": ("not what the rule", derivation(by_algebra(rel(over(ROW, w(ROW, OTHER)), "==", over(ROW, w(OTHER, ROW))), 1))),
    "a sum is its mean": ("not what the rule", derivation(by_algebra(rel(over(ROW, w(ROW)), "==", over(ROW, w(ROW), kind="mean")), 1))),
    "two sizes are one": ("not what the rule", derivation(by_algebra(rel(over(ROW, "1"), "==", over(COLUMN, "1")), 0))),
    "an empty sum": ("no sum is empty", derivation(by_algebra(rel(over(["place", "i", "0"], "1", kind="mean"), "==", "1"), 0))),
    "a size that is any real": ("no sum is empty", derivation(by_algebra(rel(over(["place", "i", M], "1"), "==", M), 0))),
    "a size becomes 0": ("positive whole", put(by_algebra(rel(over(ROW, "1", kind="mean"), "==", "1"), 0), rel("0", "==", "1"), 0, values=[[N, "0"]])),
    "an index of another size": ("same size", put(BOUNDED, rel(A, "<=", A), 1, places=[[ROW, COLUMN]])),
    "an index with two sizes": ("two different sizes", derivation(assumed(rel(w(ROW), "<=", w(["place", "i", D], name="u"))))),
    "an array with two sizes": ("different lists of sizes", derivation(assumed(rel(w(ROW), "<=", w(COLUMN))))),
    "only a diagonal is replaced": ("different index", put(assumed(rel("0", "<=", w(ROW, OTHER))), rel("0", "<=", "1"), 0, values=[[w(ROW, ROW), "1"]])),
    "a hypothesis at one index": ("not given", put(BOUNDED, rel(A, "<=", w(OTHER)), 1, given=[], places=[[ROW, OTHER]])),
    "a single term without a sign": ("not what the rule", derivation(BOUNDED, step(rel(w(ROW), "<=", over(ROW, w(ROW))), 1, "single", 0, over=ROW))),
    "a copy is the draw": ("not what the rule", derivation(assumed(rel("0", "<=", X)), step(rel("0", "<=", X), 1, "copy", 0, draw=1))),
    "a divisor may be 0": ("divisor is positive", derivation(assumed(rel("0", "<=", M), 0), step(CANCELLED, 0, "divide", 0, term=M))),
    "a parameter cancels by algebra": ("not what the rule", derivation(by_algebra(CANCELLED, 0))),
    "an unknown divides": ("degree 0", derivation(assumed(rel("0", "<", ["1/", A])))),
    "terms that are not centred": ("centred", derivation(assumed(rel(["E", Y], "==", "1")), step(APART, 2, "expand", 0, term=Y, count=ROW, power=2))),
    "an independent sum is a sum": ("not what the rule", derivation(by_algebra(rel(over(ROW, Y, kind="independent"), "==", over(ROW, Y)), 1))),
    "strict, random and for all v": ("cannot be strict", derivation(assumed(rel("0", "<", ["^", ["+", [X, V]], 2]), 2))),
    "an unknown in a parameter": ("has degree 0", put(assumed(rel("0", "<=", M), 0), rel("0", "<=", A), 0, values=[[M, A]])),
    "an axiom at a cubic, forged degree": ("degree is 9", put(FOR_ALL, rel("0", "<=", ["^", A, 7]), 7, values=[[V, CUBE]])),
    "a sum, forged degree": ("degree is 1", derivation(BOUNDED, step(rel(A, "<=", over(ROW, w(ROW), kind="mean")), 0, "expectation", 0, over=ROW, kind="mean"))),
    "a claim, forged degree": ("has degree 3", with_claim(derivation(FOR_ALL), degree=2)),
    "a strict pseudo-expectation": ("strict", with_claim(derivation(assumed(rel("0", "<", A))), pseudo=True)),
    "a random pseudo-expectation": ("real unknowns", with_claim(derivation(assumed(rel("0", "<=", X))), pseudo=True)),
    "a model in which the claim holds": ("conclusion holds", model(rel(["E", X], "<=", "1"), {"x": ["1"]})),
    "a model that misses a hypothesis": ("hypothesis does not hold", model(rel(["E", X], "<=", "0"), {"x": ["3", "-1"]}, [rel("0", "<=", X)], ["1/2", "1/2"])),
    "a negative probability": ("Probabilities", model(rel("0", "<=", ["E", ["^", X, 2]]), {"x": ["0", "1"]}, probabilities=["2", "-1"])),
    "a short array": ("wrong number", model(rel(over(ROW, w(ROW)), "<=", "0"), {"n": ["2"], "w": ["1"]})),
    "a model with an empty sum": ("positive whole", model(rel("1", "<=", over(ROW, "1")), {"n": ["0"]})),
    "a model of a hypothesis for all v": ("real, whole and random", model(rel("1", "<=", "0"), {"v": ["1"]}, [rel("0", "<=", V)])),
}  # fmt: skip


@pytest.mark.parametrize("name", REFUSED)
def test_the_kernel_refuses(name):
    words, document = REFUSED[name]
    outcome = verify(loads(json.dumps(document)))
    assert not outcome
    assert words in outcome.reason


def test_a_sum_gives_up_its_index_to_a_replacement():
    wanted = rel(over(OTHER, w(ROW), w(OTHER)), "==", ["*", [w(ROW), over(ROW, w(ROW))]])
    assert verify(loads(json.dumps(put(FACTORED, wanted, 2, values=[[A, w(ROW)]]))))


def test_no_file_holds_a_place_of_the_kernel_s_own():
    with pytest.raises(ValueError, match="own place"):
        loads(json.dumps(derivation(assumed(rel(A, "<=", w(["own place", "#0", N]))))))


def test_a_sum_of_squares_has_the_degree_of_its_slack():
    (d,) = sizes("d")
    general = by_cauchy_schwarz(unknown("x", d), unknown("y", d))
    assert general.substitute(x=unknown("g") * unknown("w", d), y=unknown("w", d)).degree == 6


@pytest.mark.parametrize("name", every_size.__all__)
def test_each_lemma_holds_step_by_step_at_small_sizes(name):
    lemma = getattr(every_size, name)(*{"cauchy_schwarz": (), "hoelder": ([3, 1],)}.get(name, (2,)))
    certificate = loads(dumps(lemma.certificate))
    is_short = len(certificate.proof.steps) < 30
    check_at(certificate, on_a_line=not is_short, gaussian=2 * ("normal" in str(lemma)), n=2, d=2, m=3)


def test_the_check_at_small_sizes_notices_a_false_step():
    (d,) = sizes("d")
    j, x = index(d, "j"), unknown("x", d)
    certificate = (square(x[j]).sum(j) + assume(dot(x, x) <= 1)).certificate
    check_at(certificate, d=3)
    steps = list(certificate.proof.steps)
    steps[2] = msgspec.structs.replace(steps[2], claim=TermRelation("0", "<=", (sum_over(j, x[j]) ** 2).term))
    check_at(certificate, steps=steps, d=1)
    with pytest.raises(AssertionError, match="step 2 does not follow"):
        check_at(certificate, steps=steps, d=3)


@pytest.mark.parametrize(
    ("name", "words"),
    [("derivation-every-size", "So pE[|mu - nu|^2] <= pE[4*M/alpha]"), ("finite-model", "It fails at n = 2")],
)
def test_stored_certificates_verify(name, words):
    assert words in verify(load(Path(__file__).parents[1] / "version_3" / f"{name}.json")).statement
