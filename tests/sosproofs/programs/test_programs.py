"""Programs with unknown polynomials, matrices and products, and what is said when there are no values."""

import re
from fractions import Fraction
from functools import partial

import pytest
import sympy

import sosproofs
from certificates import InputError, verify
from sosproofs import SOSProgram
from tests.sosproofs.prover.unhurried import SECONDS, solve_program

prove_psd, minimisers = (partial(f, time_limit=SECONDS) for f in (sosproofs.prove_psd, sosproofs.minimisers))


def solved(program, **options):
    solution = program.solve(time_limit=SECONDS, **options)
    assert verify(solution.certificate).statement == solution.statement
    assert all(map(verify, solution.certificates))
    return solution


def test_an_unknown_polynomial_in_sympy_keeps_the_users_symbols():
    x, program = sympy.Symbol("x", real=True), SOSProgram()
    p = program.polynomial("p", [x], degree=3)
    program.require(sympy.Eq(p.diff(x, 2), 6 * x))
    program.require([sympy.Eq(p, 2), sympy.Eq(p.diff(x), 0)], given=sympy.Eq(x, 1))
    solution = solved(program)
    assert solution[p] == x**3 - 3 * x + 4
    assert "diff(diff(p, x), x) == 6*x" in solution.statement


def test_an_unknown_sum_of_squares_is_a_multiplier():
    program = SOSProgram()
    program.sum_of_squares("s", "x y", degree=0)
    program.require_sos("3x + 4y - b - s*(1 - x^2 - y^2)")
    program.maximise(program.number("b"))
    assert solved(program).values == {"b": -5}


def test_the_tightest_line_above_a_curve_touches_it_in_the_middle():
    program = SOSProgram()
    program.polynomial("p", "x", degree=1)
    program.require("p >= 1 - x^2", given="0 <= x <= 1")
    program.minimise("integral(p, x, 0, 1)")
    assert solved(program)["p"] == Fraction(5, 4) - sympy.Symbol("x")


def test_values_are_as_short_as_the_constraints_allow():
    values = solve_program(["a x^2 + b >= 7x", "a + b <= 100 + x^2"], "a b").values
    assert all(len(str(value).strip("0")) == 1 for value in values.values())


def test_a_matrix_that_is_no_sum_of_squares_is_proved_with_a_multiplier():
    choi = "[[x^2 + 2y^2, -x y, -x z], [-x y, y^2 + 2z^2, -y z], [-x z, -y z, z^2 + 2x^2]]"
    plain = prove_psd(choi, degree=2)
    assert (prove_psd(choi).verdict, plain.verdict, plain.status, plain.degree) == (
        "proved",
        "undecided",
        "infeasible",
        2,
    )


def test_a_matrix_claim_that_fails_by_a_hair_is_refuted():
    t = sympy.Symbol("t")
    matrix = sympy.Matrix([[2, t], [t, 3]])
    assert prove_psd(matrix, given="0 <= t <= 2.449", strict=True).verdict == "proved"
    refuted = prove_psd(matrix, given="0 <= t <= 2.4495")
    (witness,) = refuted.certificate.claim.witnesses
    assert (refuted.verdict, Fraction(witness.point[0]) ** 2 > 6) == ("refuted", True)


def test_bisection_finds_the_fastest_rate_of_decay():
    program = SOSProgram()
    program.polynomial("V", "x y", degree=2, lowest=2)
    program.require("V >= x^2 + y^2")
    program.require("diff(V, x)*(y - 3x) - diff(V, y)*5y <= -2*rate*V")
    program.maximise(program.number("rate"))
    assert solved(program, degree=2, tolerance=1e-2)["rate"] == 3


def test_bisection_can_minimise_a_number_in_a_hypothesis():
    least = solve_program([("x^2 >= 200", "x >= r")], "r", minimise="2r + 1", tolerance=1e-3, max_degree=2)
    assert 200 < least["r"] ** 2 < 200.5
    assert least.estimate == pytest.approx(2 * 200**0.5 + 1, rel=1e-3)


def test_unknowns_may_cancel_the_terms_above_the_degree_of_the_proof():
    # The mean of z along any trajectory of the Lorenz system is at most 27, which its equilibria attain.
    program = SOSProgram()
    program.polynomial("V", "x y z", degree=2, lowest=1)
    program.require("z + diff(V, x)*10*(y - x) + diff(V, y)*(28x - y - x z) + diff(V, z)*(x y - 8/3*z) <= U")
    program.minimise(program.number("U"))
    assert solved(program, degree=2)["U"] == 27
    with pytest.raises(InputError, match="A constraint has degree 4"):
        solve_program(["x^4 + c x >= 0"], "c", max_degree=2)


@pytest.mark.parametrize("explicit", [False, True])
def test_alternation_grows_a_level_set_to_the_edge_of_the_basin(explicit):
    # The origin of x' = x^3 - x attracts exactly the x with x^2 < 1.
    program = SOSProgram()
    program.polynomial("V", "x", degree=2, lowest=2)
    program.maximise(program.number("r"))
    if explicit:
        program.sum_of_squares("s", "x", degree=2)
        program.require_sos("1 - V - s*(r - x^2)")
    else:
        program.require("V <= 1", given="x^2 <= r")
    program.require("diff(V, x)*(x^3 - x) <= -x^2/100", given="V <= 1")
    assert 0.8 < solved(program, start={"V": "2x^2"}, degree=4, tolerance=3e-2)["r"] < 1


