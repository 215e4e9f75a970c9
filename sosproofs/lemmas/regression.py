"""The moments of x y in linear regression: for one row, and for the average of a batch.

Write the regressor as R b with |b| = 1, and let u = v.x and w = b.x. Then y = R w + sigma g for a standard Gaussian g,
and v.(x y) = u y. Nothing else about x matters, so the proofs do not grow with the dimension.
"""

from fractions import Fraction

from certificates.derivations import gaussian_moment
from sosproofs.derivations import (
    Derivation,
    Expression,
    assume,
    combine,
    constant,
    expect,
    normal,
    random,
    square,
    total,
)
from sosproofs.derivations.expressions import dot, even_degree, whole_number
from sosproofs.derivations.symbols import vector
from sosproofs.lemmas.classical import jensen, triangle
from sosproofs.lemmas.lemma import MAX_TERMS, Lemma
from sosproofs.lemmas.sums import count_is_positive, marcinkiewicz_zygmund

U, W = random("u"), random("w", indeterminate=False)
Q, R, SIGMA = constant("Q"), constant("R"), constant("sigma")
PRODUCT = U * (R * W + SIGMA * normal("g"))


def one_row(k: int, d: int | None = None) -> Lemma:
    """E (u y - E u y)^k <= 3^(k-1) Q (2 R^k + (k-1)!! sigma^k), for even k, where y = R w + sigma g.

    The hypotheses are that E u^k, E u^2k and E w^2k are at most Q. With `d`, u and w are written out as v.x and b.x.

    Examples
    --------
    >>> one_row(4).constant
    27*Q*(2*R^4 + 3*sigma^4)
    """
    k = even_degree(k)
    signal, moment = expect((U * W) ** k), gaussian_moment(k)
    bounds = [(0.5, assume(expect(symbol ** (2 * k)) <= Q)) for symbol in (U, W)]
    mixed = combine([(0.5, square(U**k - W**k).expectation()), *bounds], signal <= Q)
    split = triangle(k, 3).substitute(a1=R * U * W, a2=SIGMA * U * normal("g"), a3=-R * expect(U * W)).expectation()

    sharp, radius, noise = 3 ** (k - 1), square(R ** (k // 2)), square(SIGMA ** (k // 2))
    parts = [
        (1, split),
        (2 * sharp, mixed * radius),
        (sharp, jensen(k).substitute(y=U * W) * radius),
        (sharp * moment, assume(expect(U**k) <= Q) * noise),
    ]
    factor = sharp * Q * (2 * R**k + moment * SIGMA**k)
    return _in_coordinates(combine(parts, expect((PRODUCT - expect(PRODUCT)) ** k) <= factor), d, factor)


def batch_average(k: int, n: int | None = None, d: int | None = None) -> Lemma:
    """Prove `one_row` for the mean of `n` independent rows. The bound gains Marcinkiewicz-Zygmund's count over n^k.

    Without `n` the statement is about the sum of any number of rows, because 1/n is not a polynomial.

    Examples
    --------
    >>> batch_average(2, 10).constant
    3/10*Q*(2*R^2 + sigma^2)
    """
    row, mz = one_row(k), marcinkiewicz_zygmund(k, n, of=PRODUCT)
    if n is None:
        proof = mz.then(row * count_is_positive(k))
        return _in_coordinates(proof, d, proof.conclusion.right)
    scale, terms = Fraction(1, int(n) ** k), mz.constant
    factor = scale * terms * row.conclusion.right
    average = total(PRODUCT - expect(PRODUCT), n) / n
    return _in_coordinates(combine([(scale, mz), (scale * terms, row)], expect(average**k) <= factor), d, factor)


def _in_coordinates(proof: Derivation, d: int | None, factor: Expression) -> Lemma:
    if d is not None:
        d = whole_number(d, "d", most=MAX_TERMS)
        x = vector("sample", "x", d)
        proof = proof.substitute(u=dot(vector("variable", "v", d), x), w=dot(vector("constant", "b", d), x))
    return Lemma.of(proof, factor)
