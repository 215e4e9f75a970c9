"""The moments of x y in any dimension, and the paper's chain from one row to the distance of an estimate.

The regressor is R b, and y = R <b, x> + sigma g for a standard Gaussian g.
"""

from sosproofs.derivations import (
    Derivation,
    Expression,
    Vector,
    assume,
    combine,
    data,
    dot,
    expect,
    index,
    mean,
    nonnegative,
    normal,
    parameter,
    sample,
    sizes,
    total,
    unknown,
)
from sosproofs.lemmas import regression
from sosproofs.lemmas.every_size.robust import ALPHA, on_the_overlap
from sosproofs.lemmas.every_size.symbols import D, N, V, checked_degree
from sosproofs.lemmas.lemma import Lemma
from sosproofs.lemmas.regression import PRODUCT, SIGMA, Q, R
from sosproofs.lemmas.sums import marcinkiewicz_zygmund

X, B = sample("x", D), data("b", D)


def one_row(k: int) -> Lemma:
    """Bound the central moment of <v, x> y of even degree k, in any dimension.

    The hypotheses are that E <v, x>^k, E <v, x>^2k and E <b, x>^2k are at most Q.

    Examples
    --------
    >>> one_row(4).constant
    27*Q*(2*R^4 + 3*sigma^4)
    """
    row = regression.one_row(checked_degree(k))
    return Lemma.of(row.substitute(u=dot(unknown("v", D), X), w=dot(B, X)), row.constant)


def batch_average(k: int) -> Lemma:
    """Prove `one_row` for the mean of any number n of independent rows. The bound gains the factor (k/n)^(k/2).

    Examples
    --------
    >>> batch_average(4).constant
    432*Q*(2*R^4 + 3*sigma^4)/n^2
    """
    proof = _batch_average(checked_degree(k))
    return Lemma.of(proof.substitute(u=dot(unknown("v", D), X), w=dot(B, X)), proof.conclusion.right)


def _batch_average(k: int) -> Derivation:
    """Prove it with u for <v, x> and w for <b, x>."""
    row, mz = regression.one_row(k), marcinkiewicz_zygmund(k, form="paper", of=PRODUCT)
    scaled = mz.then(row * nonnegative((k * N) ** (k // 2))) * nonnegative((1 / N) ** k)
    average = total(PRODUCT - expect(PRODUCT), N) / N
    return scaled.restate(expect(average**k) <= k ** (k // 2) * row.conclusion.right / N ** (k // 2))


def chain(k: int) -> Lemma:
    """Prove that an estimate nu is within about alpha^(-1/k) (R + sigma) / sqrt(n) of the regressor R b.

    Z holds the averages of x y over m clean batches of n rows. Y is any set of m points that has a share alpha of
    them, and whose k-th moments about nu are at most M, as Algorithm 1 asks of its output. The bound is on the
    distance along each unit vector u.

    One step is left outside, and stands as the hypothesis on Z: that the m batches' k-th moment is at most the
    population's plus M/2. That is a statement about chance, and `population_to_sample` and `sampling_error` say how
    many batches make it likely. Finding Y is the task of the algorithm, and no part of this proof.

    Examples
    --------
    >>> chain(4).conclusion
    <nu - R*b, u>^4 <= 13824*Q*(2*R^4 + 3*sigma^4)/n^2/alpha
    """
    k, (m,), u, nu = checked_degree(k), sizes("m"), unknown("u", D), unknown("nu", D)
    i, bound, average = index(m), parameter("M"), _batch_average(k)
    batches, other, w = data("Z", m, D)[i], unknown("Y", m, D)[i], unknown("w", m)[i]
    length, signal = dot(V, V), dot(B, X)

    def product(v: Vector) -> Expression:
        return dot(v, X) * (R * signal + SIGMA * normal("g"))

    population = expect((total(product(V) - expect(product(V)), N) / N) ** k)
    claims = [expect(dot(V, X) ** power) <= Q * length ** (power // 2) for power in (k, 2 * k)]
    claims += [
        expect(signal ** (2 * k)) <= Q,
        expect(dot(V, X) * signal) == dot(V, B),
        bound == 2 * average.conclusion.right,
    ]
    claims += [mean(i, (dot(batches, V) - expect(product(V))) ** k) <= population + bound / 2 * length ** (k // 2)]
    claims += [w**2 == w, mean(i, w) >= ALPHA, w * (batches - other) == 0]
    claims += [mean(i, dot(other - nu, V) ** k) <= bound * length ** (k // 2), dot(u, u) == 1]
    given = [assume(claim) for claim in claims]
    low, high, _, isotropic, named, sampled, boolean, share, agree, moments, unit = given

    along = [fact.at(v=u).restate(expect(dot(u, X) ** power) <= Q, unit) for fact, power in ((low, k), (high, 2 * k))]
    rows = average.substitute(u=dot(u, X), w=signal).using(*along)
    a, b, s = dot(batches, u) - expect(product(u)), dot(other - nu, u), dot(nu - R * B, u)
    first = combine([(1, sampled.at(v=u)), (1, rows), (-0.5, named)]).restate(mean(i, a**k) <= bound, unit)
    second = moments.at(v=u).restate(mean(i, b**k) <= bound, unit)
    same = combine([(-1, agree.dot(u)), (R * w, isotropic.at(v=u))], w * s == w * (a - b))
    near = on_the_overlap(boolean, share, same, s, k, (b, second), (a, first))
    factor = 2 ** (k + 1) * average.conclusion.right / ALPHA
    return Lemma.of(combine([(1, near), (2**k / ALPHA, named)], s**k <= factor), factor, given)
