"""Multiplying out what a user wrote, within limits that refuse a hostile expression at once."""

from collections.abc import Sequence
from fractions import Fraction
from functools import reduce

from flint import fmpq

from certificates import InputError
from certificates.expressions import Comparison, Expression, Formula, is_number
from certificates.polynomials import MAX_DEGREE, Arithmetic, Sized, arithmetic_in, terms_of
from certificates.rationals import MAX_DIGITS, rational_text
from sosproofs.algebra.problem import Condition
from sosproofs.algebra.trees import applied, variables_in

# About a second of arithmetic.
EXPANSION_WORK = 2_000_000_000
# More terms than any search could match.
MAX_TERMS = 100_000
# Python's own stack allows about half as many levels again.
MAX_NESTING = 100
# The bits in a number of MAX_DIGITS digits.
MAX_BITS = MAX_DIGITS * 3321 // 1000


class NotPolynomial(InputError):
    """An expression, or a formula, that polynomials alone cannot state."""

    def __init__(self, cause: str) -> None:
        super().__init__(f"This is not a polynomial: {cause}.")


class Expansion(Arithmetic):
    """The kernel's metered arithmetic, with names, quotients, powers and comparisons."""

    def __init__(self, variables: Sequence[str]) -> None:
        arithmetic_in(variables)
        super().__init__(len(variables), EXPANSION_WORK)
        self.named = {name: Sized(value, 1, 1) for name, value in zip(variables, self.ring.gens(), strict=True)}

    def number(self, value: Fraction) -> Sized:
        """Return a constant."""
        return self.constant(rational_text(value))

    def total(self, terms: Sequence[Sized]) -> Sized:
        """Return a sum, added in halves so that a long one is not quadratic."""
        if len(terms) == 1:
            return terms[0]
        return self.add(self.total(terms[: len(terms) // 2]), self.total(terms[len(terms) // 2 :]))

    def multiply(self, left: Sized, right: Sized) -> Sized:
        """Multiply two polynomials, and refuse a product that is too long to write down."""
        return _writable(super().multiply(left, right))

    def expanded(self, expression: Expression) -> Sized:
        """Multiply out an expression, or raise `NotPolynomial`."""
        if isinstance(expression, str):
            return self.constant(expression) if is_number(expression) else self.named[expression]
        if expression.op not in ("+", "-", "*", "/", "^"):
            raise NotPolynomial(f"it uses {'a root' if expression.op == 'root' else expression.op}")
        operands = list(map(self.expanded, expression.of))
        match expression.op:
            case "+":
                return self.total(operands)
            case "-":
                return -operands[0]
            case "*":
                return reduce(self.multiply, operands)
            case "/":
                return self.multiply(operands[0], self.power(operands[1], fmpq(-1)))
        return self.power(operands[0], operands[1].value.leading_coefficient())

    def power(self, base: Sized, times: fmpq) -> Sized:
        """Return a whole power. Only a constant may have a negative one, which is how division is done."""
        if times.q != 1:
            raise NotPolynomial("an exponent is not a whole number")
        if base.value.is_constant():
            return self._constant_power(base.value.leading_coefficient(), int(times.p))
        if times < 0:
            raise NotPolynomial("it divides by a variable")
        if (degree := base.degree * int(times.p)) > MAX_DEGREE:
            shown = f"of degree {degree}" if degree < 10**12 else "of such a degree"
            raise InputError(f"A power {shown} is past the limit of degree {MAX_DEGREE}.")
        return self.product([base] * int(times.p))

    def _constant_power(self, base: fmpq, times: int) -> Sized:
        if base == 0 and times < 0:
            raise InputError("This divides by zero.")
        if abs(times) * (base.height_bits() - 1) > MAX_BITS:
            raise InputError(f"A power is past the limit of {MAX_DIGITS} digits.")
        if base.height_bits() <= 1 and times:
            times = 2 - times % 2
        return self.number(Fraction(int(base.p), int(base.q)) ** times)

    def finished(self, polynomial: Sized) -> Sized:
        """Return a polynomial that the kernel is sure to read."""
        return self.read(terms_of(_writable(polynomial).value))

    def condition(self, formula: Formula) -> Condition:
        """Return a comparison as a condition on one polynomial. ``p != 0`` becomes ``p^2 > 0``."""
        if not isinstance(formula, Comparison):
            raise NotPolynomial("it uses 'or'")
        left, sign, right = self.expanded(formula.left), formula.sign, self.expanded(formula.right)
        difference = self.add(right, -left) if sign in ("<", "<=") else self.add(left, -right)
        if sign == "!=":
            difference = self.multiply(difference, difference)
        polynomial = self.finished(difference).value
        return Condition(polynomial, "==" if sign == "==" else ">=" if sign in ("<=", ">=") else ">")


def raised(base: Expression, exponent: Expression) -> Expression:
    """Return a power whose exponent is worked out to one rational, which is how the kernel takes it."""
    if variables_in(exponent):
        raise InputError("A variable is in an exponent, and an exponent must be a rational number.")
    try:
        times = Expansion(()).expanded(exponent).value.leading_coefficient()
    except NotPolynomial:
        raise InputError("An exponent must be a rational number.") from None
    power = applied("^", base, str(times))
    if is_number(base) and times.q == 1 and abs(times) > MAX_DEGREE:
        return str(Expansion(()).expanded(power).value.leading_coefficient())
    return power


def _writable(polynomial: Sized) -> Sized:
    if len(polynomial.value) > MAX_TERMS:
        raise InputError(f"Multiplied out, this is past the limit of {MAX_TERMS:,} terms.")
    if max(polynomial.norm, polynomial.denominator).bit_length() > MAX_BITS:
        raise InputError(f"A coefficient is past the limit of {MAX_DIGITS} digits.")
    return polynomial
