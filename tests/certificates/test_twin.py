"""The kernel's fast arithmetic agrees with a slow checker in fractions, on true certificates and on mutated ones."""

import copy
import csv
import json
import random
from collections import Counter
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from certificates import verify
from certificates.moments import Points
from sosproofs.moments import certify_points
from tests.algorithm.audit.planted import dataset_of, planted_run
from tests.certificates import twin
from tests.editing import document

# The specification lets two checkers differ by the rounding of the Gram matrix, which is less than this share.
ROUNDING = 2e-3
ABOUT_REMOVALS = {"sensitivity", "clean-fit"}
STORED = Path(__file__).parent / "runs" / "version_1"


def small_table(kind):
    rng = np.random.default_rng(len(kind))
    codes = np.repeat(np.arange(8), [1, 2, 9, 3, 2, 3, 4, 2])
    a, b, noise = np.rint(64 * rng.laplace(size=(3, len(codes)))) / 64
    columns = {
        "plain": {"a": a / 3, "b": b},
        "offset": {"a": a + 1e9, "b": b * 1e-30},
        "nearly collinear": {"a": a, "b": a + b * 1e-7},
        "redundant": {"a": a, "b": 3 * a - 2},
    }[kind]
    return columns | {"y": 20 * a * (-1) ** codes + noise / 10, "batch": [f"b{code}" for code in codes]}


def leaves(value, path=()):
    """Every place in a document, with lists of labels or numbers also taken whole."""
    children = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    if not isinstance(value, dict) and value is not None:
        yield path
    for key, child in children:
        if key not in ("kind", "recipe"):
            yield from leaves(child, (*path, key))


def mutated(original, rng):
    """Change one value. Each key is as likely as any other, however many entries lie under it."""
    result, places = copy.deepcopy(original), {}
    for path in leaves({"claim": result["claim"], "proof": result["proof"]}):
        places.setdefault(tuple(key for key in path if isinstance(key, str))[:3], []).append(path)
    *parents, last = rng.choice(rng.choice(list(places.values())))
    holder = result
    for key in parents:
        holder = holder[key]
    holder[last] = changed(holder[last], rng)
    return result


def changed(value, rng):
    if isinstance(value, bool):
        return not value
    if isinstance(value, int):
        return rng.choice([value + 1, value - 1, value + 2, value * 9 // 10, -value])
    if isinstance(value, float):
        return value * rng.choice([-1, 0, 0.5, 0.99, 1.01, 2])
    if isinstance(value, list):
        return rng.choice([value[1:] or value, value[::-1], value + value[:1]])
    try:
        return str(Fraction(value) * rng.choice([Fraction(n, 256) for n in (-256, 128, 250, 255, 257, 262, 512)]))
    except ValueError:
        return rng.choice(["b0", "b1", "absent"])


def compare(documents, table, mutations, caution=ROUNDING):
    rng, outcomes = random.Random(0), Counter()
    for original in documents:
        assert verify(original, table).valid and twin.margin(original, table) >= 1 - ROUNDING
        for edit in (mutated(original, rng) for _ in range(mutations)):
            margin, outcome = twin.margin(edit, table), verify(edit, table)
            assert margin >= 1 - ROUNDING if outcome.valid else margin < 1 + caution, (edit, outcome.reason)
            outcomes[outcome.valid] += edit != original
    assert outcomes[True] > 0 and outcomes[False] > len(documents)


@pytest.mark.parametrize("kind", ["plain", "offset", "nearly collinear", "redundant"])
def test_the_certificates_of_a_run(kind):
    table = small_table(kind)
    documents = list(map(document, planted_run(dataset_of(table), 2).certificates().values()))
    documents = [
        entry
        for entry in documents[:15] + documents[-1:]
        if entry["claim"]["kind"] in twin.CHECKS.keys() - ABOUT_REMOVALS
    ]
    assert {entry["claim"]["kind"] for entry in documents} >= set(twin.CHECKS) - {"stability", *ABOUT_REMOVALS}
    # Where nine digits cancel, the kernel's bound on its own error makes it refuse some claims that just hold.
    compare(
        [entry for entry in documents if entry["claim"].get("degree", 0) < 8],
        table,
        5,
        0.1 if kind == "offset" else ROUNDING,
    )


def test_floors_centring_and_the_looser_proof():
    table = small_table("plain")
    dataset = dataset_of(table, intercept=False)
    found = [
        certify_points(dataset, Points(), 2, floor=True),
        certify_points(dataset, Points(average=True), 6, whiten=True),
        certify_points(dataset, Points(("b2", "b3"), regressor=("1/3", "2")), 8, max_side=3),
    ]
    assert found[2].rung == "cauchy-schwarz"
    compare([document(bound.certificate) for bound in found], table, mutations=20)


def read(path):
    with path.open(newline="") as file:
        names, *rows = csv.reader(file)
    return dict(zip(names, zip(*rows, strict=True), strict=True))


def test_a_radius_of_version_1():
    stored = json.loads((STORED / "run/certificates/candidate-1-stability.json").read_text())
    compare([stored], read(STORED / "table.csv"), mutations=15)


def stored(name):
    path = Path(__file__).parent / f"{name}.json"
    return json.loads(path.read_text()), read(path.with_suffix(".csv"))


@pytest.mark.parametrize(
    ("name", "mutations"),
    [
        ("version_2/sensitivity", 0),
        ("version_3/sensitivity-enumeration", 0),
        ("version_3/sensitivity-absorbed", 0),
        ("version_3/clean-fit-free", 0),
        ("version_3/clean-fit-refuted", 12),
        ("version_3/clean-fit-union", 0),
    ],
)
def test_both_checkers_agree_on_where_a_stored_claim_stops_being_proved(name, mutations):
    original, table = stored(name)
    if mutations:
        compare([original], table, mutations)
        return
    # The search leaves little room, so the margin is near 1 only if this checker finds the kernel's own bounds.
    assert verify(original, table).valid and 1 <= twin.margin(original, table) < 1.01


def test_radii_by_a_quartic_floor_and_ranges_with_an_instrument():
    """The stored proofs are cut down to one count each, since fractions are slow."""
    radii, table = stored("version_2/sensitivity-radii")
    radii["proof"]["cases"] = radii["proof"]["cases"][3:4]
    radii["claim"] |= {"ranges": [], "radii": [own for own in radii["claim"]["radii"] if own["removed"] == 15]}
    assert verify(radii, table).valid and 1 <= twin.margin(radii, table) < 1.01

    ranges, table = stored("version_3/sensitivity-instrument")
    for auxiliary in ranges["proof"]["auxiliaries"]:
        auxiliary["cases"] = [case for case in auxiliary["cases"] if case["removed"] == 1]
    once = [own for own in ranges["claim"]["ranges"] if own["removed"] == 1]
    ranges["claim"] |= {"ranges": once, "significance": None}
    assert verify(ranges, table).valid and 1 <= twin.margin(ranges, table) < 1.01


def test_an_outcome_of_a_test_that_is_turned_round_is_refused_by_both():
    original, table = stored("version_3/sensitivity-enumeration")
    original["claim"]["significance"]["outcomes"][0]["significant"] = False
    original["claim"]["ranges"], original["proof"]["enumeration"]["removed"] = [], 0
    assert not verify(original, table).valid and twin.margin(original, table) == 0
