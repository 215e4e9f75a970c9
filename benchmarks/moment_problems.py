"""Inequalities on moments and sums from textbooks, and false variants of them. Each is (name, claim, hypotheses).

The statements are standard: see Hardy, Littlewood and Polya, *Inequalities*; Steele, *The Cauchy-Schwarz Master Class*;
and Lin and Bai, *Probability Inequalities*.
The first two lists were written before the search, and are not changed to suit it.
"""
# ruff: noqa: E501

S = r"\sum_{i=1}^n"

TRUE = [
    ("Variance", "E[x]^2 <= E[x^2]", ""),
    ("Cauchy-Schwarz", "E[x y]^2 <= E[x^2] E[y^2]", ""),
    ("Jensen, fourth power", "E[x]^4 <= E[x^4]", ""),
    ("Jensen, cube", "E[x]^3 <= E[x^3]", "x >= 0"),
    ("Lyapunov, 2 and 6", "E[x^2]^3 <= E[x^6]", ""),
    ("Lyapunov, 3 and 4", "E[x^3]^4 <= E[x^4]^3", ""),
    ("Log-convexity of moments", "E[x^2]^2 <= E[x] E[x^3]", "x >= 0"),
    ("Hoelder, 4/3 and 4", "E[x^3 y]^4 <= E[x^4]^3 E[y^4]", ""),
    ("Hoelder, three factors", "E[x y z]^3 <= E[x^3] E[y^3] E[z^3]", "x, y, z >= 0"),
    ("Covariance", "(E[x y] - E[x] E[y])^2 <= (E[x^2] - E[x]^2) (E[y^2] - E[y]^2)", ""),
    ("Pearson's kurtosis bound", "E[x^4] >= E[x^3]^2 + 1", "E[x] = 0, E[x^2] = 1"),
    ("Popoviciu", "E[x^2] - E[x]^2 <= (b - a)^2/4", "a <= x <= b, E[a] = a, E[b] = b"),
    ("Bhatia-Davis", "E[x^2] - E[x]^2 <= (b - E[x]) (E[x] - a)", "a <= x <= b"),
    ("Gruess", "E[x y] - E[x] E[y] <= 1/4", "0 <= x <= 1, 0 <= y <= 1"),
    ("Harmonic and arithmetic means", "E[x] E[1/x] >= 1", "x > 0"),
    ("Kantorovich", "E[x] E[1/x] <= 25/16", "1 <= x <= 4"),
    ("Minkowski", "sqrt(E[(x + y)^2]) <= sqrt(E[x^2]) + sqrt(E[y^2])", ""),
    ("Mean absolute value", "E[|x|] <= sqrt(E[x^2])", ""),
    ("Central fourth moment", "E[(x - E[x])^4] <= 16 E[x^4]", ""),
    ("The mean is the best constant", "E[(x - E[x])^2] <= E[(x - c)^2]", "E[c] = c"),
    ("Second moment method", "E[x]^2 <= E[b] E[x^2]", "b^2 = b, b x = x"),
    ("Markov", "t E[b] <= E[x]", "b^2 = b, x >= 0, b (x - t) >= 0"),
    ("Cantelli", "E[b] (E[x^2] + t^2) <= E[x^2]", "E[x] = 0, t > 0, b^2 = b, b (x - t) >= 0"),
    ("Three correlations", "E[x y] + E[y z] + E[z x] >= -3/2", "E[x^2] = 1, E[y^2] = 1, E[z^2] = 1"),
    ("Bell (CHSH)", "E[a c] + E[a d] + E[b c] - E[b d] <= 2", "a^2 = 1, b^2 = 1, c^2 = 1, d^2 = 1"),
    ("Cauchy's inequality", rf"({S} a_i b_i)^2 \le ({S} a_i^2)({S} b_i^2)", ""),
    ("Quadratic and arithmetic means", rf"({S} x_i)^2 \le n {S} x_i^2", ""),
    ("Power means, cubes", rf"({S} x_i)^3 \le n^2 {S} x_i^3", "x_i >= 0"),
    ("Sum of reciprocals", rf"({S} x_i)({S} \frac{{1}}{{x_i}}) \ge n^2", "x_i > 0"),
    ("Engel's form", rf"{S} \frac{{a_i^2}}{{b_i}} \ge \frac{{({S} a_i)^2}}{{{S} b_i}}", "b_i > 0"),
    ("Chebyshev's sum", rf"({S} a_i)({S} b_i) \le n {S} a_i b_i", "(a_i - a_j)(b_i - b_j) >= 0"),
    ("Collision probability", rf"{S} p_i^2 \ge \frac{{1}}{{n}}", rf"{S} p_i = 1"),
    ("The 2-norm and the 1-norm", rf"{S} x_i^2 \le ({S} x_i)^2", "x_i >= 0"),
    ("The 4-norm and the 2-norm", rf"{S} x_i^4 \le ({S} x_i^2)^2", ""),
    ("Weighted Jensen", rf"({S} p_i x_i)^2 \le {S} p_i x_i^2", rf"p_i \ge 0, {S} p_i = 1"),
    ("Three factors", rf"({S} a_i b_i c_i)^4 \le ({S} a_i^2)^2 ({S} b_i^4) ({S} c_i^4)", ""),
    ("Polya-Szego", rf"16 ({S} a_i^2)({S} b_i^2) \le 25 ({S} a_i b_i)^2", "1 <= a_i <= 2, 1 <= b_i <= 2"),
    ("Triangle inequality for sums", rf"|{S} x_i| \le {S} |x_i|", ""),
    ("Samuelson", rf"n x_k^2 \le (n - 1) {S} x_i^2", rf"{S} x_i = 0"),
    (
        "Squares of p + 1/p",
        rf"{S} (p_i + \frac{{1}}{{p_i}})^2 \ge n^3 + 2n + \frac{{1}}{{n}}",
        rf"p_i > 0, {S} p_i = 1",
    ),
]

