"""Cauchy-Schwarz, Hoelder, Jensen and the triangle inequality, for sums of any number of terms."""

from collections.abc import Iterable

from sosproofs.derivations import combine, mean, nonnegative, square, sum_over, unknown
from sosproofs.derivations.expressions import multiplied
from sosproofs.derivations.hurwitz import means_of
from sosproofs.lemmas.classical import checked_weights
from sosproofs.lemmas.every_size.symbols import ROW, N, checked_degree, indices, summed_over_all
from sosproofs.lemmas.lemma import Lemma


def cauchy_schwarz() -> Lemma:
    """Prove Cauchy-Schwarz for sums of n terms, by summing Lagrange's identity.

    Examples
    --------
    >>> cauchy_schwarz().conclusion
    sum(f[i]*g[i] for i = 1..n)^2 <= sum(f[i]^2 for i = 1..n)*sum(g[i]^2 for i = 1..n)
    """
    f, g, places = unknown("f", N), unknown("g", N), indices(ROW, 2)
    lagrange = summed_over_all(places, square(f[places[0]] * g[places[1]] - f[places[1]] * g[places[0]]))
    claim = sum_over(ROW, f[ROW] * g[ROW]) ** 2 <= sum_over(ROW, f[ROW] ** 2) * sum_over(ROW, g[ROW] ** 2)
    return Lemma.of(combine([(0.5, lagrange)], claim), 1)


def hoelder(weights: Iterable[int]) -> Lemma:
    """Prove (sum f1^w1 ... fj^wj)^k <= (sum f1^k)^w1 ... (sum fj^k)^wj, where k, the sum of the weights, is even.

    Examples
    --------
    >>> hoelder([3, 1]).conclusion
    sum(f1[i]^3*f2[i] for i = 1..n)^4 <= sum(f1[i]^4 for i = 1..n)^3*sum(f2[i]^4 for i = 1..n)
    """
    weights = checked_weights(weights)
    k = checked_degree(sum(weights))
    f, places = [unknown(f"f{number + 1}", N) for number in range(len(weights))], indices(ROW, k)
    factors = [vector for vector, weight in zip(f, weights, strict=True) for _ in range(weight)]
    # Each rotation deals the k factors to the k indices, so their product has every factor at every index.
    rotations = [multiplied(factors[(i + turn) % k][places[i]] for i in range(k)) for turn in range(k)]
    left = sum_over(ROW, multiplied(vector[ROW] ** weight for vector, weight in zip(f, weights, strict=True))) ** k
    right = multiplied(sum_over(ROW, vector[ROW] ** k) ** weight for vector, weight in zip(f, weights, strict=True))
    return Lemma.of(summed_over_all(places, means_of(*((x, 1) for x in rotations))).restate(left <= right), 1)


def jensen(k: int) -> Lemma:
    """Prove that the k-th power of a mean of n terms is at most the mean of their k-th powers, for even k.

    Examples
    --------
    >>> jensen(4).conclusion
    mean(a[i] for i = 1..n)^4 <= mean(a[i]^4 for i = 1..n)
    """
    k, a = checked_degree(k), unknown("a", N)[ROW]
    tangent = means_of((a, 1), (mean(ROW, a), k - 1)).mean(ROW)
    return Lemma.of(combine([(k, tangent)], mean(ROW, a) ** k <= mean(ROW, a**k)), 1)


def triangle(k: int) -> Lemma:
    """Prove (a1 + ... + an)^k <= n^(k-1) (a1^k + ... + an^k) for even k and every n.

    Examples
    --------
    >>> triangle(4).conclusion
    sum(a[i] for i = 1..n)^4 <= n^3*sum(a[i]^4 for i = 1..n)
    """
    scaled, a = jensen(k) * nonnegative(N**k), unknown("a", N)[ROW]
    return Lemma.of(scaled.restate(sum_over(ROW, a) ** k <= N ** (k - 1) * sum_over(ROW, a**k)), N ** (k - 1))
