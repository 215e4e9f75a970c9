import json
import os
import shutil
from contextlib import nullcontext
from dataclasses import replace
from fractions import Fraction

import msgspec
import numpy as np
import pytest

from algorithm.decoding import Candidate
from algorithm.runs import write_run
from certificates import Dataset, InputError, Recipe, Term, Verification, dumps
from certificates.legacy.version_1 import TABLE_READERS
from certificates.moments import Points
from certificates.runs import verify_run
from certificates.runs.membership import in_batches
from certificates.runs.result import checksum
from certificates.runs.scope import ProvedWhitening, Scope
from sosproofs.moments import certify_points
from tests.algorithm.audit.planted import audited, dataset_of, listed, planted_run, population

TABLE = population(80, 5, 2, populations=2)
TABLE["x2"][0] = 30
TABLE["y"][0] = 5 * TABLE["x1"][0] + 300
DATASET = dataset_of(TABLE)


@pytest.fixture(scope="module")
def run():
    return planted_run(DATASET, 2, sensitivity=True)


@pytest.fixture
def folder(run, tmp_path):
    write_run(run, tmp_path / "run")
    return tmp_path / "run"


def edit(path, change, seal=False):
    """With `seal`, the checksum is made to fit, so that only the certificates can object."""
    document = json.loads(path.read_text())
    change(document)
    path.write_text(json.dumps(document | ({"checksum": checksum(document)} if seal else {})))


def finding(document, name, candidate=0):
    return next(entry for entry in document["candidates"][candidate]["audit"] if entry["name"] == name)


def reason(folder, table=TABLE):
    outcome = verify_run(folder, table)
    assert outcome.valid == (outcome.reason == "") == bool(outcome.statements)
    return outcome.reason


def test_a_valid_run_says_what_is_certified_and_what_is_not(folder):
    statements = verify_run(folder, TABLE).statements
    assert "refuted   hypercontractivity" in statements[3] and "proved    hypercontractivity" in statements[4]
    assert "proved    full_rank" in statements[1] and "proved    least_squares" in statements[3]
    assert "no certificate: independent_rows (tested), gaussian_noise (tested)" in statements[4]
    assert "Not certified: the findings listed as having no certificate" in statements[-1]


def test_layout_and_line_endings_do_not_matter(folder):
    document = json.loads((folder / "result.json").read_text(), parse_float=lambda text: Fraction(text))
    text = json.dumps(
        document, sort_keys=True, default=lambda value: int(value) if value == int(value) else float(value)
    )
    (folder / "result.json").write_text(text)
    (folder / "batches.csv").write_bytes((folder / "batches.csv").read_bytes().replace(b"\n", b"\r\n"))
    assert reason(folder) == ""


def certified_places(document):
    """Every value that the certificates vouch for, as a container and a key."""
    candidate = document["candidates"][1]
    findings = [*document["preconditions"], document["cover"], *candidate["audit"]]
    for entry in (entry for entry in findings if entry["certificates"]):
        yield from ((entry, key) for key in ("verdict", "figure", "lower", "upper") if entry[key] is not None)
    radii = candidate["coefficient_radii"]["0.9"]
    for mapping in (candidate["coefficients"], candidate["stability"], radii):
        yield from ((mapping, key) for key, value in mapping.items() if value is not None)
    yield from [(candidate, "intercept"), (candidate, "unit"), (document, "unit"), (document["settings"], "alpha")]


@pytest.fixture
def accepting(folder, monkeypatch):
    """Check the folder's certificates once. A test that leaves them as they are need not wait for that again."""
    assert reason(folder) == ""
    monkeypatch.setattr("certificates.runs.folder.verify", lambda *_, budget: Verification(True, ""))


def test_every_certified_value_is_bound_to_a_certificate(folder, accepting):
    document = json.loads((folder / "result.json").read_text())
    places = list(certified_places(document))
    assert len(places) > 50
    for container, key in places:
        original = container[key]
        container[key] = (
            {"proved": "undecided"}.get(original, "proved") if key == "verdict" else original * 0.999 - 1e-9
        )
        (folder / "result.json").write_text(json.dumps(document | {"checksum": checksum(document)}))
        assert reason(folder), (container.get("name"), key)
        container[key] = original


def move_a_batch(document):
    document["candidates"][1]["batches"].append(document["candidates"][0]["batches"].pop())


def borrow_a_finding(document):
    finding(document, "hypercontractivity").update(finding(document, "hypercontractivity", 1))


