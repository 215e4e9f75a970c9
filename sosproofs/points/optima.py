"""From a numerical optimum to the exact values that are worth trying to prove."""

from collections.abc import Iterator
from fractions import Fraction

from sosproofs.points.exact import simplest_between

# A numerical optimum is backed off by each of these shares in turn, beyond the tolerance.
RETREATS = (0, 1e-4, 1e-2)
# The probability below which a simple rational near an optimum is not taken for a coincidence.
COINCIDENCE_CHANCE = 0.1


def slack_at(value: Fraction, tolerance: float) -> Fraction:
    """Return the tolerance, which is relative for values larger than 1."""
    return Fraction(tolerance) * max(Fraction(1), abs(value))


def just_below(value: Fraction, tolerance: float) -> Iterator[Fraction]:
    """Yield a rational near a numerical optimum that is too simple for chance, if any; then a decimal safely below."""
    slack = slack_at(value, tolerance)
    simplest = simplest_between(value - slack, value + slack)
    if simplest.denominator**2 * slack < COINCIDENCE_CHANCE:
        yield simplest
    unit = Fraction(10) ** (len(str(slack.numerator)) - len(str(slack.denominator)) + 1)
    while (decimal := (value - slack / 2) // unit * unit) < value - slack:
        unit /= 10
    yield decimal


def retreating(optimum: Fraction, tolerance: float) -> list[Fraction]:
    """Return values ever further below an optimum that the solver may have overstated."""
    return list(dict.fromkeys(guess for retreat in RETREATS for guess in just_below(optimum, tolerance + retreat)))
