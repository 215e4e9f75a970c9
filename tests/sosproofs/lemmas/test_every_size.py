"""The lemmas for every n and d, the standard steps, and the tutorial that uses them."""

import json
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from certificates import InputError, load, verify
from sosproofs import derivations as d
from sosproofs.exports import to_latex, to_rocq
from sosproofs.lemmas import every_size
from tests.sosproofs_cli.running import sosproofs

PAGE = Path(__file__).parents[3] / "docs" / "tutorials" / "research.md"
N, D = d.sizes("n d")
ROW = d.index(N)
W, F, EPS = d.unknown("w", N)[ROW], d.unknown("f", N)[ROW], d.parameter("eps", "0 < eps < 1")
SECOND = d.assume(d.mean(ROW, F**2) <= 4)


@pytest.fixture(scope="module")
def tutorial():
    (code,) = re.findall(r"```python\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)
    assert len(code.splitlines()) <= 30
    exec(code, names := {})  # noqa: S102 - the page is the project's own
    return names["proof"]


def test_the_tutorial_shows_what_it_proves(tutorial):
    (shown,) = re.findall(r"```text\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)
    statement = verify(tutorial.pseudo_expectation().certificate).statement
    assert all(line in statement for line in shown.splitlines() if "..." not in line.split())
    assert "for every pseudo-expectation pE of degree 8" in statement


def test_latex_reads_as_a_paper(tutorial):
    statement, _, proof = " ".join(to_latex(tutorial).split()).partition(r"\begin{proof}")
    assert r"X \in \mathbb{R}^{n \times d}" in statement
    assert r"\text{for all } v \in \mathbb{R}^{d}" in statement
    assert all(words in proof for words in ("Write", "(H5) at $v = ", "the mean over $i$ of", r"\vdash_{8}"))
    assert proof.count(r"\vdash") < len(tutorial.certificate.proof.steps) / 3


@pytest.mark.skipif(shutil.which("coqc") is None, reason="coqc is not installed (Debian: apt install coq)")
def test_rocq_accepts_proofs_for_every_size_and_rejects_an_altered_one(tmp_path):
    x, u, v, j = d.data("x", N, D)[ROW], d.unknown("u", D), d.direction("t", D), d.index(D, "j")
    axiom = d.assume(EPS * d.dot(d.mean(ROW, x), v) <= 1).at(t=2 * u)
    swapped = d.cancel((axiom / 2).restate(EPS * d.mean(ROW, d.dot(x, u)) <= 0.5), EPS)
    copied = d.assume(d.random("y") >= 0).copy(2).expectation()
    source = to_rocq(swapped + d.square(u[j]).single(j) + copied + every_size.gaussian_moments(2))
    assert "Admitted" not in source
    # The claim is stated again with another constant, and coqc must get as far as that.
    altered = "Theorem altered :" + source.partition("Theorem claim :")[2].replace("<= 1)", "<= 2)", 1)
    (tmp_path / "sizes.v").write_text(source + altered, encoding="utf-8")
    result = subprocess.run(["coqc", "sizes.v"], cwd=tmp_path, capture_output=True, text=True, timeout=600)
    assert int(re.search(r"line (\d+)", result.stderr)[1]) > source.count("\n"), result.stderr[-2000:]
    assert "Syntax error" not in result.stderr


@pytest.mark.parametrize(
    ("name", "k", "conclusion"),
    [
        ("robust-mean", 2, "|mu - nu|^2 <= 4*eps*M/(1 - eps)^2"),
        ("list-mean", 6, "|mu - nu|^6 <= 64*M/alpha"),
        ("hypercontractive", 6, "<= (25*B4 + B6 - 25)*|v|^6"),
        ("mz", 4, "<= (3*n + 1)*sum(E[y[i]^4] for i = 1..n)"),
        ("chain", 4, "<nu - R*b, u>^4 <= 13824*Q*(2*R^4 + 3*sigma^4)/n^2/alpha"),
        ("hoelder", 6, "<= sum(f1[i]^6 for i = 1..n)^5*sum(f2[i]^6 for i = 1..n)"),
    ],
)
def test_the_command_writes_each_for_every_size(tmp_path, name, k, conclusion):
    done = sosproofs("lemma", name, "--k", str(k), "--every-size", "--json", "--out", str(tmp_path / "lemma.json"))
    assert json.loads(done.out)["conclusion"].endswith(conclusion)
    assert "No other symbol counts towards it" in verify(load(tmp_path / "lemma.json")).statement


def test_a_size_is_refused_beside_every_size():
    done = sosproofs("lemma", "triangle", "--n", "3", "--every-size")
    assert done.status == 2
    assert "does not take --n" in done.err


def test_a_lemma_takes_other_sizes_and_arrays():
    (m,), x = d.sizes("m"), d.unknown("x", *d.sizes("m"))
    assert str(every_size.jensen(2).substitute(n=m, a=2 * x).conclusion).startswith("mean(2*x[i] for i = 1..m)^2 <= ")


@pytest.mark.parametrize(
    ("make", "conclusion", "degree"),
    [
        (lambda: d.by_cauchy_schwarz(W, F, over=ROW), "mean(w[i]*f[i] for i = 1..n)^2 <= ", 4),
        (lambda: d.by_cauchy_schwarz(d.random("x"), d.random("y")), "E[x*y]^2 <= E[x^2]*E[y^2]", 4),
        (lambda: d.by_hoelder(d.assume(W**2 == W), F, 4, over=ROW), "mean(w[i] for i = 1..n)^3*mean(f[i]^4", 12),
        (lambda: d.by_triangle(4, W, F, 1), "<= 27*(w[i]^4 + f[i]^4 + 1^4)", 4),
        (lambda: d.cancel(d.assume((1 - EPS) * F <= 2), 1 - EPS), "f[i] <= 2/(1 - eps)", 1),
        (lambda: d.take_root(d.assume(F**4 <= 81)), "f[i] <= 3", 4),
        (lambda: d.deduce(d.mean(ROW, F) <= 2, every_size.jensen(2).substitute(a=F), SECOND), "<= 2", 8),
    ],
)  # fmt: skip
def test_each_standard_step_keeps_a_degree(make, conclusion, degree):
    proof = make()
    assert conclusion in str(proof.conclusion)
    assert f"degree at most {degree}" in verify(proof.certificate).statement


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: d.cancel(d.assume(d.parameter("c") * F <= 1), d.parameter("c")), "not plainly positive"),
        (lambda: d.cancel(d.assume(F**2 <= W * F), F), "c of degree 0"),
        (lambda: d.take_root(d.assume(F**3 <= 8)), "must be even"),
        (lambda: d.by_hoelder(d.assume(W >= 0), F, 2, over=ROW), r"b\*\*2 == b"),
        (lambda: d.assume(F >= 0).at(f=1), "not a statement for all f"),
        (lambda: 1 / F, "Only a number"),
        (lambda: d.unknown("x", D)[ROW], "runs to n"),
        (lambda: d.index(0), "positive whole"),
    ],
)
def test_a_step_that_does_not_apply_says_why(make, words):
    with pytest.raises(InputError, match=words):
        make()