@pytest.mark.parametrize(
    "constraints",
    [
        ["a x^2 + b >= x^2 + 1", "a + b <= 1 + x^2"],
        ["a x + b > 0", "a x + b <= 0"],
        # These two meet only in a sliver that no sample hits.
        [("a + b >= 1", "x >= 1/3"), ("a + b <= 10^6*(x - 0.7312)^2 + 0.99", "x >= 0")],
    ],
)
def test_constraints_that_contradict_each_other_are_refuted_at_every_degree(constraints):
    solution = solve_program(constraints, "a b")
    assert (solution.verdict, solution.status, solution.degree) == ("refuted", "infeasible", None)
    assert "degree" not in str(solution)


def test_infeasibility_at_one_degree_says_that_it_is_about_that_degree():
    triangle = [("x y + y z + z x >= c", "x^2 = 1, y^2 = 1, z^2 = 1"), "c >= -1"]
    low = solve_program(triangle, "c", max_degree=2)
    assert (low.verdict, low.certificate.kind, bool(verify(low.certificate))) == (
        "undecided",
        "program-infeasible",
        True,
    )
    assert str(low).startswith("infeasible at degree 2: There is NO plain sum-of-squares proof of degree at most 2")
    assert solve_program(triangle, "c").values == {"c": -1}


@pytest.mark.parametrize(
    ("constraints", "objective"),
    [(["a x^2 + b >= x"], "a"), (["x^2 + 2a x + b >= 0"], "a"), ([("x^2 >= 0", "x <= a")], "a")],
    ids=["along a ray", "along a parabola", "by bisection"],
)
def test_an_unbounded_objective_is_named(constraints, objective):
    names = "a" if isinstance(constraints[0], tuple) else "a b"
    solution = solve_program(constraints, names, maximise=objective, max_degree=2)
    assert (solution.status, "unbounded" in solution.note, solution.estimate) == ("unbounded", True, None)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda p: p.require("x^2 + 3*V*W >= 0"), "The term 3*V*W multiplies V by W"),
        (lambda p: p.require("W >= 0", given="V <= 1"), "A hypothesis holds an unknown: V <= 1"),
        (lambda p: p.require("W/V >= 1"), "W/V needs a constant"),
        (lambda p: p.require("sqrt(x + 1)*V >= W"), "The term sqrt(x + 1) is not a polynomial"),
        (lambda p: p.require("diff(V, W) >= 0"), "The second operand of diff(V, W) must be a variable"),
        (lambda p: p.require("V >= 0 or W >= 0"), "one constraint for each case"),
        (lambda p: p.require("V >= 0"), "The unknown W is in no constraint"),
        (lambda p: p.require_psd([["V", "W"], ["x", "V"]]), "not symmetric: see row 1, column 2"),
        (lambda p: p.require_psd([["V", "W"]]), "must be square"),
        (lambda p: (p.require("V >= W"), p.minimise("V")), "The objective V depends on a variable"),
        (lambda p: p.number("V"), "V is declared twice"),
        (lambda p: p.polynomial("U", "x", degree=-1), "degrees of U must be whole"),
        (lambda p: None, "has no constraint"),
    ],
)
def test_a_bad_model_is_refused_with_the_term_at_fault(build, message):
    program = SOSProgram()
    program.polynomial("V", "x", degree=2)
    program.polynomial("W", "x", degree=2)
    with pytest.raises(InputError, match=re.escape(message)):
        build(program)
        program.solve()


def test_a_program_past_the_memory_limit_is_refused_before_it_is_built(monkeypatch):
    from sosproofs.identities.equations import IdentityProgram
    from sosproofs.limits import Deadline, Limits
    from sosproofs.programs.search import find_unknowns

    monkeypatch.setattr(IdentityProgram, "_equations", lambda *_: pytest.fail("The program was built."))
    program = SOSProgram()
    program.require("(a + 2b + 3c + 4d + 5e + 6f + 1)^10 >= k*a", given="a + b + c + d + e + f = 1")
    program.number("k")
    with pytest.raises(InputError, match=r"degree 1\d is too large\. .* the limit is"):
        find_unknowns(program.task(degree=14), Limits(14), Deadline(), lambda _: None)


def test_minimisers_on_a_boundary_are_all_found_and_exact():
    found = minimisers("-(x - 1)^2 - (x - y)^2 - (y - 3)^2", "(x - 1)^2 <= 1, (x - y)^2 <= 1, (y - 3)^2 <= 1")
    assert [(p["x"], p["y"]) for p in found.points] == [(1, 2), (2, 2), (2, 3)]
    assert (found.is_flat, found.bound, found.values) == (True, -2, (-2, -2, -2))


def test_minimisers_close_together_and_far_apart_are_told_apart():
    assert [p["x"] for p in minimisers("((x - 2)(x - 2.1)(x + 20))^2").points] == [-20, 2, Fraction(21, 10)]


def test_a_curve_of_minimisers_is_not_called_complete():
    found = minimisers("(x - y^2)^2", "y^2 <= 1", max_degree=6)
    assert (found.is_flat, len(found.points), "other minimisers" in found.note) == (False, 1, True)


def test_minimisers_with_no_rational_point_are_kept_out_of_the_certificate():
    found = minimisers("x^2 + y", "x^2 = 3, y^2 = 1")
    assert [(round(p["x"], 3), round(p["y"], 3)) for p in found.approximate] == [(-1.732, -1), (1.732, -1)]
    assert found.certificate.claim.points == ()
