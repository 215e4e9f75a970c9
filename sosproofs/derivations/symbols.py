"""The symbols that expressions are made of, and the two operators on random ones: E and a total."""

from collections.abc import Iterable
from fractions import Fraction

from certificates import InputError
from certificates.derivations import Symbol, terms
from sosproofs.derivations.expressions import Expression, Operand, expression, refusals


def _symbol(sort: terms.Sort, name: str) -> Expression:
    if not isinstance(name, str):
        raise InputError(f"A symbol's name must be text, not {name!r}.")
    return Expression(Symbol(sort, name))


def vector(sort: terms.Sort, stem: str, length: int) -> list[Expression]:
    """Return the symbols stem1, stem2, and so on."""
    return [_symbol(sort, f"{stem}{place + 1}") for place in range(length)]


def variable(name: str) -> Expression:
    """Any real number: an indeterminate of the proof.

    Examples
    --------
    >>> (variable("x") - 1) ** 2
    (x - 1)^2
    """
    return _symbol("variable", name)


def constant(name: str) -> Expression:
    """Any real number, as a parameter that adds nothing to the degree of a proof.

    Examples
    --------
    >>> variable("x") ** 4 <= constant("M")
    x^4 <= M
    """
    return _symbol("constant", name)


def count(name: str) -> Expression:
    """Any positive integer.

    Examples
    --------
    >>> total(random("y"), count("n"))
    y[1] + ... + y[n]
    """
    return _symbol("count", name)


def random(name: str, *, indeterminate: bool = True) -> Expression:
    """Any real random variable with finite moments. It may depend on the other random symbols in any way.

    With `indeterminate` it stands for a polynomial p(v, X), and counts 1 towards the degree. Without, it stands for a
    coordinate of the sample X, and counts 0.

    Examples
    --------
    >>> expect(variable("v") * random("x", indeterminate=False))
    E[v*x]
    """
    return _symbol("random" if indeterminate else "sample", name)


def normal(name: str) -> Expression:
    """Return a standard Gaussian that is independent of every other symbol.

    Examples
    --------
    >>> from sosproofs.derivations import identity
    >>> identity(expect(normal("g") ** 6) == 15).conclusion
    E[g^6] == 15
    """
    return _symbol("normal", name)


def finite(name: str, values: Iterable[Operand], probabilities: Iterable[Operand] | None = None) -> Expression:
    """Return a random choice among `values`, at a position called `name` that is independent of other symbols.

    The values may hold variables. Calls with the same name share the position, which gives a joint distribution.
    The default probabilities are equal.

    Examples
    --------
    >>> from sosproofs.derivations import identity
    >>> identity(expect(finite("J", [-1, 3], [0.75, 0.25]) ** 2) == 3).conclusion
    E[pick(J; -1, 3)^2] == 3
    """
    options = tuple(expression(value).term for value in values)
    chances = [Fraction(1, len(options)) for _ in options] if probabilities is None else list(probabilities)
    weights = tuple(str(expression(chance)) for chance in chances)
    try:
        return Expression(terms.Pick(options, terms.Index(str(name), weights)))
    except InputError as error:
        rounded = any(isinstance(chance, float) for chance in chances) and "add up" in str(error)
        raise InputError(f"{error}{' For a third, write Fraction(1, 3): a float is a decimal.' * rounded}") from None


def expect(value: Operand) -> Expression:
    """Return the expectation of an expression.

    Examples
    --------
    >>> y = random("y")
    >>> expect(y.copy(1) * y.copy(2))
    E[y[1]*y[2]]
    """
    return Expression(terms.Expect(expression(value).term), expression(value).conditions)


def total(value: Operand, n: Expression | int) -> Expression:
    """Return the sum of `n` independent copies of an expression.

    Examples
    --------
    >>> total(random("y") ** 2, 10)
    sum(y[i]^2 for i = 1..10)
    """
    with refusals():
        return Expression(terms.Total(expression(value).term, terms.as_count(expression(n).term)))