def drop_a_finding(document):
    document["candidates"][0]["audit"].remove(finding(document, "hypercontractivity"))


FORGERIES = {
    "other batches": move_a_batch,
    "other candidates": lambda document: document["candidates"].pop(),
    "another order": lambda document: document["candidates"].reverse(),
    "about other batches": borrow_a_finding,
    "is missing: hypercontractivity": drop_a_finding,
    "appears twice": lambda document: document["preconditions"].append(document["preconditions"][0]),
    "says refuted": lambda document: finding(document, "hypercontractivity").update(threshold=1e9),
    "no threshold": lambda document: finding(document, "hypercontractivity").update(threshold=None),
    "with no certificate": lambda document: finding(document, "batch_moment").update(certificates=[]),
    "No certificate can prove": lambda document: finding(document, "gaussian_noise").update(verdict="proved"),
    "another moment": lambda document: document["settings"].update(k=3),
    "wrong kind": lambda d: finding(d, "stability").update(certificates=finding(d, "pruning")["certificates"]),
    "other rivals": lambda document: document["candidates"][0].update(rivals=[]),
    "not on the list": lambda document: document["candidates"][0].update(rivals=[3]),
    "rival is listed twice": lambda document: document["candidates"][0].update(rivals=[2, 2]),
    "number of rivals": lambda document: finding(document, "pruning").update(threshold=9),
    "must be alpha m": lambda document: document["cover"].update(threshold=80),
    "name other features": lambda document: document["candidates"][0]["coefficients"].update(x9=1),
    "stability radii": lambda document: document["candidates"][0]["stability"].update({"0.5": 0.1}),
    "is missing: cover": lambda document: document.update(cover=None),
    "No finding names": lambda document: document.update(cover=None, candidates=[], answer=None),
    "no other fits": lambda document: document.update(cover=None, candidates=[]),
    "not the fit that it names": lambda document: document["answer"].update(number=2),
    "holds no certificates": lambda document: document.update(preconditions=[]),
    "needs a target": lambda document: document["data"]["recipe"].update(target=None),
    "target and batches": lambda document: document["data"]["recipe"].update(batch=None),
    "cover has no certificate": lambda document: document["cover"].update(
        verdict="undecided", figure=None, lower=None, certificates=[], statement=""
    ),
    "prove or refute it": lambda d: finding(d, "gaussian_noise").update(certificates=d["cover"]["certificates"]),
    "The list: cover": lambda document: document.update(candidates=[]),
    "version True is unknown": lambda document: document.update(version=True),
    "version 4 is unknown": lambda document: document.update(version=4),
    "other weights": lambda document: document["candidates"][0].update(weights={"b0": 0.5}),
    "other coefficients": lambda document: document["candidates"][0]["coefficients"].update(x1=None),
    "not the one that the kernel": lambda d: finding(d, "batch_moment").update(statement="All is well."),
    "statement is not the one": lambda d: finding(d, "gaussian_noise").update(statement="It is Gaussian."),
    "hypercontractivity: Its statement": lambda d: finding(d, "hypercontractivity", 1).update(threshold=1e9),
    "format must be": lambda document: document.update(format="other"),
    "malformed": lambda document: document["candidates"][0].update(intercept="1"),
    "batched 1 rows": lambda document: document.update(random_batches={"numbers": [0]}),
}


@pytest.mark.parametrize("expected", FORGERIES)
def test_an_edit_is_caught_even_if_the_checksum_is_made_to_fit(folder, expected):
    edit(folder / "result.json", FORGERIES[expected], seal=True)
    assert expected in reason(folder)


@pytest.mark.parametrize(
    "change",
    [
        lambda document: document["candidates"][0].update(sigma=0.1),
        lambda document: finding(document, "gaussian_noise").update(figure=0.5),
        lambda document: finding(document, "hypercontractivity").update(sentence="All is well."),
    ],
)
def test_the_checksum_catches_edits_to_what_is_not_certified(folder, change):
    edit(folder / "result.json", change)
    assert "checksum" in reason(folder)


def test_every_file_is_needed(folder, accepting):
    for path in [path for path in folder.rglob("*") if path.is_file()]:
        content = path.read_bytes()
        path.unlink()
        assert f"{path.name} is missing" in reason(folder)
        path.write_bytes(content)


