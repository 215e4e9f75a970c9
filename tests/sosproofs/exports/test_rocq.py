import logging
import shutil
import subprocess

import msgspec
import pytest

from certificates import InputError
from sosproofs import certify_moments, lemmas
from sosproofs.exports import to_rocq
from tests.sosproofs.exports.proofs import proofs

needs_coqc = pytest.mark.skipif(shutil.which("coqc") is None, reason="coqc is not installed (Debian: apt install coq)")


def compiled(source, folder):
    (folder / "exported.v").write_text(source, encoding="utf-8")
    return subprocess.run(["coqc", "exported.v"], cwd=folder, capture_output=True, text=True, timeout=600)


@needs_coqc
def test_coqc_accepts_every_form_of_proof(tmp_path):
    sources = {name: to_rocq(proof) for name, proof in proofs().items()}
    assert all("Theorem claim :" in source for source in sources.values())
    partial = [
        lemmas.marcinkiewicz_zygmund(10),
        lemmas.batch_average(2, 5),
        lemmas.hoelder([3, 1]),
        lemmas.paley_zygmund(),
    ]
    sources |= {f"partial_{place}": to_rocq(lemma) for place, lemma in enumerate(partial)}
    assert not any(word in source for source in sources.values() for word in ("Admitted", "admit", "Axiom"))
    result = compiled("\n".join(f"Module M_{name}.\n{text}End M_{name}." for name, text in sources.items()), tmp_path)
    assert result.returncode == 0, result.stderr[-2000:]


@needs_coqc
@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("multiplier", "3*x^2*y^2*z^2 + z^6 >= 0.", "4*x^2*y^2*z^2 + z^6 >= 0."),
        ("product_of_givens", "  x - 1 >= 0 ->", "  x >= 0 ->"),
        ("triangle", "<= 27 *", "<= 26 *"),
    ],
)
def test_coqc_rejects_an_altered_statement(tmp_path, name, old, new):
    before, _, theorem = to_rocq(proofs()[name]).partition("Theorem claim :")
    assert old in theorem.partition("Proof.")[0]
    result = compiled(f"{before}Theorem claim :{theorem.replace(old, new, 1)}", tmp_path)
    assert result.returncode != 0
    assert "Cannot find witness" in result.stderr


def test_the_theorem_states_the_claim():
    source = to_rocq(proofs()["product_of_givens"])
    assert "forall x y : R,\n  x - 1 >= 0 ->\n  y - 1 >= 0 ->\n  x*y - x - y + 1 >= 0.\nProof." in source


def test_a_partial_export_says_so_and_has_no_theorem_claim(caplog):
    with caplog.at_level(logging.WARNING):
        source = to_rocq(lemmas.marcinkiewicz_zygmund(4))
    assert "NOT the claim" in source
    assert "NOT the claim" in caplog.text
    assert "Theorem claim" not in source


def test_what_cannot_be_exported_is_refused():
    points, plain = [[0.0], [1.0]], proofs()["plain"]
    with pytest.raises(InputError, match="moment certificate"):
        to_rocq(certify_moments(points), points)
    with pytest.raises(InputError, match="needs expectations"):
        to_rocq(lemmas.gaussian_moments(4))
    with pytest.raises(InputError, match="invalid"):
        to_rocq(msgspec.structs.replace(plain, proof=proofs()["strict"].proof))