FALSE = [
    ("Variance, reversed", "E[x^2] <= E[x]^2", ""),
    ("Jensen for the cube, without signs", "E[x]^3 <= E[x^3]", ""),
    ("Positive correlation", "E[x] E[y] <= E[x y]", "x, y >= 0"),
    ("Kurtosis, too strong", "E[x^4] >= E[x^3]^2 + 2", "E[x] = 0, E[x^2] = 1"),
    ("Gruess, too strong", "E[x y] - E[x] E[y] <= 1/5", "0 <= x <= 1, 0 <= y <= 1"),
    ("Kantorovich, too strong", "E[x] E[1/x] <= 3/2", "1 <= x <= 4"),
    ("Central fourth moment, too strong", "E[(x - E[x])^4] <= E[x^4]", ""),
    ("Quadratic mean, with a constant for n", rf"({S} x_i)^2 \le 4 {S} x_i^2", ""),
    ("Chebyshev's sum, without order", rf"({S} a_i)({S} b_i) \le n {S} a_i b_i", ""),
    ("The 2-norm and the 1-norm, without signs", rf"{S} x_i^2 \le ({S} x_i)^2", ""),
]

M = r"\frac{1}{n}\sum_{i=1}^n"
# These were written after the search, and before it was tuned.
FURTHER = [
    ("Jensen, sixth power", "E[x]^6 <= E[x^6]", ""),
    ("Lyapunov, 4 and 6", "E[x^4]^3 <= E[x^6]^2", ""),
    ("Lyapunov, absolute moments", "E[|x|^3]^2 <= E[x^2] E[x^4]", ""),
    ("Littlewood's interpolation", "E[x^2]^3 <= E[|x|]^2 E[x^4]", ""),
    ("Hoelder, 3/2 and 3", "E[x^2 y]^3 <= E[x^3]^2 E[y^3]", "x, y >= 0"),
    ("Hoelder, four factors", "E[x y z w]^4 <= E[x^4] E[y^4] E[z^4] E[w^4]", ""),
    ("Hoelder, 6/5 and 6", "E[x^5 y]^6 <= E[x^6]^5 E[y^6]", ""),
    ("Hankel determinant", "(E[x^2] - E[x]^2) (E[x^4] - E[x^2]^2) >= (E[x^3] - E[x] E[x^2])^2", ""),
    ("Gram determinant", "1 + 2 E[x y] E[y z] E[z x] >= E[x y]^2 + E[y z]^2 + E[z x]^2", "E[x^2]=1, E[y^2]=1, E[z^2]=1"),
    ("Variance of a sum", "Var(x + y) <= 2 Var(x) + 2 Var(y)", ""),
    ("Standard deviation of a sum", "sqrt(Var(x + y)) <= sqrt(Var(x)) + sqrt(Var(y))", ""),
    ("Chebyshev's association", "E[x] E[x^3] <= E[x^4]", ""),
    ("Chebyshev's inequality", "t^2 E[b] <= E[x^2]", "b^2 = b, b (x^2 - t^2) >= 0"),
    ("Paley-Zygmund", "(1 - t)^2 E[x]^2 <= E[b] E[x^2]", "x >= 0, 0 <= t <= 1, b^2 = b, (1 - b)(t E[x] - x) >= 0"),
    ("Jensen, root", "E[sqrt(x)] <= sqrt(E[x])", "x >= 0"),
    ("Jensen, maximum", "max(E[x], E[y]) <= E[max(x, y)]", ""),
    ("Jensen, x/(1 + x)", "E[x/(1 + x)] <= E[x]/(1 + E[x])", "x >= 0"),
    ("Bonferroni", "E[a b] >= E[a] + E[b] - 1", "a^2 = a, b^2 = b"),
    ("Covariance of events", "|E[a b] - E[a] E[b]| <= 1/4", "a^2 = a, b^2 = b"),
    ("Resilience", "E[b x]^4 <= E[b]^3 E[x^4]", "b^2 = b"),
    ("Third moment on an interval", "E[(x - E[x])^3] <= 1/8", "0 <= x <= 1"),
    ("Minkowski for sums", rf"\sqrt{{{S} (a_i + b_i)^2}} \le \sqrt{{{S} a_i^2}} + \sqrt{{{S} b_i^2}}", ""),
    ("Power means, fourth", rf"({M} x_i)^4 \le {M} x_i^4", ""),
    ("The 3-norm and the 2-norm", rf"({S} x_i^3)^2 \le ({S} x_i^2)^3", ""),
    ("Radon", rf"{S} \frac{{a_i^3}}{{b_i^2}} \ge \frac{{({S} a_i)^3}}{{({S} b_i)^2}}", "a_i > 0, b_i > 0"),
    ("Milne", rf"({S} (a_i + b_i))({S} \frac{{a_i b_i}}{{a_i + b_i}}) \le ({S} a_i)({S} b_i)", "a_i > 0, b_i > 0"),
    ("Nesbitt for n terms", rf"(n - 1) {S} \frac{{p_i}}{{1 - p_i}} \ge n", rf"0 < p_i < 1, {S} p_i = 1"),
    ("Frobenius norm", r"\sum_{i=1}^n (\sum_{j=1}^d a_{ij} x_j)^2 \le (\sum_{i=1}^n \sum_{j=1}^d a_{ij}^2) \sum_{j=1}^d x_j^2", ""),
    ("Trace of a square", r"\sum_{i,j=1}^n a_{ij} a_{ji} \le \sum_{i,j=1}^n a_{ij}^2", ""),
    ("Second moment of a sum", rf"E[({S} x_i)^2] \le n {S} E[x_i^2]", ""),
]  # fmt: skip
