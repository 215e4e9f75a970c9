import shutil
import subprocess

import pytest

from certificates import InputError
from sosproofs import certify_moments, is_sos, lemmas
from sosproofs.derivations import finite, square, variable
from sosproofs.exports import draw_graph, to_dot, to_latex
from tests.sosproofs.exports.proofs import proofs

HOSTILE = {"\\input{x} $5 & 50% #1_a^b ~ <é> 日本 \x07": [0.0, 1.0, 5.0]}


@pytest.mark.skipif(shutil.which("pdflatex") is None, reason="pdflatex is not installed (Debian: texlive-latex-base)")
def test_pdflatex_sets_every_form_of_proof_within_the_margins(tmp_path):
    moment = certify_moments(HOSTILE)
    others = [
        lemmas.marcinkiewicz_zygmund(8, 10**6, "moments"),
        lemmas.batch_average(4, None, 3),
        lemmas.anti_concentration(),
        lemmas.jensen(2).substitute(y=finite("J", range(40))),
        lemmas.chain_on_data([moment], 5, HOSTILE),
        moment,
        is_sos("x^2 - 1"),
    ]
    body = "".join(to_latex(proof, HOSTILE, standalone=False) for proof in [*proofs().values(), *others])
    source = to_latex(lemmas.jensen(2)).replace(r"\end{document}", body + r"\end{document}")
    (tmp_path / "proofs.tex").write_text(source, encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "proofs.tex"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace", timeout=600)
    assert result.returncode == 0, result.stdout[-2000:]
    assert "Overfull \\hbox" not in result.stdout


def test_a_columns_name_stays_text():
    source = to_latex(certify_moments(HOSTILE), HOSTILE, standalone=False)
    assert "\\input" not in source
    assert not set("$&%#_^~\x07日") & set(source)


def test_the_identity_and_the_hypotheses_are_written_out():
    source = " ".join(to_latex(proofs()["product_of_givens"]).split())
    assert r"with $x - 1 \ge 0$ and $y - 1 \ge 0$" in source
    assert r"= \bigl(x - 1\bigr) \, \bigl(y - 1\bigr)$" in source
    assert "Suppose that" in to_latex(lemmas.marcinkiewicz_zygmund(4)).partition(r"\end{lemma}")[0]


def test_steps_cite_the_statement_s_hypotheses_and_introduce_their_own_symbols():
    statement, _, proof = " ".join(to_latex(lemmas.one_row(2)).split()).partition(r"\begin{proof}")
    assert r"\textup{(H3)} \quad \mathbb{E}\bigl[u^{2}\bigr] \le Q" in statement
    assert "(H3)" in proof
    assert "A square is not negative" not in proof
    assert proof.count("Let $x_{1}$, $x_{2}$ be real.") == 1


def test_the_drawn_graph_has_every_step_and_every_edge():
    lemma = lemmas.marcinkiewicz_zygmund(4)
    steps, (axes,) = lemma.certificate.proof.steps, draw_graph(lemma).axes
    edges = {(premise, number) for number, step in enumerate(steps) for premise in step.premises}
    assert len(axes.patches) == len(edges)
    assert str(lemma.conclusion) in [text.get_text() for text in axes.texts]
    assert all(f"  {premise} -> {use};" in to_dot(lemma) for premise, use in edges)


def test_names_that_would_print_alike_are_refused():
    with pytest.raises(InputError, match="look the same"):
        to_latex(square(variable("λ") - variable("lambda")))


def test_a_position_that_only_the_proof_uses_is_introduced_there():
    proof = " ".join(to_latex(lemmas.hoelder([1, 1], 2)).partition(r"\begin{proof}")[2].split())
    assert r"Let $J$ be an independent random position, with probabilities $\frac{1}{2}$, $\frac{1}{2}$." in proof