@pytest.mark.parametrize(
    ("factor", "expected"), [("9/10", "below what the squares prove"), ("11/10", "the proof gives")]
)
def test_a_changed_bound_is_caught(folder, factor, expected):
    def change(document):
        document["claim"]["bound"] = str(Fraction(document["claim"]["bound"]) * Fraction(factor))

    edit(folder / "certificates/candidate-2-batch_moment.json", change)
    assert expected in reason(folder)


def test_other_data_are_caught(folder):
    changed = TABLE | {"y": TABLE["y"] + (TABLE["batch"] == "b3") * 1e-9}
    assert "SHA-256" in reason(folder, changed)
    assert "no column 'x2'" in reason(folder, {name: TABLE[name] for name in ("x1", "y", "batch")})
    other = planted_run(dataset_of(changed), 2).certificates()
    (folder / "certificates/list-cover.json").write_bytes(dumps(other["certificates/list-cover.json"]))
    assert "list-cover.json: The data are not those" in reason(folder)
    with pytest.raises(InputError, match="--data"):
        verify_run(folder, None)


def test_a_valid_certificate_in_fewer_coordinates_is_caught(folder):
    def drop_a_coordinate(document):
        document["claim"]["transform"] = [row[1:] for row in document["claim"]["transform"]]

    edit(folder / "certificates/candidate-1-second_moment.json", drop_a_coordinate)
    assert "other points, coordinates or units" in reason(folder)


def withdraw(folder, names, **coefficients):
    """Leave the second candidate's findings undecided, delete their certificates, and change its coefficients."""

    def change(document):
        candidate = document["candidates"][1]
        for owner, name in [(0, "pruning"), *((1, name) for name in names)]:
            for path in (entry := finding(document, name, owner))["certificates"]:
                (folder / path).unlink()
            entry.update(verdict="undecided", figure=None, lower=None, upper=None, certificates=[], statement="")
        candidate["coefficients"].update(coefficients)
        for key in ("stability", "coefficient_radii"):
            candidate[key] = dict.fromkeys(candidate[key])
        candidate["sensitivity"] = {}

    edit(folder / "result.json", change, seal=True)
    return verify_run(folder, TABLE)


ABOUT_THE_FIT = ["least_squares", "batch_covariance", "batch_moment", "independent_rows_bound", "stability", "pruning"]


def test_invented_coefficients_whose_findings_are_withdrawn_are_named_as_unbacked(folder):
    outcome = withdraw(folder, ABOUT_THE_FIT, x1=1000)
    assert outcome.valid and outcome.unbacked == ("candidate 2",) and "candidate 2 are NOT backed" in outcome.summary
    assert "Nothing backs these coefficients as the fit on these batches: 'x1' = 1000," in outcome.statements[4]
    assert "no certificate: batch_covariance (undecided), batch_moment (undecided)" in outcome.statements[4]


def test_a_confounder_cannot_be_called_not_estimable(tmp_path, monkeypatch):
    run = listed(DATASET, [range(80)])
    fit = np.insert(np.linalg.lstsq(DATASET.x[:, [0, 2]], DATASET.y)[0], 1, 0)
    forged = replace(run.decoding, candidates=(Candidate(fit, 1.0, np.arange(80), aliased=(1,)),))
    with monkeypatch.context() as lax:
        lax.setattr("certificates.regression.least_squares._require_redundant", lambda *_: None)
        write_run(audited(replace(run, decoding=forged)), tmp_path / "run")
    assert "the kept columns must have the design's rank" in reason(tmp_path / "run")


def test_true_coefficients_need_no_certificate_to_be_backed(folder):
    outcome = withdraw(folder, ABOUT_THE_FIT)
    assert outcome.unbacked == () and "proved    least_squares" in outcome.statements[4]


@pytest.mark.parametrize(
    ("kept", "relations", "expected"),
    [
        ([(1, 0, 0), (0, 0, 1)], [(1, -1, 0)], None),
        ([(1, 0, 0)], [(1, -1, 0)], "leave out a column"),
        ([(1, 0, 0)], [(1, -1, 0), (2, -2, 0)], "leave out a column"),
        ([(1, 0, 0)], [(1, -1, 0), (1, -1, "1/1000000000")], "leave out a column"),
        ([(1, 0, 1)], [(1, -1, 0)], "leave out a column"),
        ([(1, 0, 0), (0, 0, 1)], [(1, "-99999/100000", 0)], "not vanish"),
        ([(1, 0, 0), (0, 0, 1)], [(0, 0, 0)], "not vanish"),
    ],
)
def test_one_redundant_feature_excuses_leaving_out_only_one(kept, relations, expected):
    columns = {"a": [1, 2, 4], "twin": [1, 2, 4], "wild": [0, 9, 1]}
    dataset = Dataset.from_table(columns | {"g": list("ppq")}, Recipe(tuple(map(Term, columns)), batch="g"))
    frame, null = (tuple(zip(*(map(str, column) for column in part), strict=True)) for part in (kept, relations))
    claims = [
        certify_points(dataset, Points(None, matrix, centre=False), 2, floor=matrix is frame).certificate.claim
        for matrix in (frame, null)
    ]
    scope = Scope(dataset, Fraction(1), 1, ("0",) * 3, Fraction(1), whitening=ProvedWhitening(frame, 1, 1, True))
    with pytest.raises(InputError, match=expected) if expected else nullcontext():
        assert TABLE_READERS["full_rank"](claims, Fraction(1, 100), scope).verdict == "refuted"


