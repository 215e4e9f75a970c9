"""`prove` on claims with expectations and sums over an index."""

import math
from fractions import Fraction

import pytest
import sympy

from certificates import InputError, dumps, loads, verify
from sosproofs import lower_bound, prove
from sosproofs.algebra.averages import read_averaged
from sosproofs.averages.search import NO_MODEL, decide_averaged
from sosproofs.averages.statement import AveragedStatement
from sosproofs.derivations import lift, random
from sosproofs.exports import to_latex
from sosproofs.limits import Deadline, Limits
from tests.certificates.derivations.small_sizes import check_at
from tests.sosproofs_cli.running import sosproofs

S = r"\sum_{i=1}^n"
SUM = "sum(x[i]^2 for i = 1..n)"


def stated(claim, given=()):
    return AveragedStatement(read_averaged(claim, given))


def decided(claim, given=(), **limits):
    """Search in this process and with no time limit, so that a busy machine changes no verdict."""
    return decide_averaged(read_averaged(claim, given), Limits(**limits), Deadline(math.inf), lambda _: None)


@pytest.mark.parametrize(
    ("text", "read"),
    [
        ("E[x y]^2", "E[x*y]^2"),
        ("2E(x)^2 E(y)", "2*E[x]^2*E[y]"),
        (r"\mathbb{E}\left[X^2\right] - \mathbb E X \operatorname{E} Y^2", "E[X^2] - E[X]*E[Y^2]"),
        ("Var(x) + Cov(x, y)", "E[x^2] - E[x]^2 + E[x*y] - E[x]*E[y]"),
        *(
            (text, SUM)
            for text in (SUM, r"\sum_{i=1}^{n}x_{i}^2", r"\sum x_i^2", "sum_i x_i^2", r"∑_{1 \le i \le n} x_i²")
        ),
        (r"\sum_{i=1}^na_ib_i", "sum(a[i]*b[i] for i = 1..n)"),
        (r"\sum_i a_i \sum_i b_i + 1", "sum(a[i] for i = 1..n)*sum(b[i] for i = 1..n) + 1"),
        (r"\sum_i a_i \sum_{k=1}^m \mu_{ik}", "sum(a[i]*sum(mu[i, k] for k = 1..m) for i = 1..n)"),
        ("mean(weight_i for i = 1..7)", "mean(weight[i] for i = 1..7)"),
    ],
)
def test_notation(text, read):
    assert str(stated(f"{text} >= 0").goal.right) == read


@pytest.mark.parametrize(
    "text", ["E^2 + E (a + b) >= 0", "E[1] + E[2] >= 0", r"\sum_{cyc} a^2 \ge 0", r"\sum_{a,b,c} a \ge 0", "x_i >= MSE"]
)
def test_other_claims_are_left_to_the_ordinary_reader(text):
    assert read_averaged(text) is None


def test_sympy():
    x, n, i = sympy.IndexedBase("x", positive=True), sympy.Symbol("n", integer=True, positive=True), sympy.Symbol("i")
    found = stated(sympy.Ge(sympy.Sum(x[i] ** 2, (i, 1, n)), 0, evaluate=False))
    assert (str(found.goal.right), str(found.given)) == (SUM, "[0 < x[i] for all i = 1..n]")
    mean, y = sympy.Function("E"), sympy.Symbol("y")
    assert str(stated(mean(y) ** 2 <= mean(y**2)).goal) == "E[y]^2 <= E[y^2]"


@pytest.mark.parametrize(
    ("claim", "given", "words"),
    [
        (r"\sum_{i<j} x_i x_j \ge 0", (), "every index from 1"),
        (r"\sum_{i=0}^n x_i \ge 0", (), "every index from 1"),
        (r"\sum_{i=1}^{0} x_i \ge 0", (), "every index from 1"),
        (r"\sum_{i=1}^{n-1} x_i \ge 0", (), "every index from 1"),
        (rf"{S} x_i \ge x_1", (), "singles out"),
        (rf"{S} x_i \ge x_n", (), "singles out"),
        (rf"{S} x_i \ge x", (), "with and without subscripts"),
        (rf"{S} i x_i \ge 0", (), "only be a subscript"),
        (rf"{S} x_i^2 \ge 0", "i >= 2", "only be a subscript"),
        (rf"{S} x_i \ge \sum_{{i=1}}^m x_i", (), "different sizes"),
        ("E(x - y)^2 >= 0", (), "two ways"),
        ("E[x^2] >= E x", (), "in brackets"),
        ("0 <= E[x^2] <= 1", (), "one comparison"),
        ("E[x] >= 0", "x = 0 or x = 1", "'or' cannot"),
    ],
)
def test_what_would_be_misread_is_refused(claim, given, words):
    with pytest.raises(InputError, match=words):
        stated(claim, given)


