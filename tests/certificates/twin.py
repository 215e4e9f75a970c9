"""A second checker for the claims about tables, in plain fractions, written from docs/format/ alone.

It imports nothing of the project. Each check returns a margin: the least ratio by which the claim's inequalities
hold, so that 1 or more accepts. A fault of form, or of an equality, gives 0.
"""

import hashlib
import math
import struct
from collections import Counter, defaultdict
from fractions import Fraction
from itertools import combinations_with_replacement, product

from tests.certificates.twin_clean_fit import clean_fit
from tests.certificates.twin_forms import Refused, members, need
from tests.certificates.twin_sensitivity import sensitivity


def margin(document, table):
    claim = document["claim"]
    try:
        return CHECKS[claim["kind"]](claim, document["proof"], rows_of(claim["data"], table))
    except Refused:
        return 0


def ratio(large, small):
    return math.inf if small <= 0 <= large else large / small if small > 0 else 0


class Rows(list):
    """Each row as (x, y, label), with its `instruments`, its `scales`, and its groups in the fixed effects.

    `absorbed` holds the effects that have no columns, and `effects` all of them.
    """


def rows_of(data, table):
    """The rows for a recipe with a target, and with no computed columns or missing values."""
    recipe, numbers, content, rows = data["recipe"], {}, b"", Rows()
    count, width = len(table[recipe["target"]]), len(recipe["features"]) + recipe["intercept"]
    weights = list(map(float, table[recipe["weights"]])) if recipe.get("weights") else [1.0] * count

    def groups(names):
        keys = {}
        return [keys.setdefault(key, len(keys)) for key in zip(*map(table.get, names), strict=True)]

    columns = [
        [float(cell if term["level"] is None else cell == term["level"]) for cell in table[term["column"]]]
        for term in recipe["features"]
    ]
    columns += [[1.0] * count] * recipe["intercept"]
    columns += [list(map(float, table[name])) for name in (*recipe.get("instruments", []), recipe["target"])]
    rows.instruments, rows.scales = [], list(map(math.sqrt, weights))
    rows.absorbed = list(map(groups, recipe.get("absorbed", [])))
    rows.effects = rows.absorbed + [groups([name]) for name in recipe.get("effects", [])]
    if recipe.get("within"):
        rows.effects.append(groups(recipe["within"]))
        columns = [centred_in_doubles(column, rows.effects[-1], weights) for column in columns]
    for i, scale in enumerate(rows.scales):
        label = str(table[recipe["batch"]][i] if recipe["batch"] else i + 1)
        *hashed, y = (scale * column[i] for column in columns)
        rows.append((list(map(Fraction, hashed[:width])), Fraction(y), label))
        rows.instruments.append(hashed[width:])
        if rows.absorbed:
            hashed += [weights[i]] * bool(recipe["weights"]) + [effect[i] for effect in rows.absorbed]
        hashed += [y, numbers.setdefault(label, len(numbers))] if recipe["batch"] else [y]
        content += struct.pack(f"<{len(hashed)}d", *(value + 0.0 for value in hashed))
    content += b"".join(len(label.encode()).to_bytes(8, "little") + label.encode() for label in numbers)
    need(data["rows"] == len(rows) and data["sha256"] == hashlib.sha256(content).hexdigest())
    return rows


def centred_in_doubles(column, groups, weights):
    result = list(column)
    for own in members(groups):
        total = mass = 0.0
        for i in own:
            total, mass = total + weights[i] * (column[i] - column[own[0]]), mass + weights[i]
        for i in own:
            result[i] = column[i] - column[own[0]] - total / mass
    return result


def within(rows, batches):
    need(batches is None or 0 < len(batches) == len(set(batches) & {label for *_, label in rows}))
    return [row for row in rows if batches is None or row[2] in batches]


def vector(texts, length):
    need(len(texts) == length)
    return list(map(Fraction, texts))


def binary(values):
    need(all(value.denominator.bit_count() == 1 for value in values))
    return values


