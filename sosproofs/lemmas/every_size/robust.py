"""Two sets with certifiably bounded moments that overlap have close means, or close least-squares fits.

X holds the n points of the data, and Y those of any other set: in an algorithm, the unknowns of its program. The
Boolean weight w[i] is 1 only where the two sets have the same point.
"""

from certificates.derivations import shape
from sosproofs.derivations import (
    Derivation,
    Expression,
    Vector,
    assume,
    by_hoelder,
    by_triangle,
    cancel,
    combine,
    data,
    dot,
    mean,
    nonnegative,
    parameter,
    raised,
    square,
    unknown,
)
from sosproofs.derivations.expressions import added
from sosproofs.derivations.steps import unit_interval
from sosproofs.lemmas.every_size.symbols import ROW, D, N, V, checked_degree
from sosproofs.lemmas.lemma import Lemma

X, Y, W = data("X", N, D)[ROW], unknown("Y", N, D)[ROW], unknown("w", N)[ROW]
MU, NU = data("mu", D), unknown("nu", D)
M, ALPHA = parameter("M", "M > 0"), parameter("alpha", "alpha > 0")


def bounded_moments(points: Vector, k: int, bound: Expression = M) -> Derivation:
    """Assume that the k-th moment of some points is at most `bound` in every direction."""
    return assume(mean(ROW, dot(points, V) ** k) <= bound * dot(V, V) ** (k // 2))


def robust_mean(k: int) -> Lemma:
    """Prove |mu - nu|^k <= 2^k eps^(k-1) M / (1 - eps)^k, for the means of two sets that differ in a share eps.

    Both sets have central moments of even degree k that are at most M in every direction.

    Examples
    --------
    >>> robust_mean(4).conclusion
    |mu - nu|^4 <= 16*eps^3*M/(1 - eps)^4
    """
    k, eps, u = checked_degree(k), parameter("eps", "0 < eps < 1"), MU - NU
    given = [assume(claim) for claim in (W**2 == W, mean(ROW, W) >= 1 - eps, W * (X - Y) == 0)]
    given += [
        assume(mean(ROW, X) == MU),
        assume(mean(ROW, Y) == NU),
        bounded_moments(X - MU, k),
        bounded_moments(Y - NU, k),
    ]
    boolean, most, agree, first_mean, second_mean, first, second = given
    a, b, s = dot(X - MU, u), dot(Y - NU, u), dot(u, u)

    # Both sets are centred, so what the shared points lack is made up by the others.
    parts = [(1, agree.dot(u).mean(ROW)), (-1, first_mean.dot(u)), (1, second_mean.dot(u))]
    shift = mean(ROW, (1 - W) * (a - b))
    balance = combine(parts, mean(ROW, W) * s == shift)
    lower = (most * nonnegative(s)).restate((1 - eps) * s <= shift, balance)
    upper = _on_the_rest(boolean, most, eps, k, (a, first.at(v=u)), (b, second.at(v=u)))
    squared = raised(lower, k).then(upper).restate((1 - eps) ** k * s**k <= upper.conclusion.right)
    proof = cancel(cancel(squared, (1 - eps) ** k), s ** (k // 2))
    return Lemma.of(proof, proof.conclusion.right, given)


def _on_the_rest(
    boolean: Derivation,
    most: Derivation,
    eps: Expression,
    k: int,
    first: tuple[Expression, Derivation],
    second: tuple[Expression, Derivation],
) -> Derivation:
    """Prove mean((1 - w)(a - b))^k <= 2^k eps^(k-1) B, where a and b each come with a proof of mean(.^k) <= B."""
    (a, first_bound), (b, second_bound) = first, second
    rest, bound = boolean.restate((1 - W) ** 2 == 1 - W), first_bound.conclusion.right
    few = raised(most.restate(mean(ROW, 1 - W) <= eps), k - 1, unit_interval(rest)[0])
    moment = mean(ROW, (a - b) ** k)
    parts = [(1, by_triangle(k, a, -b).mean(ROW)), (2 ** (k - 1), first_bound), (2 ** (k - 1), second_bound)]
    spread = combine(parts, moment <= 2**k * bound)
    hoelder = by_hoelder(rest, a - b, k, ROW)
    steps = [hoelder, few * nonnegative(moment), spread * nonnegative(eps ** (k - 1))]
    return combine([(1, step) for step in steps], hoelder.conclusion.left <= 2**k * eps ** (k - 1) * bound)


def list_mean(k: int) -> Lemma:
    """Prove |mu - nu|^k <= 2^k M / alpha, for two sets that share only a part alpha of their points.

    Their moments of even degree k about mu and about nu, such as their means, are at most M in every direction.

    Examples
    --------
    >>> list_mean(4).conclusion
    |mu - nu|^4 <= 16*M/alpha
    """
    k, u = checked_degree(k), MU - NU
    given = [assume(claim) for claim in (W**2 == W, mean(ROW, W) >= ALPHA, W * (X - Y) == 0)]
    given += [bounded_moments(X - MU, k), bounded_moments(Y - NU, k)]
    boolean, share, agree, first, second = given
    a, b, s = dot(X - MU, u), dot(Y - NU, u), dot(u, u)
    same = agree.dot(u).restate(W * s == W * (b - a))
    overlap = on_the_overlap(boolean, share, same, s, k, (a, first.at(v=u)), (b, second.at(v=u)))
    proof = cancel(overlap, s ** (k // 2))
    return Lemma.of(proof, proof.conclusion.right, given)


def on_the_overlap(
    boolean: Derivation,
    share: Derivation,
    same: Derivation,
    s: Expression,
    k: int,
    first: tuple[Expression, Derivation],
    second: tuple[Expression, Derivation],
) -> Derivation:
    """Prove s^k <= 2^k B / alpha from w s == w (b - a), where a and b each come with a proof of mean(.^k) <= B."""
    (a, first_bound), (b, second_bound) = first, second
    w, (over,) = boolean.conclusion.right, shape(boolean.conclusion.right.term).free
    powers = (same * added(s**done * (b - a) ** (k - 1 - done) for done in range(k))).restate(
        w * s**k == w * (b - a) ** k
    )
    dropped = unit_interval(boolean)[1] * square((b - a) ** (k // 2))
    pointwise = combine(
        [(1, powers), (1, dropped), (1, by_triangle(k, b, -a))], w * s**k <= 2 ** (k - 1) * (a**k + b**k)
    )
    parts = [(1, pointwise.mean(over)), (2 ** (k - 1), first_bound), (2 ** (k - 1), second_bound)]
    weighted = combine([*parts, (1, share * nonnegative(s**k))], ALPHA * s**k <= 2**k * first_bound.conclusion.right)
    return cancel(weighted, ALPHA)


def robust_regression(k: int) -> Lemma:
    """Prove |beta - gamma|^k <= 4^k eps^(k-1) M, for the least-squares fits of two sets that differ in a share eps.

    The data have rows X, targets y and the fit beta. The other set has Z, z and gamma. In every direction, the rows X
    have a second moment of at least 1 and a fourth of at most C, with 4 C eps <= 1. In both sets, a row times its
    residual has a moment of even degree k that is at most M.

    Examples
    --------
    >>> robust_regression(4).conclusion
    |beta - gamma|^4 <= 256*eps^3*M
    """
    k, eps, kurtosis = checked_degree(k), parameter("eps", "eps > 0"), parameter("C", "C > 0")
    other, y, z = unknown("Z", N, D)[ROW], data("y", N)[ROW], unknown("z", N)[ROW]
    beta, gamma = data("beta", D), unknown("gamma", D)
    u, own, others = beta - gamma, y - dot(X, beta), z - dot(other, gamma)
    claims = [W**2 == W, mean(ROW, W) >= 1 - eps, W * (X - other) == 0, W * (y - z) == 0]
    claims += [mean(ROW, own * X) == 0, mean(ROW, others * other) == 0, dot(V, V) <= mean(ROW, dot(X, V) ** 2)]
    claims += [mean(ROW, dot(X, V) ** 4) <= kurtosis * dot(V, V) ** 2, 4 * kurtosis * eps <= 1]
    claims += [mean(ROW, (r * dot(x, V)) ** k) <= M * dot(V, V) ** (k // 2) for r, x in ((own, X), (others, other))]
    given = [assume(claim) for claim in claims]
    boolean, most, rows, targets, first_fit, second_fit, spread, fourth, small, first, second = given
    p, q, s = dot(X, u), dot(other, u), dot(u, u)
    a, b = own * p, others * q

    # On a shared row the two residuals differ by p. With the normal equations, that moves p^2 to the other rows.
    same_p = rows.dot(u).restate(W * p == W * q)
    residuals = combine([(1, rows.dot(gamma)), (-1, targets)], W * others == W * (own + p))
    shared = combine([(-p, residuals), (others, same_p)], W * p**2 == W * (b - a))
    fits = [fit.dot(u).restate(mean(ROW, term) == 0) for fit, term in ((first_fit, a), (second_fit, b))]
    shift, lost = mean(ROW, (1 - W) * (a - b)), mean(ROW, (1 - W) * p**2)
    balance = combine([(1, spread.at(v=u)), (1, shared.mean(ROW)), (-1, fits[0]), (1, fits[1])], s <= lost + shift)

    # The other rows hold at most half of the second moment.
    tangent = square(2 * kurtosis * (1 - W) * s - p**2)
    tangent = tangent.restate(4 * kurtosis * s * (1 - W) * p**2 <= 4 * kurtosis**2 * s**2 * (1 - W) + p**4, boolean)
    parts = [tangent.mean(ROW), fourth.at(v=u), most * square(2 * kurtosis * s), small * nonnegative(kurtosis * s**2)]
    half = cancel(combine([(1, part) for part in parts], 4 * kurtosis * s * lost <= 2 * kurtosis * s**2), 2 * kurtosis)
    squared = combine([(4, balance * nonnegative(s)), (2, half), (1, square(s - 2 * shift))], s**2 <= 4 * shift**2)

    upper = _on_the_rest(boolean, most, eps, k, (a, first.at(v=u)), (b, second.at(v=u)))
    both = combine([(1, raised(squared, k // 2)), (2**k, upper)], s**k <= 2**k * upper.conclusion.right)
    proof = cancel(both, s ** (k // 2))
    return Lemma.of(proof, proof.conclusion.right, given)
