"""Two sets of bounded covariance that agree outside a share 2 eps have close means, for every n, d and eps."""

from sosproofs.derivations import assume, both, by_hoelder, by_triangle, cancel, data, direction, dot, index
from sosproofs.derivations import mean, parameter, sizes, square, unit_interval, unknown

n, d = sizes("n d")
i, v, eps = index(n), direction("v", d), parameter("eps", "0 < eps")
X, good = data("X", n, d)[i], data("good", n)[i]
Y, w = unknown("Y", n, d)[i], unknown("w", n)[i]
mu, nu = mean(i, X), mean(i, Y)
u = mu - nu
s, a, b, rest = dot(u, u), dot(X - mu, u), dot(Y - nu, u), 1 - w * good

kept, clean = assume(w**2 == w), assume(good**2 == good)
many = assume(mean(i, w) >= 1 - eps) + assume(mean(i, good) >= 1 - eps)
agree = assume(w * good * (X - Y) == 0)
spread = [assume(mean(i, dot(centred, v) ** 2) <= dot(v, v)).at(v=u) for centred in (X - mu, Y - nu)]

few = ((unit_interval(kept)[1] * unit_interval(clean)[1]).mean(i) + many).restate(mean(i, rest) <= 2 * eps)
shift = agree.dot(u).mean(i).restate(mean(i, rest * (a - b + s)) == s)
moment = (by_triangle(2, a, -b, s).mean(i) + 3 * sum(spread)).restate(mean(i, (a - b + s) ** 2) <= 6 * s + 3 * s**2)
hoelder = by_hoelder(both(kept, clean).restate(rest**2 == rest), a - b + s, 2, over=i)
bound = hoelder + few * moment.conclusion.left + moment * (2 * eps) + assume(12 * eps <= 1) * square(s) / 2
bound += shift * -(s + shift.conclusion.left)
proof = cancel((2 * bound).restate(s**2 <= 24 * eps * s), s)
print(proof)