def dot(a, b):
    return sum(x * y for x, y in zip(a, b, strict=True))


def mean(values):
    values = list(values)
    return sum(values, Fraction(0)) / len(values)


def root(value, order=2):
    return Fraction(math.exp((math.log(value.numerator) - math.log(value.denominator)) / order)) if value > 0 else 0


def times(points, matrix):
    need(len(matrix) == len(points[0]) >= len(matrix[0]))
    columns = list(zip(*(vector(row, len(matrix[0])) for row in matrix), strict=True))
    return [[dot(point, column) for column in columns] for point in points]


def averaged(points, rows):
    groups = defaultdict(list)
    for point, (*_, label) in zip(points, rows, strict=True):
        groups[label].append(point)
    return [list(map(mean, zip(*group, strict=True))) for group in groups.values()]


def centred(points):
    centre = list(map(mean, zip(*points, strict=True)))
    return [[value - middle for value, middle in zip(point, centre, strict=True)] for point in points]


def scored(points, rows, texts):
    c = vector(texts, len(rows[0][0]))
    return [[value * (y - dot(c, x)) for value in point] for point, (x, y, _) in zip(points, rows, strict=True)]


def multinomial(monomial):
    return math.factorial(len(monomial)) // math.prod(map(math.factorial, Counter(monomial).values()))


def by_squares(forms, weights, monomials, scale, squares, sign):
    """Steps 3 to 5, with the exact Gram matrix of forms whose squares have these weights. `scale` is s^2k."""
    factor, level, count = squares["factor"], squares["level"], len(forms)
    need([len(row) for row in factor] == list(range(1, len(monomials) + 1)))
    need(0 <= level <= 2**52 and 0 <= squares["shift"] <= 62 and all(dot(row, row) < 2**52 for row in factor))
    unit = scale * Fraction(2) ** (max(0, count.bit_length() - 20) + squares["shift"] - 42) / count
    remainder = defaultdict(Fraction)
    for (i, a), (j, b) in product(enumerate(monomials), repeat=2):
        entry = mean(weight * form[i] * form[j] for weight, form in zip(weights, forms, strict=True))
        entry += unit * sign * sum(x * y for x, y in zip(factor[i], factor[j], strict=False))
        entry -= unit * Fraction(level, multinomial(a)) * (i == j)
        remainder[tuple(sorted(a + b))] += entry * multinomial(a) * multinomial(b)
    return max(0, level * unit + sign * root(sum(value**2 / multinomial(g) for g, value in remainder.items())))


def of_powers(points, k, j, squares, sign=1):
    monomials = list(combinations_with_replacement(range(len(points[0])), j))
    largest = max(dot(p, p) if j < k else max(value**2 for value in p) for p in points)
    forms = [[math.prod(p[i] for i in monomial) for monomial in monomials] for p in points]
    return by_squares(forms, [dot(p, p) ** (k - j) for p in points], monomials, largest**k, squares, sign)


def moment(claim, proof, rows):
    how, k, whiten = claim["points"], claim["degree"] // 2, claim["whiten"]
    need(claim["degree"] in range(2, 65, 2) and 1 <= proof["kept"] <= k)
    need(claim["floor"] is None or (k == 1 and not whiten))
    need((proof["whitening"] is not None) == whiten and (proof["direction"] is None) == (claim["attained"] is None))
    need((proof["floor"] is not None) == (whiten or claim["floor"] is not None))
    rows = within(rows, how["batches"])
    points = [x for x, *_ in rows]
    points = times(points, how["transform"]) if how["transform"] else points
    points = scored(points, rows, how["regressor"]) if how["regressor"] else points
    points = averaged(points, rows) if how["average"] else points
    points = centred(points) if how["centre"] else points
    margins = []
    if claim["attained"] is not None:
        v = vector(proof["direction"], len(points[0]))
        norm = mean(dot(v, p) ** 2 for p in points) if whiten else dot(v, v)
        need(norm > 0)
        margins.append(ratio(mean(dot(v, p) ** (2 * k) for p in points) / norm**k, Fraction(claim["attained"])))
    if whiten:
        need(len(proof["whitening"][0]) == len(points[0]))
        points = times(points, proof["whitening"])
    ceiling = of_powers(points, k, proof["kept"], proof["ceiling"])
    floor = proof["floor"] and of_powers(points, 1, 1, proof["floor"], -1)
    need(not whiten or floor > 0)
    margins += [ratio(floor, Fraction(claim["floor"]))] if claim["floor"] is not None else []
    return min([*margins, ratio(Fraction(claim["bound"]), ceiling / (floor**k if whiten else 1))])