def test_which_letters_are_random():
    assert str(stated("E[x] >= 0", "x <= 2 E[x]").given) == "[x <= 2*E[x] almost surely]"
    assert str(stated("E[(x - m)^2] >= 0", "m = E[x]").given) == "[m == E[x]]"
    assert "not random: t" in stated("E[t x] >= t").note


@pytest.mark.parametrize(
    ("claim", "given", "degree"),
    [
        ("E[x y]^2 <= E[x^2] E[y^2]", (), 4),
        ("E[x]^6 <= E[x^6]", (), 6),
        ("E[b x]^4 <= E[b]^3 E[x^4]", "b^2 = b", 16),
        ("E[x y] <= 1", "E[x^2] = 1, E[y^2] <= 1", 2),
        ("E[y] = 1/2", "x + y = 1, E[x] = 1/2", 1),
        ("E[x]^2 < E[x^2] + 1", (), 2),
        ("E[|x|] <= sqrt(E[x^2])", (), None),
        (rf"({S} x_i)({S} 1/x_i) \ge n^2", "x_i > 0", 8),
        (rf"{S} x_i^4 \le ({S} x_i^2)^2", (), 4),
        (rf"x_k^2 \le {S} x_i^2", (), 2),
        (r"\sum_{i,j=1}^n a_{ij} a_{ji} \le \sum_{i,j=1}^n a_{ij}^2", (), 2),
        (r"(\sum_{i=1}^{1000} x_i)^2 \le 1000 \sum_{i=1}^{1000} x_i^2", (), 2),
    ],
)
def test_proofs(monkeypatch, claim, given, degree):
    monkeypatch.setattr("sosproofs.averages.search.CHECK_SECONDS", 1.5 if degree else 0.1)
    answer = decided(claim, given)
    assert (answer.verdict, answer.degree) == ("proved", degree)
    assert NO_MODEL not in answer.note
    certificate = loads(dumps(answer.certificate))
    assert verify(certificate).statement == answer.statement
    if "1000" not in claim:
        check_at(certificate, n=3)


@pytest.mark.parametrize(
    ("claim", "given", "values"),
    [
        ("E[x^2] <= E[x]^2", (), {"x": (0, 1), "probabilities": (Fraction(1, 2),) * 2}),
        ("E[x]^2 < E[x^2]", (), {"x": (0,), "probabilities": (1,)}),
        (rf"({S} x_i)^2 \le 4 {S} x_i^2", (), {"n": 5, "x": (1,) * 5}),
    ],
)
def test_counterexamples(claim, given, values):
    answer = decided(claim, given)
    assert (answer.verdict, answer.counterexample, bool(answer)) == ("refuted", values, False)
    assert verify(loads(dumps(answer.certificate))).statement.startswith("This is false.")
    assert "This is false" in to_latex(answer)


def test_a_root_is_split_only_among_factors_that_are_not_negative():
    claim = "E[sqrt(x y)] <= E[x + y]/2"
    assert decided(claim, "x, y >= 0").degree == 2
    assert decided(claim, "x y >= 0").verdict == "refuted"


@pytest.mark.parametrize(("claim", "given"), [("E[x] >= 1", "x^3 >= 1"), (rf"{S} x_i^3 > {S} y_i^3", "x_i > y_i")])
def test_a_claim_is_proved_term_by_term(monkeypatch, claim, given):
    monkeypatch.setattr("sosproofs.averages.proving.Prover._by_relaxations", lambda *_: iter(()))
    check_at(decided(claim, given).certificate, n=2)


def test_a_claim_that_names_an_entry_is_written_out():
    answer = decided(r"x_1^2 \le \sum_{i=1}^3 i x_i^2")
    assert (answer.verdict, answer.certificate.claim.variables) == ("proved", ("x_1", "x_2", "x_3"))


def test_a_proof_from_impossible_hypotheses_says_so(monkeypatch):
    monkeypatch.setattr("sosproofs.averages.search.CHECK_SECONDS", 0.1)
    answer = decided("E[x] >= 5", "x >= 6, x <= 0")
    assert (answer.verdict, answer.note) == ("proved", NO_MODEL)


def test_the_public_function_and_the_command(tmp_path):
    answer = prove("E[x y]^2 <= E[x^2] E[y^2]")
    assert str(lift(answer).substitute(y=random("x") ** 2).conclusion) == "E[x*x^2]^2 <= E[x^2]*E[(x^2)^2]"
    done = sosproofs("prove", "E[x^2] <= E[x]^2", "--json", "--out", str(tmp_path / "model.json"))
    assert done.status == 1
    assert '"x": "(0, 1)"' in done.out
    assert sosproofs("verify", str(tmp_path / "model.json")).status == 0


def test_a_bound_does_not_take_e_for_a_variable():
    with pytest.raises(InputError, match="Only prove reads"):
        lower_bound("E[x^2] - E[x]^2")
