"""Each proved sentence, held against the quantity that it names, worked out straight from the table.

The figures are read from the sentences themselves. The features are made orthogonal in fractions, so that huge offsets
and nearly collinear columns cost this test no accuracy, and the worst direction is sought on a fine grid.
"""

import math
import re
from fractions import Fraction
from functools import cache
from itertools import combinations, product

import numpy as np
import pytest

from algorithm.runs import write_run
from certificates.runs import CANDIDATE_READERS, LIST_READERS, TABLE_READERS, verify_run
from tests.algorithm.audit.planted import dataset_of, planted_run
from tests.certificates.twin import regress

KINDS = ["a few huge batches", "a few tiny batches", "nearly collinear", "huge offsets", "redundant"]
ALPHA, NUMBER = 0.4, r"(\d[\d,]*(?:\.\d+)?(?:e[-+]\d+)?)"

# Points on a half sphere, close enough for a form of degree 8 to be within 2% of its largest value at one of them.
_heights, _turns = (np.arange(3000) + 0.5) / 3000, np.arange(3000) * math.pi * (3 - math.sqrt(5))
GRID = np.array([np.sqrt(1 - _heights**2) * np.cos(_turns), np.sqrt(1 - _heights**2) * np.sin(_turns), _heights])


@cache
def case(kind):
    """A table of two populations, of which the first has the unusual batches, and its run."""
    rng, sizes = np.random.default_rng(len(kind)), np.full(60, 6)
    if kind == "a few huge batches":
        sizes[[0, 2]] = 400
    elif kind == "a few tiny batches":
        sizes[:] = 30
        sizes[[0, 2, 4]] = 1
    codes = np.repeat(np.arange(60), sizes)
    a, b, noise = np.rint(256 * rng.standard_t(6, (3, len(codes)))) / 256
    y = (9 * a - 5 * b) * (-1.0) ** codes + noise + 0.25 * (sizes[codes] > 100)
    columns = {
        "nearly collinear": {"a": 1e9 * a, "b": 1e9 * a + b},
        "huge offsets": {"a": a + 1e10, "b": b - 3e8, "y": y + 1e11},
        "redundant": {"c": 2 * a - b + 1},
    }.get(kind, {})
    table = {"a": a, "b": b, "y": y, "batch": np.array([f"b{code}" for code in codes])} | columns
    return table, planted_run(dataset_of(table), 2, alpha=ALPHA)


class Rows:
    """Some batches of the table. Each column of `u` is a combination of the features that has mean square 1."""

    def __init__(self, kind, candidate):
        table, run = case(kind)
        chosen = np.isin(table["batch"], run.groups[0]) if candidate else slice(None)
        names = [name for name in table if name not in ("y", "batch")]
        self.x = [list(map(Fraction, table[name][chosen])) for name in names]
        self.x.append([Fraction(1)] * len(self.x[0]))
        self.y, self.labels = list(map(Fraction, table["y"][chosen])), table["batch"][chosen]
        self.codes = np.unique(self.labels, return_inverse=True)[1]
        self.sizes, order, ones = np.bincount(self.codes), [self.x[-1], *self.x[:2]], [1] * len(self.y)
        basis = np.array([regress(order[:j], order[j], ones)[1] for j in range(3)], dtype=float).T
        self.basis = basis / np.sqrt(np.mean(basis**2, axis=0))
        self.u = self.basis @ GRID
        self.residuals = self.residuals_of(run.candidates[0].coefficients * candidate)
        self.findings = {item.name: item for item in (*run.audit.preconditions.findings, run.audit.cover)}
        self.findings |= {item.name: item for item in run.audit.candidates[0].findings}

    def residuals_of(self, coefficients):
        return np.array(np.array(self.y) - np.array(list(map(Fraction, coefficients))) @ np.array(self.x), dtype=float)

    def by_batch(self, values):
        return (self.codes == np.arange(len(self.sizes))[:, None]) @ values

    def read(self, name, pattern):
        """The numbers at the places of # in the finding's statement."""
        match = re.search(re.escape(pattern).replace(r"\#", NUMBER), self.findings[name].statement)
        assert match, self.findings[name].statement
        return [float(text.replace(",", "")) for text in match.groups()]

    def scores(self, name, noun="residual"):
        return self.u * self.residuals[:, None] / self.read(name, f"u * {noun} / #")[0]