def stability(claim, proof, rows):
    rows, d = within(rows, claim["batches"]), len(rows[0][0])
    white, pairs = times([x for x, *_ in rows], proof["whitening"]), list(combinations_with_replacement(range(d), 2))
    need(len(white[0]) == d)
    seconds = averaged([[p[i] * p[j] for i, j in pairs] for p in white], rows)
    scores = averaged(scored(white, rows, claim["coefficients"]), rows)
    means = zip(pairs, map(mean, zip(*seconds, strict=True)), strict=True)
    g = root(sum((1 + (i != j)) * (value - (i == j)) ** 2 for (i, j), value in means))
    h, forms = root(sum(mean(column) ** 2 for column in zip(*scores, strict=True))), centred(seconds)
    spread = by_squares(forms, [1] * len(forms), pairs, max(v**2 for f in forms for v in f), proof["spread"], 1)
    need(all(part["degree"] in range(2, 65, 2) for part in proof["scores"]))
    moments = [(p := part["degree"], of_powers(scores, p // 2, p // 2, part["squares"])) for part in proof["scores"]]
    scales = [root(1 + g), *(root(dot(row := vector(texts, d), row)) for texts in proof["whitening"])]
    margins = []
    for entry in claim["radii"]:
        need(0 < (q := Fraction(entry["share"])) <= 1)
        need((stiffness := 1 - g - root(spread * (1 - q) / q)) > 0)
        r = min(min(root(m / q, p), (h + root(m * (1 - q) ** (p - 1), p)) / q) for p, m in moments) / stiffness
        claimed = vector([entry["radius"], *entry["coefficients"]], d + 1)
        margins += [ratio(radius, r * scale) for radius, scale in zip(claimed, scales, strict=True)]
    return min(margins)


def pruning(claim, proof, rows):
    alpha, weights = Fraction(claim["alpha"]), {label: Fraction(text) for label, text in proof["weights"].items()}
    need(0 < alpha <= 1 and all(0 < weight <= 1 for weight in weights.values()))
    total, own = sum(weights.values()), within(rows, list(weights))
    need(total >= Fraction(9, 10) * alpha * len({label for *_, label in rows}))

    def losses(texts):
        c = vector(texts, len(rows[0][0]))
        return {batch: sum((y - dot(c, x)) ** 2 for x, y, label in own if label == batch) for batch in weights}

    ours = losses(claim["coefficients"])
    for theirs in map(losses, claim["rivals"]):
        need(sum(weights[batch] for batch in weights if ours[batch] >= theirs[batch]) <= alpha / 20 * total)
    return math.inf


def share(claim, proof, rows):
    need(0 < Fraction(claim["alpha"]) <= 1)
    sizes = sorted(Counter(label for *_, label in rows).values())
    c = math.ceil(Fraction(claim["alpha"]) * len(sizes))
    need((claim["fewest"], claim["most"]) == (sum(sizes[:c]), sum(sizes[-c:])))
    return math.inf


def cover(claim, proof, rows):
    labels, listed = {label for *_, label in rows}, [label for group in claim["groups"] for label in group]
    need(0 < Fraction(claim["alpha"]) <= 1 and len(listed) == len(labels.intersection(listed)))
    need(claim["unexplained"] == len(labels) - len(listed))
    inside = math.ceil(Fraction(claim["alpha"]) * len(labels)) - claim["unexplained"]
    need(claim["overlap"] == (math.ceil(Fraction(inside, len(claim["groups"]))) if inside > 0 else 0))
    return math.inf


def solve(matrix, right):
    """Gauss-Jordan elimination on a Gram matrix, which is singular exactly when a pivot is 0."""
    rows = [[*row, value] for row, value in zip(matrix, right, strict=True)]
    for i in range(len(rows)):
        need(rows[i][i])
        rows[i] = [value / rows[i][i] for value in rows[i]]
        rows = [r if j == i else [a - r[i] * b for a, b in zip(r, rows[i], strict=True)] for j, r in enumerate(rows)]
    return [row[-1] for row in rows]


def regress(columns, target, weights):
    """The weighted least-squares coefficients, and the residuals."""
    weighted = [[w * value for w, value in zip(weights, column, strict=True)] for column in columns]
    b = solve([[dot(a, c) for c in columns] for a in weighted], [dot(a, target) for a in weighted])
    return b, [value - dot(b, [column[i] for column in columns]) for i, value in enumerate(target)]


def rank(claim, proof, rows):
    points = [x for x, *_ in within(rows, claim["batches"])]
    columns, kept, relations = list(zip(*points, strict=True)), [], []
    first = [len(columns) - 1] * claim["data"]["recipe"]["intercept"]
    for j in dict.fromkeys([*first, *range(len(columns))]):
        b, rest = regress([columns[i] for i in kept], columns[j], [1] * len(points))
        if any(rest):
            kept.append(j)
        else:
            relations.append([*(i for i, value in zip(kept, b, strict=True) if value), j])
    need(claim["relations"] == relations and (claim["transform"] is None) == (claim["distortion"] is None))
    if claim["transform"] is not None:
        binary([Fraction(text) for row in claim["transform"] for text in row])
        white = list(enumerate(zip(*times(points, claim["transform"]), strict=True)))
        largest = max(sum(abs(dot(a, b) / len(points) - (i == j)) for j, b in white) for i, a in white)
        need(Fraction(claim["distortion"]) >= largest)
    return math.inf


def least_squares(claim, proof, rows):
    rows, d = within(rows, claim["batches"]), len(rows[0][0])
    c, aliased = binary(vector(claim["coefficients"], d)), claim["aliased"]
    need(aliased == [j for j in range(d) if j in aliased] and not any(c[j] for j in aliased))
    weights = binary([Fraction(claim["weights"].get(label, 1)) for *_, label in rows])
    need(set(claim["weights"]) <= set(claim["batches"]) and min(weights) > 0)
    kept = [j for j in range(d) if j not in aliased]
    columns = [[x[j] for x, *_ in rows] for j in kept]
    b, residuals = regress(columns, [y for _, y, _ in rows], weights)

    def square(values):
        return dot(weights, [value**2 for value in values]) / sum(weights)

    gaps = [c[j] - value for j, value in zip(kept, b, strict=True)]
    moved, error = square([dot(gaps, [x[j] for j in kept]) for x, *_ in rows]), max(map(abs, gaps), default=0)
    distance, loosest = Fraction(claim["distance"]), Fraction(101, 100)
    need(distance >= 0 and moved <= distance**2 <= loosest**2 * moved)
    need(error <= Fraction(claim["error"]) <= loosest * error)
    terms = [value**2 * square(column) / 2**88 for value, column in zip(b, columns, strict=True)]
    need(claim["agrees"] == (moved <= max([square(residuals) / 10**12, *terms])))
    return math.inf


CHECKS = {
    "moment": moment,
    "stability": stability,
    "pruning": pruning,
    "share": share,
    "cover": cover,
    "rank": rank,
    "least-squares": least_squares,
    "sensitivity": sensitivity,
    "clean-fit": clean_fit,
}
