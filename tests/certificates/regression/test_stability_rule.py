"""The rule for the stability radii of version 1 files follows its formula, and rejects each broken premise."""

from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from certificates import Dataset, Recipe, Term, load, verify
from certificates.legacy.stability import Summaries
from sosproofs_cli.tables import open_table
from tests.editing import edited, times

RECIPE = Recipe((Term("x"),), intercept=True, target="y", batch="g")


def test_the_radii_follow_the_formula_in_coordinates_that_do_not_whiten_well():
    rng = np.random.default_rng(0)
    x, y = np.column_stack([rng.standard_normal(400), np.ones(400)]), rng.standard_normal(400) + 0.3
    data = Dataset.from_table({"x": x[:, 0], "y": y, "g": np.arange(400) // 10}, RECIPE)
    whitening, variance, moment = np.array([[1, 0.125], [0, 1]]), 0.01, 2.0
    z = x @ whitening
    g, h = np.linalg.norm(z.T @ z / 400 - np.eye(2)), np.linalg.norm(z.T @ y / 400)
    summaries = Summaries.of(data, data.labels, ["0", "0"], (("1", "1/8"), ("0", "1")))
    # The mean over the rest gives the better bound at the first share, and the direct bound at the second.
    for q in (0.99, 0.2):
        shift = min((moment / q) ** 0.25, (h + (moment * (1 - q) ** 3) ** 0.25) / q)
        r = shift / (1 - g - np.sqrt(variance * (1 - q) / q))
        (found,) = summaries.radii([Fraction(q)], Fraction(variance), [(4, Fraction(moment))])
        assert list(map(float, found)) == pytest.approx([r * np.sqrt(1 + g), *r * np.linalg.norm(whitening, axis=1)])


STORED = Path(__file__).parents[1] / "version_1"
DATA, CERTIFICATE = open_table(STORED / "table.csv"), load(STORED / "stability.json")


@pytest.mark.parametrize(
    ("path", "change", "reason"),
    [
        ("claim.radii.0.radius", times("99/100"), "below the proved"),
        ("claim.radii.0.coefficients.1", times("99/100"), "below the proved"),
        ("claim.radii.0.coefficients", lambda radii: radii[:1], "one radius for each"),
        ("claim.radii.0.share", "98/100", "below the proved"),
        ("claim.radii.0.share", "1/100", "differ too much"),
        ("claim.radii.0.share", "0", "above 0"),
        ("claim.radii.0.share", "11/10", "at most 1"),
        ("claim.radii.0.share", f"{3**90 - 1}/{3**90}", "more than 128 bits"),
        ("claim.coefficients.0", times("11/10"), "below the proved"),
        ("claim.batches", lambda labels: labels[:6], "At share"),
        ("claim.data.sha256", "f" * 64, "SHA-256"),
        ("proof.whitening", [["0"] * 3] * 3, "differ too much"),
        ("proof.whitening", [["1"]] * 3, "must be square"),
        ("proof.whitening", [["1", "0", "0"]], "must have 3 rows"),
        ("proof.spread.factor", [[0]], "triangle"),
        ("proof.scores.0.degree", 6, "triangle"),
        ("proof.scores", [], "length >= 1"),
    ],
)
def test_a_broken_premise_is_rejected_with_its_reason(path, change, reason):
    assert verify(CERTIFICATE, DATA).valid
    assert reason in verify(edited(CERTIFICATE, path, change), DATA).reason
