"""The coefficient bound, and the step from a population to a sample, in any dimension."""

from certificates.derivations import Place
from sosproofs.derivations import (
    Derivation,
    Expression,
    Vector,
    assume,
    by_cauchy_schwarz,
    by_triangle,
    combine,
    data,
    dot,
    expect,
    mean,
    nonnegative,
    parameter,
    raised,
    sample,
    square,
    total,
    unknown,
)
from sosproofs.derivations.expressions import multiplied, whole_number
from sosproofs.lemmas.every_size.symbols import (
    COLUMN,
    MAX_K,
    ROW,
    D,
    N,
    checked_degree,
    indices,
    sum_over_all,
    summed_over_all,
)
from sosproofs.lemmas.lemma import Lemma
from sosproofs.lemmas.sums import marcinkiewicz_zygmund
from sosproofs.lemmas.tensors import one_entry

V, X = unknown("v", D), sample("x", D)
LENGTH = dot(V, V)


def coefficient_bound(k: int) -> Lemma:
    """Prove that a form of even degree k, with tensor entries in [-a, a], is at most a d^(k/2) |v|^k.

    Examples
    --------
    >>> coefficient_bound(2).conclusion
    sum(sum(A[j1, j2]*v[j1]*v[j2] for j2 = 1..d) for j1 = 1..d) <= a*d*|v|^2
    """
    places = indices(COLUMN, checked_degree(k))
    return Lemma.of(_entrywise(data("A", *[D] * k)[tuple(places)], parameter("a"), places), D ** (k // 2))


def _entrywise(entry: Expression, size: Expression, places: list[Place]) -> Derivation:
    """Read the tensor as a matrix on half of its indices, and bound each of that matrix's terms by two squares."""
    half = len(places) // 2
    pointwise = one_entry().substitute(c=entry, a=size, p=_power(V, places[:half]), q=_power(V, places[half:]))
    form = sum_over_all(places, entry * _power(V, places))
    return summed_over_all(places, pointwise).restate(form <= size * D**half * LENGTH**half)


def population_to_sample(k: int) -> Lemma:
    """Prove that a sample whose moments are near a population's has a bounded central moment of even degree k.

    x is drawn from the population, and S holds the n points of the sample, both measured from the population's mean.
    The hypotheses are E <v, x>^k <= M |v|^k, that the entries of their moment tensors differ by at most epsilon, and
    that the sample's mean is within delta of 0.

    Examples
    --------
    >>> population_to_sample(4).constant
    8*(M + d^2*epsilon + delta^4)
    """
    places, points = indices(COLUMN, checked_degree(k)), data("S", N, D)[ROW]
    bound, epsilon, delta, centre = parameter("M"), parameter("epsilon"), parameter("delta"), mean(ROW, points)
    population = assume(expect(dot(V, X) ** k) <= bound * LENGTH ** (k // 2))
    entrywise = _entrywise(mean(ROW, _power(points, places)) - expect(_power(X, places)), epsilon, places)
    difference = entrywise.restate(
        mean(ROW, dot(V, points) ** k) - expect(dot(V, X) ** k) <= entrywise.conclusion.right
    )
    near = assume(dot(centre, centre) <= delta**2) * nonnegative(LENGTH)
    shift = raised(by_cauchy_schwarz(V, centre).then(near), k // 2)
    split = by_triangle(k, dot(V, points), -dot(V, centre)).mean(ROW)

    sharp = 2 ** (k - 1)
    factor = sharp * (bound + D ** (k // 2) * epsilon + delta**k)
    parts = [(1, split), (sharp, population), (sharp, shift), (sharp, difference)]
    claim = mean(ROW, (dot(V, points) - dot(V, centre)) ** k) <= factor * LENGTH ** (k // 2)
    return Lemma.of(combine(parts, claim), factor, [population])


def sampling_error(k: int) -> Lemma:
    """Prove that the degree-k moments of n independent draws have a total mean square error of at most E |x|^2k / n.

    The total is over all d^k entries of the tensor, and k may be odd.

    Examples
    --------
    >>> sampling_error(1).conclusion
    sum(E[(sum(x[j1][i] - E[x[j1]] for i = 1..n)/n)^2] for j1 = 1..d) <= E[|x|^2]/n
    """
    places = indices(COLUMN, whole_number(k, "k", most=MAX_K))
    entry = _power(X, places)
    # A total's variance is n times that of one draw, which is its second moment less a square.
    variance = marcinkiewicz_zygmund(2, of=entry) * nonnegative((1 / N) ** 2) + square(expect(entry)) * nonnegative(
        1 / N
    )
    error = expect((total(entry - expect(entry), N) / N) ** 2)
    pointwise = variance.restate(error <= expect(entry**2) / N)
    claim = sum_over_all(places, error) <= expect(dot(X, X) ** k) / N
    return Lemma.of(summed_over_all(places, pointwise).restate(claim), 1 / N)


def _power(vector: Vector, places: list[Place]) -> Expression:
    return multiplied(vector[place] for place in places)
