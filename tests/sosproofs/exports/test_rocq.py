import logging
import re
import shutil
import subprocess
from functools import cache

import msgspec
import pytest

from certificates import InputError
from sosproofs import certify_moments, lemmas
from sosproofs.derivations import assume, count, expect, finite, identity, normal, random, square, total, variable
from sosproofs.exports import to_rocq
from tests.sosproofs.exports.proofs import proofs, stated

POINTS = [[0.0], [1.0]]
needs_coqc = pytest.mark.skipif(shutil.which("coqc") is None, reason="coqc is not installed (Debian: apt install coq)")


def compiled(source, folder):
    (folder / "exported.v").write_text(source, encoding="utf-8")
    return subprocess.run(["coqc", "exported.v"], cwd=folder, capture_output=True, text=True, timeout=600)


def in_one_file(sources):
    """Join exports as nested modules, so that each sees only its own paragraphs, and a shared start is read once."""

    def nested(files):
        branches = {}
        for first, *rest in filter(None, files):
            branches.setdefault(first, []).append(rest)
        texts = [f"{first}\n{nested(rests)}" for first, rests in branches.items()]
        return texts[0] if len(texts) == 1 else "".join(f"Module M{k}.\n{t}End M{k}.\n" for k, t in enumerate(texts))

    return nested([re.split(r"\n\n(?=\S)", source) for source in sources])


@cache
def about_expectations():
    x, y, a, n = random("x"), random("y"), variable("a"), count("n")
    skewed = finite("J", [-1, 3], [0.75, 0.25])
    return {
        "mz": lemmas.marcinkiewicz_zygmund(4, 8),
        "mz_any_n": lemmas.marcinkiewicz_zygmund(6, form="moments"),
        "mz_finite": lemmas.marcinkiewicz_zygmund(2, 10**6, of=skewed * a),
        "batch_average": lemmas.batch_average(2, 5, 1),
        "gaussian": lemmas.gaussian_moments(4, 2),
        "hoelder": lemmas.hoelder([1, 1], 2),
        "paley_zygmund": lemmas.paley_zygmund(),
        "strict_mean": assume(x < y.copy(2)).expectation(),
        "equal_means": assume(x == a).expectation(),
        "square_of_total": square(total(y, n) - 1).expectation(),
        "cancelled_outcome": assume(x <= x + a).restate(a >= 0),
    }


@needs_coqc
def test_coqc_accepts_every_form_of_proof(tmp_path):
    sources = {name: to_rocq(proof) for name, proof in (proofs() | stated() | about_expectations()).items()}
    assert all("Theorem claim :" in source for source in sources.values())
    sources["chain"] = to_rocq(lemmas.chain_on_data([certify_moments(POINTS, 2)], 3, POINTS), POINTS)
    sources["partial"] = to_rocq(square(random("x") * finite("J", [0, 1])))
    assert not any(word in source for source in sources.values() for word in ("Admitted", "admit", "Axiom"))
    result = compiled(in_one_file(sources.values()), tmp_path)
    assert result.returncode == 0, result.stderr[-2000:]


@needs_coqc
def test_coqc_accepts_a_whole_file_without_a_warning(tmp_path):
    result = compiled(to_rocq(stated()["square_root"]), tmp_path)
    assert (result.returncode, result.stderr) == (0, "")


@needs_coqc
@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("quotients", "b / a >= 2", "b / a >= 3"),
        ("multiplier", "3*x^2*y^2*z^2 + z^6 >= 0.", "4*x^2*y^2*z^2 + z^6 >= 0."),
        ("product_of_givens", "  x - 1 >= 0 ->", "  x >= 0 ->"),
        ("triangle", "<= 27 *", "<= 26 *"),
        ("mz", "<= 176 *", "<= 175 *"),
        ("mz", "y X0) = 0 ->", "y X0) = 1 ->"),
    ],
)
def test_coqc_rejects_an_altered_statement(tmp_path, name, old, new):
    before, _, theorem = to_rocq((proofs() | stated() | about_expectations())[name]).partition("Theorem claim :")
    assert old in theorem.partition("Proof.")[0]
    result = compiled(f"{before}Theorem claim :{theorem.replace(old, new, 1)}", tmp_path)
    assert result.returncode != 0
    # The error lies in the altered theorem, and not before it.
    assert int(re.search(r"line (\d+)", result.stderr)[1]) > before.count("\n")
    assert "Syntax error" not in result.stderr


def test_the_theorem_states_the_claim():
    source = to_rocq(proofs()["product_of_givens"])
    assert "forall x y : R,\n  x - 1 >= 0 ->\n  y - 1 >= 0 ->\n  x*y - x - y + 1 >= 0.\nProof." in source


def test_marcinkiewicz_zygmund_is_stated_for_any_expectation():
    assert (
        "Theorem claim :\n  forall (Outcome : Type) (E : (Outcome -> R) -> R), expectation E ->\n"
        "  forall y : Outcome -> R,\n  E (fun X0 => y X0) = 0 ->\n"
        "  total E 8%positive (fun X0 : Outcome => y X0) (fun S0 => S0^4) <= 176 * E (fun X0 => (y X0)^4).\n"
    ) in to_rocq(about_expectations()["mz"])


X, G, S = random("x"), normal("g"), total(random("x"), 3)


@pytest.mark.parametrize(
    ("proof", "obstacle"),
    [
        (lambda: square(X * finite("J", [0, 1])), "a finite distribution beside"),
        (lambda: square(S), "a conclusion about the outcomes of a total"),
        (lambda: square(X) + assume(S >= 0), "a hypothesis about the outcomes of a total"),
        (lambda: square(S * X).expectation(), "a total times another"),
        (lambda: square(X) + identity(expect(S) == 3 * expect(X)), "algebra inside a total"),
        (lambda: square(G).expectation().restate(expect(1) >= 0), "drops out"),
        (lambda: square(X.copy(1)).substitute(x=2), "a fixed term in the place"),
    ],
)
def test_a_partial_export_says_why_and_has_no_theorem_claim(caplog, proof, obstacle):
    with caplog.at_level(logging.WARNING):
        source = to_rocq(proof())
    assert all(words in text for words in ("NOT the claim", obstacle) for text in (source, caplog.text))
    assert "Theorem claim" not in source


def test_a_claim_about_a_table_is_exported_under_its_moments_and_under_another_name():
    source = to_rocq(lemmas.chain_on_data([certify_moments(POINTS, 2)], 3, POINTS), POINTS)
    assert "Rocq does NOT check the table" in source
    assert "Theorem claim :" not in source
    assert "E (fun X0 => (v_vp X0)^2) <= " in source.partition("Theorem claim_from_moments :")[2]


def test_what_cannot_be_exported_is_refused():
    with pytest.raises(InputError, match="moment certificate"):
        to_rocq(certify_moments(POINTS), POINTS)
    with pytest.raises(InputError, match="No step can be exported"):
        to_rocq(assume(S >= 0))
    with pytest.raises(InputError, match="invalid"):
        to_rocq(msgspec.structs.replace(proofs()["plain"], proof=proofs()["strict"].proof))