rows_of = cache(Rows)


@pytest.fixture(params=KINDS)
def own(request):
    return rows_of(request.param, True)


@pytest.fixture(params=KINDS)
def whole(request):
    return rows_of(request.param, False)


def assert_between(rows, name, worst):
    most, least = rows.read(name, "is at most # for every") + rows.read(name, "at least # for one")
    assert least / 1.02 <= worst <= most <= 1.3 * worst
    assert rows.findings[name].lower / 1.02 <= worst <= rows.findings[name].upper


def test_these_tests_cover_every_finding_that_has_a_reader():
    covered = {name.removeprefix("test_") for name in globals()} | {"higher_moments", "batch_moment", "second_moment"}
    assert covered >= {*TABLE_READERS, *CANDIDATE_READERS, *LIST_READERS, "stability"}


@pytest.mark.parametrize(("name", "candidate"), [("full_rank", False), ("second_moment", True)])
@pytest.mark.parametrize("kind", KINDS)
def test_full_rank(kind, name, candidate):
    rows = rows_of(kind, candidate)
    assert rows.read(name, "# rows") + rows.read(name, "rank #") == [len(rows.y), 3]
    assert rows.findings[name].verdict == ("refuted" if kind == "redundant" else "proved")


def test_clean_rows(whole):
    count, total, fewest, most = whole.read("clean_rows", "any # of the table's # batches is at least # and at most #")
    assert (count, total) == (24, 60) and (fewest, most) == (
        sum(sorted(whole.sizes)[:24]),
        sum(sorted(whole.sizes)[-24:]),
    )


def test_feature_moment(whole):
    count, degree, most = whole.read("feature_moment", "any # or more") + whole.read(
        "feature_moment", "u^# is at most #"
    )
    # No set of batches has a mean above `most` if none has a positive sum of (u^degree - most) over its rows.
    excess = np.sort(whole.by_batch(whole.u**degree - most), axis=0)[::-1]
    assert np.cumsum(excess, axis=0)[int(count) - 1 :].max() <= 0


def test_average_moment(whole):
    count, degree, most = whole.read("average_moment", "any # or more") + whole.read(
        "average_moment", "a^# is at most #"
    )
    averages = whole.by_batch(whole.scores("average_moment", "y")) / whole.sizes[:, None]
    assert most / 3 <= np.sort(averages**degree, axis=0)[-int(count) :].mean(axis=0).max() <= most


def test_least_squares(own, request):
    run = case(request.node.callspec.params["own"])[1]
    candidate, kept = run.candidates[0], [0, 1, len(own.x) - 1]
    by_label = {run.dataset.labels[batch]: Fraction(weight) for batch, weight in candidate.weights.items()}
    weights = [by_label.get(label, 1) for label in own.labels]
    fit, residuals = regress([own.x[j] for j in kept], own.y, weights)
    gaps = [Fraction(candidate.coefficients[j]) - value for j, value in zip(kept, fit, strict=True)]
    moved = np.array(np.array(gaps) @ np.array(own.x)[kept], dtype=float)
    distance, error = own.read("least_squares", "by about # (root mean square). Each coefficient is within # of")
    assert max(map(abs, gaps)) <= error <= 1.01 * max(map(abs, gaps))
    assert distance == pytest.approx(np.sqrt(np.average(moved**2, weights=np.array(weights, dtype=float))), rel=0.01)
    finding = own.findings["least_squares"]
    assert finding.verdict == "proved" and distance < 1e-3 * np.std(np.array(residuals, dtype=float))
    assert ("stated weights" in finding.statement, "'c' left out" in finding.statement) == (
        bool(by_label),
        len(own.x) > 3,
    )


@pytest.mark.parametrize("name", ["hypercontractivity", "higher_moments"])
def test_hypercontractivity(own, name):
    assert own.read(name, "the # rows of these # batches") == [len(own.y), len(own.sizes)]
    [degree] = own.read(name, "mean of u^#")
    assert_between(own, name, np.mean((own.u * own.u) ** int(degree / 2), axis=0).max())


