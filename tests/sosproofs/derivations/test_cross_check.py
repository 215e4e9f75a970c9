import numpy as np
import pytest

from certificates import InputError
from sosproofs import certify_moments, prove
from sosproofs.derivations import count, cross_check, expect, normal, random, total, variable
from sosproofs.lemmas import marcinkiewicz_zygmund
from tests.editing import edited, times

a, b, y, n = variable("a"), variable("b"), random("y"), count("n")


@pytest.mark.parametrize(
    ("claim", "given", "true"),
    [
        (a * b <= a**2 + b**2, [], True),
        (3 * a * b <= a**2 + b**2, [], False),
        (a + b <= 1.42, [a**2 + b**2 == 1], True),
        (a + b <= 1, [a**2 + b**2 == 1], False),
        (a + b >= 200, [a >= 100, b >= 100], True),
        (expect(y**2) == expect(y) ** 2, [], False),
        (expect(y**3) == 0, [expect(y) == 0], False),
        (expect(y**2) <= expect(y), [y >= 0, y <= 1], True),
        (expect(normal("g") ** 6) == 15, [], True),
        (expect(normal("g") ** 6) == 14.9, [], False),
        (expect(y * y.copy(1)) == expect(y) ** 2, [], True),
        (expect(y.copy(1) * total(y, 3)) == expect(y**2), [expect(y) == 0], True),
        (expect(total(y, n) ** 2) == n * expect(y**2), [expect(y) == 0], True),
        (expect(total(y, n) ** 2) <= n * expect(y**2), [], False),
        (expect(total(y, 8) ** 4) <= 50 * expect(y**4), [expect(y) == 0], False),
        (y * y.copy(1) >= 0, [], False),
    ],
)
def test_true_and_false_statements_are_told_apart(claim, given, true):
    found = cross_check(claim, given, trials=10, samples=10_000)
    assert (found.consistent, found.trials > 0) == (true, True)


def test_a_doubtful_estimate_is_made_again_with_more_draws():
    # Random signs give 176, so the slack is -16.
    found = cross_check(expect(total(y, 8) ** 4) <= 160, values={"y": [-1, 1]}, trials=1, samples=20_000)
    assert not found.consistent
    assert abs(found.slack + 16) < 4 * found.error < 8


def test_monte_carlo_finds_the_known_slack_of_a_million_copies():
    # y is -1, -1 or 2: E y^2 = 2 and E y^4 = 6.
    size = 10**6
    found = cross_check(marcinkiewicz_zygmund(4, size), values={"y": [-1, -1, 2]}, trials=1)
    assert abs(found.slack - 3 * size * (size - 1) * (6 - 2**2)) < 4 * found.error < 0.3 * found.slack


def test_hypotheses_that_cannot_be_met_are_not_taken_for_a_pass():
    found = cross_check(a <= 0, [a**2 <= -1], trials=2)
    assert (bool(found), found.trials) == (False, 0)
    assert str(found).startswith("Not tested")


def test_polynomial_and_moment_certificates_are_read_without_their_proofs():
    from certificates.checker import from_document

    points = np.random.default_rng(0).normal(size=(60, 2))
    moment = certify_moments(points, groups=np.arange(60) // 3).certificate
    table = {"x0": points[:, 0], "x1": points[:, 1], "batch": np.arange(60) // 3}
    assert 0 <= cross_check(moment, data=table).relative_slack < 0.05
    assert not cross_check(from_document(edited(moment, "claim.bound", times("4/5"))), data=table)
    assert cross_check(prove("x*y >= x + y - 1", given=["x >= 1", "y >= 1"]))


@pytest.mark.parametrize("values", [{"z": 1}, {"y": 1}, {"y": []}, {"y": ["one"]}, {"n": 1.5}, {"n": [1]}])
def test_bad_values_are_named(values):
    with pytest.raises(InputError, match=next(iter(values))):
        cross_check(marcinkiewicz_zygmund(2), values=values)
