import os
import re
import shutil
import subprocess

import pytest

from certificates import InputError, save
from sosproofs import lemmas
from sosproofs.exports import to_lean
from tests.sosproofs.exports.proofs import CLAIMS, STATED, proofs, stated
from tests.sosproofs_cli.running import sosproofs

needs_lean = pytest.mark.skipif(shutil.which("lean") is None, reason="Lean 4 is not installed (conda-forge: lean4)")
OWN_PART = "/-! ## The sums of squares -/"


def checked(sources, folder):
    """Have Lean check several exports in one file, so that it reads their common prelude once."""
    prelude = next(iter(sources.values())).partition(OWN_PART)[0]
    opening = re.search(r"^section\nvariable .*\n.*$", prelude, re.MULTILINE)[0]
    parts = [
        f"namespace M_{name}\n{opening}\n{text.partition(OWN_PART)[2].partition('end SosProofs')[0]}\n"
        f"#print axioms claim\nend M_{name}"
        for name, text in sources.items()
    ]
    (folder / "exported.lean").write_text("\n".join([prelude, "end", *parts]), encoding="utf-8")
    return subprocess.run(["lean", "exported.lean"], cwd=folder, capture_output=True, text=True, timeout=900)


@needs_lean
def test_lean_accepts_every_form_of_proof_with_its_usual_axioms_only(tmp_path):
    sources = {name: to_lean((proofs() | stated())[name]) for name in CLAIMS | STATED if name != "false"}
    result = checked(sources, tmp_path)
    assert result.returncode == 0, result.stdout[:3000]
    axioms = re.findall(r"depends on axioms: \[(.*?)\]", result.stdout, re.DOTALL)
    assert len(axioms) == len(sources)
    assert set(re.findall(r"[\w.]+", " ".join(axioms))) <= {"propext", "Classical.choice", "Quot.sound"}


@needs_lean
def test_lean_accepts_a_whole_file_and_rejects_a_changed_coefficient(tmp_path):
    source = to_lean(stated()["quotients"])
    (tmp_path / "whole.lean").write_text(source, encoding="utf-8")
    result = subprocess.run(["lean", "whole.lean"], cwd=tmp_path, capture_output=True, text=True, timeout=900)
    assert (result.returncode, result.stdout) == (0, ""), result.stdout
    in_a_square = re.sub(r"(Holds.square point \(poly \[\()(-?\d+)", r"\g<1>\g<2>7", source, count=1)
    changed = {"statement": source.replace("b / a ≥ 2", "b / a ≥ 3"), "square": in_a_square}
    assert source not in changed.values()
    for name, text in changed.items():
        assert "error" in checked({name: text}, tmp_path).stdout


@needs_lean
def test_exports_are_imported_together_and_load_beside_a_library_with_the_same_short_names(tmp_path):
    library = ["class Field (a : Type)", "class IsLinearOrder (a : Type)", "def abs := 1", "def Semiring.natCast := 1"]
    sources = {
        "Library": "\n".join([*library, "theorem natCast_add : True := trivial", "def Term := 1", "def RArray := 1"]),
        "First": "import Library\n" + to_lean(stated()["triangle_inequality"]),
        "Second": to_lean(stated()["quotients"]),
        "Third": to_lean(stated()["quotients"], name="Paper.end"),
        "All": "import First\nimport Second\nimport Third\n"
        "example (a b : Rat) (ha : a > 0) (hb : b > 0) : a / b + b / a ≥ 2 := by apply Paper.«end» <;> grind",
    }
    for module, text in sources.items():
        (tmp_path / f"{module}.lean").write_text(text, encoding="utf-8")
        command, environment = ["lean", "-o", f"{module}.olean", f"{module}.lean"], {"LEAN_PATH": str(tmp_path)}
        result = subprocess.run(command, cwd=tmp_path, env=os.environ | environment, capture_output=True, text=True)
        assert (result.returncode, result.stdout) == (0, ""), result.stdout


def test_each_export_has_a_namespace_of_its_own():
    texts = [to_lean(proofs()["plain"]), to_lean(proofs()["strict"]), to_lean(proofs()["plain"], name="plain")]
    assert len({re.search(r"^namespace SosProofs\.\w+$", text, re.MULTILINE)[0] for text in texts}) == 3


@pytest.mark.parametrize("name", ["", "3rd", "am-gm", "a..b", "x := sorry"])
def test_a_name_that_lean_would_not_read_is_refused(name):
    with pytest.raises(InputError, match="cannot name a Lean theorem"):
        to_lean(proofs()["plain"], name)


def test_the_theorem_states_the_claim_with_each_root_as_a_variable():
    statement = " ".join(to_lean(stated()["root_of_a_quotient"]).partition("theorem claim")[2].split())
    assert (
        "(x r1 : 𝕂) (given_0 : x ≠ 0) (given_1 : r1^2 = 1 / x) (given_2 : r1 ≥ 0) (given_3 : 1 / x ≥ 0) "
        "(given_4 : x ≥ 1) : r1^3 ≤ 1 := by"
    ) in statement


def test_a_comparison_of_numbers_is_about_the_field_and_not_about_natural_numbers():
    assert ": (1 : 𝕂) > 0 := by" in to_lean(proofs()["no_variables"])


def test_no_export_takes_anything_on_trust():
    for name in STATED:
        assert not re.search(r"\b(sorry|axiom|native_decide|admit)\b", to_lean(stated()[name]))


@pytest.mark.parametrize("proof", [lambda: proofs()["false"], lambda: lemmas.triangle(2)])
def test_other_kinds_of_certificate_are_refused_with_advice(proof):
    with pytest.raises(InputError, match="Export it to Rocq or LaTeX"):
        to_lean(proof())


def test_the_command_writes_the_same_file(tmp_path):
    save(proofs()["plain"], tmp_path / "proof.json")
    assert sosproofs("export", tmp_path / "proof.json", "--to", "lean", "--out", tmp_path / "proof.lean").status == 0
    assert (tmp_path / "proof.lean").read_text(encoding="utf-8") == to_lean(proofs()["plain"])
    assert "\ntheorem am_gm : " in sosproofs("export", tmp_path / "proof.json", "--to", "lean", "--name", "am_gm").out
    assert sosproofs("export", tmp_path / "proof.json", "--to", "latex", "--name", "am_gm").status == 2
