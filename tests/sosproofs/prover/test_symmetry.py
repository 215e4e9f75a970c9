"""Symmetry serves proofs, bounds and programs, in more variables than a dense program could hold."""

import itertools
import math

import pytest

from sosproofs.algebra import read_problem
from sosproofs.identities.facts import Facts
from sosproofs.identities.polynomials import sparse_polynomial
from sosproofs.identities.requirement import Requirement
from sosproofs.identities.symmetry import symmetries
from sosproofs.limits import Deadline
from sosproofs.prover.search.hierarchy import Hierarchy
from sosproofs.sdp.program import ONE
from tests.sosproofs.prover.unhurried import lower_bound, prove, solve_program


def total(term, count):
    return "(" + " + ".join(term.format(i, (i + 1) % count) for i in range(count)) + ")"


def group_of(polynomial, given=()):
    problem = read_problem(f"{polynomial} >= 0", given)
    goal = {ONE: sparse_polynomial(problem.goals[0].polynomial)}
    return symmetries(Requirement.of(len(problem.variables), goal, problem.given))


@pytest.mark.parametrize(
    ("polynomial", "given", "order"),
    [
        (total("a{0}^4", 9), [], math.factorial(9)),
        (total("a{0}^4", 9), ["a0 >= 0"], math.factorial(8)),
        (total("a{0}^2 b{0}", 7), [], math.factorial(7)),
        (total("a{0} a{1}", 17), [], 34),
        (total("a{0}^2 a{1}", 17), [], 17),
        ("a^2 + 2b^2 + 3c^2", [], 1),
    ],
)
def test_the_whole_group_is_found(polynomial, given, order):
    group = group_of(polynomial, given)
    assert (len(group.elements) or math.prod(math.factorial(len(chain) + 1) for chain in group.chains)) == order


def test_one_copy_of_each_representation_is_left_of_the_quadratic_monomials():
    monomials = tuple(itertools.combinations_with_replacement(range(10), 2))
    assert [basis.shape[1] for basis in group_of(total("a{0}^4", 10)).pieces(monomials)] == [2, 2, 1]


def test_a_large_claim_with_one_swap_is_first_tried_on_cliques_that_the_swap_splits(monkeypatch):
    box = [f"1 <= a{i} <= 2" for i in range(6)]
    problem = read_problem("(a0 + a1 + 2 a2 + 3 a3 + 4 a4 + 5 a5)^6 >= 1", box)
    monkeypatch.setattr(Hierarchy, "_attempt", lambda self, ansatz, degree: ansatz)
    first = next(Hierarchy(Facts.of(problem.given, problem.goals[0], 6), Deadline(), multipliers=True).attempts())
    assert (len(first.shape.group.elements), first.shape.has_multiplier) == (2, False)


def test_a_power_mean_in_many_variables_has_a_short_proof():
    decision = prove(f"{total('a{0}', 18)}^4 <= 18^3 {total('a{0}^4', 18)}")
    assert decision.degree == 4
    assert len(decision.certificate.proof.cases[0][0].squares) < 3 * 18


def test_a_symmetric_claim_that_is_barely_false_is_refuted():
    assert prove(f"{total('a{0}', 9)}^4 <= (9^3 - 1) {total('a{0}^4', 9)}").verdict == "refuted"


def test_a_bound_and_a_program_use_the_group_too():
    assert lower_bound(f"{total('a{0}^4', 10)} - {total('a{0}', 10)}^3").bound == -27 * 10**9 // 256
    assert solve_program([f"c {total('a{0}^4', 11)} >= {total('a{0}', 11)}^4"], "c", minimise="c").objective == 11**3


def test_hoelder_with_boolean_weights_is_proved_at_its_own_degree():
    claim = f"{total('w{0} g{0}', 3)}^4 <= {total('w{0}', 3)}^3 {total('g{0}^4', 3)}"
    assert prove(claim, [f"w{i}^2 = w{i}" for i in range(3)]).degree == 8


def test_a_proof_in_steps_counts_its_degree_in_the_claims_own_variables():
    decision = prove("(a b + c d + e f)^6 - (a b + c d + e f) + 1 >= 0")
    assert (decision.certificate.kind, decision.degree) == ("expression", 12)