@pytest.mark.parametrize("name", ["batch_covariance", "batch_moment"])
def test_batch_covariance(own, name):
    averages = own.by_batch(own.scores(name)) / own.sizes[:, None]
    assert_between(own, name, np.mean(averages ** own.read(name, "mean of a^#")[0], axis=0).max())


def test_independent_rows_bound(own):
    name = "independent_rows_bound"
    degree, most = own.read(name, "a^# is at most #")
    squares = np.square(own.scores(name) - own.scores(name).mean(axis=0))
    second, fourth, n = squares.mean(axis=0), np.square(squares).mean(axis=0), own.sizes[:, None]
    worst = np.mean((fourth + 3 * (n - 1) * second**2) / n**3, axis=0).max()
    assert degree == 4 and worst <= most <= 1.6 * worst


@pytest.mark.parametrize("k", [1, 3, 4])
def test_the_bound_from_single_rows_holds_for_every_way_to_draw_them(k):
    x, y = np.array([1.0, 2, -1, 3, 1, -2]), np.array([0.0, 5, 1, 2, -4, 1])
    audit = planted_run(dataset_of({"x": x, "y": y, "batch": list("abbccc")}, False), k=k).audit.candidates[0]
    scores = x * (y - x * (x @ y) / (x @ x)) / np.sqrt(np.mean(x**2)) / audit.unit
    expected = np.mean([np.mean(np.mean(list(product(scores, repeat=n)), axis=1) ** (2 * k)) for n in (1, 2, 3)])
    assert expected <= audit["independent_rows_bound"].upper <= 1.2 * expected


def test_pruning(own, request):
    run = case(request.node.callspec.params["own"])[1]
    least_mean, rivals, lost = (own.read("pruning", text)[0] for text in ("at least #", "the # named", "at most # by"))
    ours, theirs = (own.by_batch(own.residuals_of(candidate.coefficients) ** 2) for candidate in run.candidates)
    # The weights 1 on its own batches, and 0 on the others, are such weights.
    assert rivals == 1 and len(own.sizes) / 60 >= least_mean and np.mean(ours >= theirs) <= lost


@pytest.mark.parametrize("kind", KINDS)
def test_stability(kind):
    table, rows = case(kind)[0], rows_of(kind, True)
    run = planted_run(dataset_of(table), groups=[np.arange(0, 60, 2)], sensitivity=True)
    candidate, statement = run.candidates[0], run.audit.candidates[0]["stability"].statement
    pattern = rf"any {NUMBER} or fewer of these 30 batches removed, (weighted )?least squares .* within {NUMBER} of"
    removed, weighted, radius = re.search(pattern, statement).groups()
    by_label = {run.dataset.labels[batch]: weight for batch, weight in candidate.weights.items()}
    weights = np.array([by_label.get(label, 1.0) for label in rows.labels])
    assert bool(weighted) == bool(by_label)
    # Least squares of the residuals on the rows that are kept is the change in the fit.
    z, kept = rows.basis, 1 - np.eye(30)[list(combinations(range(30), int(removed)))].sum(axis=1)
    products = rows.by_batch((weights[:, None, None] * z[:, :, None] * z[:, None, :]).reshape(-1, 9))
    pulls = rows.by_batch(z * (weights * rows.residuals)[:, None])
    changes = np.linalg.solve((kept @ products).reshape(-1, 3, 3), (kept @ pulls)[:, :, None])[:, :, 0]
    second = products.sum(axis=0).reshape(3, 3) / weights.sum()
    worst = math.sqrt(np.einsum("si,ij,sj->s", changes, second, changes).max())
    assert worst <= float(radius) <= 3 * worst


def test_cover(whole):
    left, count, shared = whole.read(
        "cover", "to none is #. So among any # or more of the table's 60 batches, at least #"
    )
    # The least overlap is that of a set which takes half of its batches from each of the two candidates.
    assert (left, count, shared) == (0, 24, 12)


@pytest.mark.parametrize("kind", KINDS[:3])
def test_verify_shows_the_very_sentences_of_the_run(kind, tmp_path):
    table, run = case(kind)
    write_run(run, tmp_path / "run")
    sections = {section.subject: section for section in verify_run(tmp_path / "run", table).sections}
    shown = {entry.name: entry.statement for entry in sections["candidate 1"].entries}
    assert all(shown[finding.name] == finding.statement for finding in run.audit.candidates[0].findings)
