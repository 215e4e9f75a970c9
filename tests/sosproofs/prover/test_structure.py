"""Claims with spare variables, independent parts and repeated parts, and claims that speak of no point."""

import pytest
from msgspec.structs import replace

from certificates import verify
from certificates.expressions import Translation, expression_text, formulas_text
from sosproofs.algebra import read_claim, simplest_form
from sosproofs.points.choices import Choices, choices_of
from sosproofs.tactics.structure import Naming, left_out, splits_of, without_spare_variables
from tests.sosproofs.prover.unhurried import lower_bound, prove

VACUOUS = "No point meets the hypotheses"


def checked(answer):
    assert verify(answer.certificate).statement == answer.statement
    return answer


@pytest.mark.parametrize(
    ("given", "kept"),
    [
        ("x > 1, 0 < y < z", "x > 1"),
        ("x > y, y > 2, 3 < p < 4, x < 2p", "x - 2 > 0 and 4 - 1/2*x > 0"),
        ("y = x^2 + 1, y <= 5", "4 - x^2 >= 0"),
        ("x > y^2, y > 1", "x > y^2 and y > 1"),
    ],
)
def test_variables_outside_the_goal_are_eliminated_where_that_is_exact(given, kept):
    smaller = without_spare_variables(read_claim("x > 0", given), may_combine=True)
    assert sorted(formulas_text(smaller.given).split(" and ")) == sorted(kept.split(" and "))


def test_a_proof_without_the_spare_variables_is_still_one_identity_about_them_all():
    decision = checked(prove("x^2 + z^2 >= 2", "w > y^3, x z = 1, y >= 0"))
    assert (decision.certificate.kind, decision.degree) == ("polynomial", 2)
    assert decision.certificate.claim.variables == ("w", "x", "y", "z")


def test_a_counterexample_gives_the_spare_variables_values_too():
    point = checked(prove("t^6 < 1", "t > 0, t^2 = 5, 1 < u < v, 2.71 < v < 2.72")).counterexample
    assert point["t"] == "sqrt(5)"
    assert 1 < point["u"] < point["v"] and 2.71 < point["v"] < 2.72


def test_a_bound_gives_the_spare_variables_values_too():
    found = checked(lower_bound("x^3", "x >= 2, 0 < y < z"))
    assert (found.bound, found.point["x"]) == (8, 2)
    assert 0 < found.point["y"] < found.point["z"]
    assert "x - 2 >= 0" in str(found).splitlines()[0]


@pytest.mark.parametrize(
    ("claim", "parts"),
    [
        ("(sqrt(a + 1) + b)^2 >= 4 b sqrt(1 + a)", ["sqrt(1 + a)"]),
        ("(x - y)^4 + (x + y)^2 >= 2 (x - y)^2 (x + y)", ["x - y", "x + y"]),
        ("x^6 + y^2 >= 2 x^3 y", ["x^3"]),
        ("sqrt(x) + sqrt(x)^3 >= x", []),
        ("(a + b)(b + a)(a - b)^2 >= (a - b)(a b) + a b", []),
    ],
)
def test_a_repeated_part_is_named_only_if_that_hides_its_variables(claim, parts):
    stated = read_claim(claim)
    assert list(map(expression_text, Naming(stated, Translation(stated)).parts.values())) == parts


@pytest.mark.parametrize(
    ("claim", "given"),
    [
        ("prod_cyc(sqrt(a^4 + 2) + sqrt(b^4 + 2)) >= 8 prod_cyc(sqrt(a^4 + 2))", "a, b, c > 0"),
        ("(|x| + 2)^2 + 2 >= 3 (|x| + 2)", ()),
        ("max(1/x, 2) + 1/x > 2", "x > 0, y < 0 or (y > 1 and (y > 2 or y < 3))"),
        ("x^2 + y^2 >= 18", "sqrt(x^2 - 4) + sqrt(y^2 + 4) = 6"),
    ],
)
def test_claims_with_repeated_parts_are_proved(claim, given):
    assert checked(prove(claim, given)).verdict == "proved"


def test_a_claim_that_fails_only_for_free_variables_in_place_of_its_parts_is_not_refuted():
    assert prove("(a^2 + b^2)^3 + (a b)^3 >= 2 (a b) (a^2 + b^2)^2 + (a b)^3")


@pytest.mark.parametrize(
    ("claim", "given", "splits"),
    [
        ("(a/b + b/a)(x^2 + y^2) >= 4 x y", "a, b > 0", True),
        ("a/b + b/a + x/y + y/x >= 4", "a, b, x, y > 0", True),
        ("(a/b + b/a)(x^2 + y^2) >= 4 x y", "a, b > 0, a + x = 1", False),
        ("a^3 + b^3 + c^3 >= 3 a b c", "a, b, c > 0", False),
        ("a b^2 x y^2 <= 16", "a + b = 3, x + y = 3, a, b, x, y > 0", True),
        ("a b^2 + x y^2 <= 8", "a + b = 3, x + y = 3, a, b, x, y > 0", False),
        ("a x >= 1", "sqrt(a) >= 1, sqrt(x) >= 1", True),
    ],
)
def test_independent_parts_are_recognised(claim, given, splits):
    stated = read_claim(claim, given)
    assert any(splits_of(stated, Translation(stated))) == splits


