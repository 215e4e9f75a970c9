"""What the prover answers."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from operator import add, mul
from typing import TYPE_CHECKING, Any

from certificates import Certificate, InputError
from certificates.checker import statement_of
from certificates.expressions import Apply, Cases, Show, Split, expression_text
from certificates.polynomials import PolynomialClaim, PolynomialProof, Terms, terms_of
from certificates.rationals import rational, rounded
from sosproofs.algebra import Reader
from sosproofs.algebra.proofs import certificate_latex, certificate_text
from sosproofs.answer import Answer, Verdict

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

OUT_OF_TIME = "Time ran out: raise the time limit."
# Significant digits of a number that is too long to show as it is.
SHOWN_DIGITS = 10
# A fraction with a smaller denominator needs no decimal beside it.
SIMPLE_DENOMINATOR = 100


@dataclass(frozen=True, repr=False)
class Decision(Answer):
    """The answer of `prove` or `is_sos`. It is true only if the verdict is ``proved``.

    `print` shows the proof as an identity, and a notebook shows it as LaTeX.

    Attributes
    ----------
    verdict : ``proved``, ``refuted`` or ``undecided``.
    certificate : what the kernel accepted, or None if undecided.
    note : if undecided, what was tried and what to raise. Otherwise, any doubt that the claim says what was meant.

    Examples
    --------
    >>> from sosproofs import prove
    >>> decision = prove("x^2 + 1 >= 2x")
    >>> decision, decision.degree, bool(decision)
    (<proved at degree 2>, 2, True)
    """

    verdict: Verdict
    certificate: Certificate | None = None
    note: str = ""

    @property
    def degree(self) -> int | None:
        """Return the degree of the proof, if there is one."""
        return _degree(self.certificate) if self.certificate is not None and self else None

    @property
    def counterexample(self) -> dict[str, Any] | None:
        """Return the value of each variable at a point where the claim fails, if one was found.

        A value is a `Fraction`. Only if the claim needs an irrational one is it text, such as
        ``"sqrt(2)/2"``.
        """
        if self.certificate is None or not self.certificate.kind.endswith("counterexample"):
            return None
        values = (rational(v) if isinstance(v, str) else expression_text(v) for v in self.certificate.claim.point)
        return dict(zip(self.certificate.claim.variables, values, strict=True))

    def __repr__(self) -> str:
        if self.counterexample:
            return f"<refuted at {', '.join(f'{name} = {value}' for name, value in self.counterexample.items())}>"
        return f"<{self.verdict}{f' at degree {self.degree}' * bool(self)}{f': {self.note}' * bool(self.note)}>"

    def __str__(self) -> str:
        if self.certificate is None:
            return f"{self.verdict}: {self.note}"
        statement, *proof = certificate_text(self.certificate).split("\n")
        return "\n".join([f"{self.verdict}: {statement}", *([f"Note: {self.note}"] if self.note else []), *proof])

    def _repr_latex_(self) -> str | None:
        return None if self.certificate is None else f"$${certificate_latex(self.certificate)}$$"


@dataclass(frozen=True, repr=False)
class LowerBound(Answer):
    """The answer of `lower_bound`. The minimum lies between `bound` and `value`. It is true only if there is a bound.

    Attributes
    ----------
    bound : the proved bound, or None if there is none at this degree.
    certificate : the proof of ``polynomial - bound >= 0``.
    point, value : a rational point that meets the hypotheses exactly and the value there, or None.
        An irrational value is rounded up.
    note : why there is no bound, or why the gap is open.

    Examples
    --------
    >>> from sosproofs import lower_bound
    >>> found = lower_bound("x^2 - x")
    >>> found.verdict, found.bound, found.point, found.gap
    ('proved', Fraction(-1, 4), {'x': Fraction(1, 2)}, Fraction(0, 1))
    """

    bound: Fraction | None = None
    certificate: Certificate | None = None
    point: dict[str, Fraction] | None = None
    value: Fraction | None = None
    note: str = ""

    @property
    def verdict(self) -> Verdict:
        """``proved`` if there is a bound, and ``undecided`` if not."""
        return Verdict.UNDECIDED if self.certificate is None else Verdict.PROVED

    @property
    def degree(self) -> int | None:
        """Return the degree of the proof, if there is one."""
        return None if self.certificate is None else _degree(self.certificate)

    @property
    def gap(self) -> Fraction | None:
        """How far the bound may be below the minimum."""
        return None if self.bound is None or self.value is None else self.value - self.bound

    def __repr__(self) -> str:
        return (
            f"<undecided: {self.note}>"
            if self.bound is None
            else f"<proved bound {self.bound} at degree {self.degree}>"
        )

    def __str__(self) -> str:
        lines = {} if self.bound is None else {"bound": _number(self.bound, up=False)}
        if self.point is not None and self.value is not None:
            lines["point"] = ", ".join(f"{name} = {_number(value, up=True)}" for name, value in self.point.items())
            lines["value"] = _number(self.value, up=True)
        if self.gap is not None:
            lines["gap"] = f"{rounded(self.gap, up=True, digits=2):g}" if self.gap else "0: the bound is the minimum"
        if self.bound is None:
            headline = f"undecided: {self.note}"
        else:
            headline = f"proved: {self.statement}"
            lines |= {"degree": str(self.degree), "note": self.note}
        return "\n".join([headline, *(f"  {label:<7} {text}" for label, text in lines.items() if text)])

    def _repr_latex_(self) -> str | None:
        return None if self.certificate is None else f"$${certificate_latex(self.certificate)}$$"


def _degree(certificate: Certificate) -> int:
    """Return the degree of a polynomial proof, or the highest degree of a step in the proof of a stated claim.

    If that claim is polynomial, its lemmas count in its own variables, whatever they may have abbreviated.
    """
    if certificate.kind == "polynomial":
        return int(certificate.claim.degree)
    lemmas, count = certificate.proof.lemmas, len(certificate.claim.variables)
    degrees = [lemma.claim.degree for lemma in lemmas]
    for step in _applications(certificate.proof.steps):
        if all(len(powers) == count for value in step.values for _, powers in value):
            weights = [max((sum(powers) for _, powers in value), default=0) for value in step.values]
            degrees += _weighted_degrees(lemmas[step.lemma].claim, lemmas[step.lemma].proof, weights)
    return int(max(degrees, default=0))


def _applications(steps: Sequence[Apply | Show | Split | Cases]) -> Iterator[Apply]:
    for step in steps:
        match step:
            case Apply():
                yield step
            case Show():
                yield from _applications(step.steps)
            case Split():
                yield from _applications([*step.nonnegative, *step.negative])
            case Cases():
                yield from _applications([inner for branch in step.branches for inner in branch])


def _weighted_degrees(claim: PolynomialClaim, proof: PolynomialProof, weights: Sequence[int]) -> Iterator[int]:
    """Yield the degrees of the terms that open each case, if each variable has the degree of its weight."""

    def degree(terms: Terms) -> int:
        return max((sum(map(mul, powers, weights)) for _, powers in terms), default=0)

    goals = [goal for goal in claim.goals for _ in range(2 if goal.sign == "==" else 1)]
    for goal, (first, *_) in zip(goals, proof.cases, strict=True):
        facts = [degree(relation.polynomial) for relation in (*claim.given, goal)]
        for extra, squares in ((facts[-1], first.multiplier), (0, first.squares)):
            yield from (extra + 2 * degree(square.base) + sum(facts[n] for n in square.factors) for square in squares)
        yield from (facts[multiple.fact] + degree(multiple.cofactor) for multiple in first.multiples)


def _number(value: Fraction, up: bool) -> str:
    decimal = rounded(value, up=up, digits=SHOWN_DIGITS)
    # Zeros after the point are dropped, and a whole number keeps its own.
    decimal = decimal.to_integral_value() if decimal == decimal.to_integral_value() else decimal.normalize()
    if max(abs(value.numerator), value.denominator) >= 10**SHOWN_DIGITS:
        return f"{'about ' * (decimal != value)}{decimal:g}"
    if value.denominator < SIMPLE_DENOMINATOR:
        return str(value)
    return f"{decimal:g}" if decimal == value else f"{value} (about {decimal:g})"


@dataclass(frozen=True, repr=False)
class PseudoExpectation:
    """A linear functional that gives 1 to 1, and is non-negative on each square times hypotheses, up to its degree.

    Call it on a polynomial, as text or sympy. Unless it has a certificate it is numerical, and proves nothing.

    Attributes
    ----------
    variables : the names, in the order of the exponents.
    degree : the highest degree to which it applies.
    certificate : the kernel's acceptance of these very moments, or None if they are numerical.
    note : what the search had to give up, if anything.

    Examples
    --------
    >>> from sosproofs import pseudo_expectation
    >>> expect = pseudo_expectation("x y", given=["x^2 = 1", "y^2 = 1"], degree=2)
    >>> round(expect("x y"), 6), expect.exact("(x - y)^2"), expect.moment_matrix().shape
    (-1.0, Fraction(4, 1), (3, 3))
    """

    variables: tuple[str, ...]
    degree: int
    # Far from the origin, the digits that matter are past those of a float.
    _moments: Mapping[tuple[int, ...], Fraction]
    certificate: Certificate | None = None
    note: str = ""

    @property
    def statement(self) -> str:
        """Return what the certificate shows, in the kernel's words, or nothing if there is no certificate."""
        return "" if self.certificate is None else statement_of(self.certificate)

    @property
    def moments(self) -> dict[tuple[int, ...], float]:
        """Return the value on each monomial, by exponents."""
        return {monomial: float(value) for monomial, value in self._moments.items()}

    def __call__(self, polynomial: Any) -> float:
        """Return the value on a polynomial."""
        return float(self._value(polynomial))

    def exact(self, polynomial: Any) -> Fraction:
        """Return the exact value on a polynomial, if the pseudo-expectation has a certificate."""
        if self.certificate is None:
            raise InputError(f"This pseudo-expectation is numerical. {self.note or 'Ask for one with exact=True.'}")
        return self._value(polynomial)

    def moment_matrix(self) -> "NDArray[np.float64]":
        """Return the values on products of the monomials of up to half the degree, ordered by degree and variable."""
        import numpy as np

        half = sorted((m for m in self._moments if 2 * sum(m) <= self.degree), key=lambda m: (-sum(m), m), reverse=True)
        return np.array([[float(self._moments[tuple(map(add, row, column))]) for column in half] for row in half])

    def __repr__(self) -> str:
        return f"<pseudo-expectation of degree {self.degree} in {', '.join(self.variables)}>"

    def _value(self, polynomial: Any) -> Fraction:
        reader = Reader([polynomial], first=self.variables)
        if strangers := reader.variables[len(self.variables) :]:
            raise InputError(f"{strangers[0]} is not among the variables, which are {', '.join(self.variables)}.")
        read = reader.polynomial(polynomial)
        if read.total_degree() > self.degree:
            raise InputError(f"The polynomial has degree {read.total_degree()}, above this functional's {self.degree}.")
        return sum((rational(c) * self._moments[monomial] for c, monomial in terms_of(read)), Fraction(0))
