from itertools import product

import numpy as np
import pytest

from certificates import Dataset, InputError, Recipe, Term, dumps, loads, verify
from certificates.moments import Points
from sosproofs import certify_moments
from sosproofs.derivations import cross_check, lift
from sosproofs.lemmas import chain_on_data
from sosproofs.moments import certify_points

SKEWED = np.array([[0.0], [0.0], [1.0], [7.0]])


def moment_of_average(values, n, k):
    return np.mean(np.mean(list(product(values - values.mean(), repeat=n)), axis=1) ** k)


def chain(points, degrees, n, **options):
    return chain_on_data([certify_moments(points, degree, **options) for degree in degrees], n, points)


@pytest.mark.parametrize("degrees", [(2,), (2, 4), (4,), (2, 6), (2, 4, 6), (4, 8), (2, 10)])
@pytest.mark.parametrize("n", [1, 5])
@pytest.mark.parametrize("whiten", [False, True])
def test_the_file_verifies_and_bounds_every_way_to_draw_the_rows(degrees, n, whiten):
    found = chain(SKEWED, degrees, n, whiten=whiten)
    exact = moment_of_average(SKEWED[:, 0] / (SKEWED.std() if whiten else 1), n, max(degrees))
    assert verify(loads(dumps(found.certificate)), SKEWED)
    assert exact <= found.bound
    if n == 1 or degrees in ((2,), (2, 4)):
        assert found.bound == pytest.approx(exact, rel=1e-3)


def test_a_missing_degree_is_interpolated_as_tightly_as_hoelder_allows():
    n, (m2, m6) = 5, (moment_of_average(SKEWED[:, 0], 1, k) for k in (2, 6))
    expected = (n * m6 + 25 * n * (n - 1) * m2 * np.sqrt(m2 * m6) + 15 * n * (n - 1) * (n - 2) * m2**3) / n**6
    assert chain(SKEWED, (2, 6), n).bound == pytest.approx(expected, rel=1e-3)


def test_scores_of_chosen_batches_are_named_in_the_claim():
    rng = np.random.default_rng(0)
    table = {"a": rng.normal(size=60), "b": rng.normal(size=60), "y": rng.normal(size=60), "id": list("pqr") * 20}
    rows = Dataset.from_table(table, Recipe((Term("a"), Term("b")), target="y", batch="id"))
    points = Points(batches=("p", "r"), transform=(("1", "1"), ("0", "2")), regressor=("1/2", "0"))
    found = chain_on_data([certify_points(rows, points, degree) for degree in (4, 2)], 20, rows)
    claim = found.certificate.claim
    assert (claim.data, claim.points, claim.n, claim.degree) == (rows.reference, points, 20, 4)
    assert "average of 20 points" in verify(found.certificate, table).statement
    assert 0 < cross_check(found, data=table, trials=5).relative_slack < 0.5
    assert str(lift(found.certificate, table).conclusion) == str(found.conclusion)


@pytest.mark.parametrize("scale", [0.0, 1e-40, 1e40])
def test_constant_tiny_and_huge_points(scale):
    found = chain(SKEWED * scale, (2, 6), 3)
    assert verify(found.certificate, SKEWED * scale)
    assert found.bound == pytest.approx(float(chain(SKEWED, (2, 6), 3).bound) * scale**6, rel=1e-3, abs=1e-300)


def test_certificates_that_do_not_belong_together_are_refused():
    second, fourth = certify_moments(SKEWED, 2), certify_moments(SKEWED, 4)
    for certificates, n, data, words in [
        ([certify_moments(SKEWED, 4, centre=False)], 3, SKEWED, "centred"),
        ([second, certify_moments(SKEWED * 2, 4)], 3, SKEWED, "agree"),
        ([second, certify_moments(SKEWED, 4, whiten=True)], 3, SKEWED, "agree"),
        ([second, fourth], 3, SKEWED + 1, "not those of the claim"),
        ([second, fourth], 3, None, "about a table"),
        ([second, fourth], 0, SKEWED, "n must be"),
        ([], 3, SKEWED, "moment certificates"),
    ]:
        with pytest.raises(InputError, match=words):
            chain_on_data(certificates, n, data)