def test_a_run_with_no_list_cannot_carry_an_unchecked_batches_csv(folder):
    edit(folder / "result.json", lambda document: document.update(cover=None, candidates=[], answer=None), seal=True)
    for path in (folder / "certificates").glob("[cl]*.json"):
        path.unlink()
    assert "has no batches.csv" in reason(folder)
    (folder / "batches.csv").unlink()
    assert reason(folder) == ""


def test_an_edit_to_batches_csv_is_caught(folder):
    path = folder / "batches.csv"
    path.write_text(path.read_text().replace('"b0",1,', '"b0",2,'))
    assert "batches.csv" in reason(folder)


@pytest.mark.parametrize("path", ["../list-cover.json", "certificates/../../list-cover.json", "ABSOLUTE"])
def test_a_path_out_of_the_folder_is_refused(folder, path):
    outside = shutil.move(folder / "certificates/list-cover.json", folder.parent)
    named = [path.replace("ABSOLUTE", str(outside))]
    edit(folder / "result.json", lambda document: document["cover"].update(certificates=named), seal=True)
    assert "malformed" in reason(folder)


@pytest.mark.parametrize("name", ["result.json", "batches.csv", "certificates", "certificates/list-cover.json"])
def test_a_link_is_refused(folder, name):
    (folder / name).symlink_to(shutil.move(folder / name, folder.parent))
    assert "is a link" in reason(folder)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="This system has no named pipes.")
def test_a_pipe_is_refused_without_waiting_on_it(folder):
    (folder / "result.json").unlink()
    os.mkfifo(folder / "result.json")
    assert "special file" in reason(folder)


@pytest.mark.parametrize("content", [b"", b"[]", b'{"format": 1, "format": 2}', b"[" * 10**5, b"\xff"])
@pytest.mark.parametrize("name", ["result.json", "certificates/table-full_rank.json"])
def test_a_broken_file_is_named(folder, name, content):
    (folder / name).write_bytes(content)
    assert name in reason(folder)


def test_random_batches_are_those_that_the_file_lists_whatever_the_dataset_holds(tmp_path):
    numbers = [row // 5 for row in range(len(DATASET.x))]
    batched = in_batches(DATASET, numbers)
    write_run(planted_run(batched, 2), tmp_path / "run")
    edit(tmp_path / "run/result.json", lambda d: d.update(random_batches={"numbers": numbers[::-1]}), seal=True)
    assert "SHA-256" in reason(tmp_path / "run", batched)


def test_an_intercept_cannot_be_added_to_a_fit_that_had_none(tmp_path):
    dataset = Dataset.from_table(TABLE, msgspec.structs.replace(DATASET.recipe, intercept=False))
    write_run(planted_run(dataset, 2), tmp_path / "run")
    edit(tmp_path / "run/result.json", lambda document: document["candidates"][0].update(intercept=1), seal=True)
    assert "the recipe has none" in reason(tmp_path / "run")


def test_a_run_without_an_audit_is_not_called_valid(run, tmp_path):
    write_run(replace(run, audit=None), tmp_path / "run")
    assert "--no-audit" in reason(tmp_path / "run")


@pytest.mark.parametrize(("pull", "label"), [(0, "proved"), (1, "trivial")])
def test_a_radius_beyond_the_noise_and_pruning_with_no_rival_are_not_counted_as_results(pull, label, tmp_path):
    table = population(60, 4, 1)
    table["x1"][0] += 40 * pull
    write_run(planted_run(dataset_of(table), sensitivity=True), tmp_path / "run")
    section = verify_run(tmp_path / "run", table).statements[3]
    assert f"{label:<9} stability" in section and "trivial   pruning" in section