def test_a_product_of_two_inequalities_is_proved_from_its_factors():
    decision = checked(prove("(a^5 + b^5)(2 x^4 + y^4 + z^4 + 7) > (a^4 b + a b^4)(4 x^2 y z)", "a, b, x, y, z > 0"))
    assert (decision.verdict, decision.certificate.kind) == ("proved", "expression")


@pytest.mark.parametrize(("most", "verdict"), [("6", "proved"), ("5.99", "refuted")])
def test_factors_whose_own_bounds_are_irrational_are_compared_by_their_squares(most, verdict):
    claim = f"(sqrt(a + 1) + sqrt(2 - a))(sqrt(x + 2) + sqrt(1 - x)) <= {most}"
    assert checked(prove(claim, "-1 <= a <= 2, -2 <= x <= 1")).verdict == verdict


@pytest.mark.parametrize(
    ("claim", "given", "point"),
    [
        ("x + y < 0", "x^2 = 2, y^3 = 3, x > 0", {"x": "sqrt(2)", "y": "cbrt(3)"}),
        ("x^2 > 2", "x^2 >= 2, 1 < x < 2", {"x": "sqrt(2)"}),
    ],
)
def test_a_counterexample_may_need_several_roots_or_the_edge_of_a_hypothesis(claim, given, point):
    assert checked(prove(claim, given)).counterexample == point


def test_a_product_is_bounded_by_its_factors():
    found = checked(lower_bound("(a/b + b/a + 1)(x + 4/x)", "a, b, x > 0"))
    assert (found.bound, found.gap) == (12, 0)


@pytest.mark.parametrize(
    ("claim", "given"),
    [
        ("x > 7", "x >= 3, x^2 <= 4"),
        ("x^2 >= 0", "y > 1, y < 1"),
        ("0 >= 1", "x^2 = x, y^2 = y, x + y = 1/2"),
        ("x = 5, x > 6", "y^2 + z^2 < 0"),
        ("sqrt(-2) > 9", ()),
        ("sqrt(x - 2) + sqrt(1 - x) >= 0", ()),
        ("|x| >= 0", "x > 1, x < 0 or x = 1/2"),
    ],
)
def test_a_claim_about_no_point_says_so_in_its_statement(claim, given):
    assert str(checked(prove(claim, given))).startswith(f"proved: {VACUOUS}")


@pytest.mark.parametrize(("objective", "given"), [("x", "x >= 3, x <= 2"), ("1/x", "x^2 + y^2 < 0")])
def test_a_bound_over_no_point_says_so_in_its_statement(objective, given):
    found = checked(lower_bound(objective, given))
    assert found.statement.startswith(VACUOUS) and found.point is None


@pytest.mark.parametrize(("claim", "given"), [("x^2 >= 1", "x >= 1"), ("1/x > 0", "x^2 = 3, x > 0"), ("|x| >= 0", ())])
def test_the_kernel_refuses_to_call_a_claim_with_points_vacuous(claim, given):
    decision = prove(claim, given)
    assert decision.statement.startswith("For all") and not decision.note
    certificate = decision.certificate
    assert "vacuous" in verify(replace(certificate, claim=replace(certificate.claim, vacuous=True))).reason


def test_an_undefined_option_does_not_hide_the_points_of_another():
    decision = checked(prove("y > 0", "y = -3 or sqrt(y) > 2"))
    assert decision.counterexample == {"y": -3} and "undefined where y < 0" in decision.note
    assert prove("y < 1", "y = 0 or 1/y > 1").note == ""
    assert "undefined where y < 0" in lower_bound("y", "y = -3 or sqrt(y) > 2").note
    assert not list(left_out(read_claim("sqrt(y) > 0", "y = -3 or sqrt(y) > 2")))


def test_a_name_that_looks_like_a_function_gets_a_note():
    assert "not as the function cos of t" in str(prove("cost <= 1"))
    assert not prove("weight <= 1").note


def test_more_equalities_than_variables_leave_the_minimum_and_its_point():
    # The largest independent set of a cycle of seven has three vertices.
    given = [*(f"x{i}^2 = x{i}" for i in range(7)), *(f"x{i} x{(i + 1) % 7} = 0" for i in range(7))]
    found = lower_bound(f"-({' + '.join(f'x{i}' for i in range(7))})", given)
    assert found.value == -3 and -3.00001 < found.bound <= -3


def test_variables_with_a_few_values_each_are_searched_to_the_end():
    problem = simplest_form(read_claim("x + 2y + 3z >= 0", "x^2 = 1, y^3 = y, z^2 = 2z, x + y + z = 1"))
    equalities = [condition.polynomial for condition in problem.given]
    choices = Choices(choices_of(equalities, 3), problem.given, problem.goals[0].polynomial)
    assert sorted(map(list, choices.walk())) == [[-1, 0, 2], [1, 0, 0]] and choices.is_exhausted
    assert choices_of([*equalities[:2], equalities[2] - 1], 3) is None
