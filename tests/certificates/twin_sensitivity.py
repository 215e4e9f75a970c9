"""The second checker's rule for removing batches, written from docs/format/sensitivity.md.

Ranges and radii follow the proof. The outcomes of tests are settled by fitting again after every removal, also where
the proof bounds a standard error instead. So this checker may accept a true outcome that the proof does not establish.
"""

import itertools
import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
from scipy.stats import t as student

from tests.certificates import twin_forms as forms
from tests.certificates.twin_forms import corner, exact, gram, identity, members, need, padded, zeros

RADIUS = (None, 1)


@dataclass
class Fit:
    """A least-squares problem. `x` ends with any instruments, and `effects` holds the rows' absorbed groups.

    `counted` holds their groups in every fixed effect, absorbed or not.
    """

    x: np.ndarray
    y: np.ndarray
    weights: np.ndarray
    scales: np.ndarray
    effects: list
    counted: list
    batches: list
    removable: list
    columns: list
    centre: np.ndarray


def sensitivity(claim, proof, rows):
    recipe, width = claim["data"]["recipe"], len(rows[0][0])
    fit = fit_of(claim, rows)
    names = [term["column"] for term in recipe["features"]] + ["intercept"]
    exogenous = [j for j in fit.columns if names[j] not in recipe.get("endogenous", [])]
    first_stage = [*range(width, fit.x.shape[1]), *exogenous] if recipe.get("instruments") else None
    need(first_stage is None or (len(first_stage) >= len(fit.columns) and not proof["cases"]))
    facts = facts_of(fit, proof["bases"], proof["cases"])
    for k in {entry["removed"] for entry in claim["ranges"]} if proof.get("auxiliaries") else ():
        facts += instrumented(fit, first_stage, proof["auxiliaries"], k)
    if (enumeration := proof.get("enumeration")) is not None:
        facts += enumerated(fit, first_stage, enumeration)

    claimed = [(RADIUS, entry["removed"], entry["radius"]) for entry in claim["radii"]]
    for entry in claim["ranges"]:
        need(0 <= entry["column"] < width)
        claimed += [((entry["column"], s), entry["removed"], entry[key]) for s, key in ((-1, "lower"), (1, "upper"))]
    margins = [math.inf]
    for (column, sign), k, text in (entry for entry in claimed if entry[2] is not None):
        best = covering([fact[1:] for fact in facts if fact[0] == (column, sign)], k)
        need(k >= 0 and best < math.inf)
        margins.append(forms.margin_of(sign * Fraction(text), best, 0 if column is None else sign * fit.centre[column]))
    for outcome in (test := claim.get("significance") or {"outcomes": []})["outcomes"]:
        need(0 < Fraction(test["level"]) < 1 and outcome["column"] in fit.columns and outcome["removed"] >= 0)
        for rest in remainders(fit, outcome["removed"]):
            p = p_value(rest, first_stage, recipe, test["errors"], outcome["column"])
            need((p < Fraction(test["level"])) == outcome["significant"])
    return min(margins)


def fit_of(claim, rows):
    stated, labels = claim["fit"], [label for *_, label in rows]
    by_row = claim["data"]["recipe"]["batch"] is None
    need(not by_row or (stated["batches"] is None and not stated["weights"]))
    chosen = set(labels) if stated["batches"] is None else set(stated["batches"])
    need(chosen and chosen <= set(labels) and (stated["batches"] is None or len(chosen) == len(stated["batches"])))
    weights, kept = {label: Fraction(text) for label, text in stated["weights"]}, claim.get("kept", [])
    need(len(weights) == len(stated["weights"]) and weights.keys() <= chosen and min([1, *weights.values()]) > 0)
    need(len(kept) == len(chosen.intersection(kept)))
    own = [i for i, label in enumerate(labels) if label in chosen]
    width, batches = len(rows[0][0]), members(labels[i] for i in own)
    centre = exact(stated["centre"], width)
    need(all(float(c) == c for c in centre) and all(0 <= j < width and centre[j] == 0 for j in stated["omitted"]))
    return Fit(
        exact([[*rows[i][0], *rows.instruments[i]] for i in own]),
        exact([rows[i][1] for i in own]),
        exact([weights.get(labels[i], 1) for i in own]),
        exact([rows.scales[i] for i in own]),
        [[effect[i] for i in own] for effect in rows.absorbed],
        [[effect[i] for i in own] for effect in rows.effects],
        batches,
        [number for number, places in enumerate(batches) if labels[own[places[0]]] not in kept],
        [j for j in range(width) if j not in stated["omitted"]],
        np.r_[centre, zeros(len(rows.instruments[0]))],
    )


def covering(facts, k):
    """The least value that some facts, each a value, a path and a count, establish for every removal of `k`."""
    values = [value for value, path, more in facts if not path and more >= k]
    for batch in {path[0][0] for _, path, _ in facts if path}:
        kept, removed = (
            [(value, path[1:], more) for value, path, more in facts if path and path[0] == [batch, is_removed]]
            for is_removed in (False, True)
        )
        values.append(max(covering(kept, k), covering(removed, k - 1) if k else -math.inf))
    return min(values, default=math.inf)


class Basis:
    """The forms T and S_B. The rows are kept without the root of their weight."""

    def __init__(self, fit, basis):
        self.fit, self.absorbed, self.limit = fit, basis["absorbed"], basis.get("limit", 0)
        self.core = [j for j in fit.columns if j not in self.absorbed]
        need(self.core and len(self.core) + len(self.absorbed) == len(fit.columns))
        need(self.limit >= 0 and not (self.absorbed and fit.effects))
        self.whitening = exact(basis["whitening"], len(self.core), len(self.core))
        self.unit, self.powers = Fraction(2) ** basis["exponent"], exact(list(map(forms.power_above, fit.x.T)))
        self.scaled = fit.x / self.powers
        self.rows = np.column_stack(
            [(fit.y - fit.x @ fit.centre) / self.unit, -self.scaled[:, self.core] @ self.whitening]
        )
        if len(fit.effects) > 1:
            self.rows -= forms.fitted(indicators(fit), self.rows, fit.weights)
            self.total, stretch = gram(self.rows, fit.weights), crossing_stretch(fit, self.limit)
            self.shares = [gram(self.rows[own], fit.weights[own]) * stretch for own in fit.batches]
        elif fit.effects:
            self.rows = self.absorb(fit.effects[0], fit.scales)
        else:
            self.absorb(*forms.groups_and_scales(self.scaled[:, self.absorbed]))

    def absorb(self, keys, scales):
        weights, side = self.fit.weights, len(self.core) + 1
        rows, masses = forms.centred(self.rows, keys, scales, weights), weights * scales**2
        self.total, self.shares = zeros(side, side), [zeros(side, side) for _ in self.fit.batches]
        for group in map(set, members(keys)):
            cells = {batch: cell for batch, own in enumerate(self.fit.batches) if (cell := sorted(group & set(own)))}
            squares = {batch: gram(rows[cell], weights[cell]) for batch, cell in cells.items()}
            portions = {batch: sum(masses[cell]) / (sum(masses[list(group)]) or 1) for batch, cell in cells.items()}
            losable, whole = self.limit * max(portions.values()), sum(squares.values())
            self.total += whole
            for batch, own in squares.items():
                if self.limit and losable <= Fraction(1, 5):
                    self.shares[batch] += own / (1 - losable)
                else:
                    self.shares[batch] += own + (portions[batch] * whole if len(cells) > 1 else 0)
        return rows

    def losses_at(self, regressor):
        point, others = np.split(exact(regressor, len(self.core) + len(self.absorbed)), [len(self.core)])
        residuals = self.rows @ np.r_[Fraction(1), point] - self.scaled[:, self.absorbed] @ others
        return [sum(self.fit.weights[own] * residuals[own] ** 2) for own in self.fit.batches], point


def indicators(fit, effects=None):
    """A column for each absorbed group."""
    groups = [own for effect in (fit.effects if effects is None else effects) for own in members(effect)]
    columns = zeros(len(fit.y), len(groups))
    for column, own in enumerate(groups):
        columns[own, column] = fit.scales[own]
    return columns


def is_nested(effect, batches):
    return len(set(effect)) == sum(len({effect[i] for i in own}) for own in batches)


def crossing_stretch(fit, limit):
    """The factor on each S_B under several absorbed effects. Each level's column is left at its own length."""
    effects = sorted(fit.effects, key=lambda effect: -len(set(effect)))
    nested = next((effect for effect in effects if is_nested(effect, fit.batches)), None)
    others = [effect for effect in effects if effect is not nested]
    levels = indicators(fit, others)
    masses = levels**2 * fit.weights[:, None]
    totals = masses.sum(axis=0)
    matrix = gram(levels if nested is None else forms.centred(levels, nested, fit.scales, fit.weights), fit.weights)
    owners = np.repeat(range(len(others)), [len(set(effect)) for effect in others])
    for number in range(nested is None, len(others)):
        own = np.where(owners == number, totals, Fraction(0))
        matrix += np.outer(own, own) / sum(own)
    lengths = np.sqrt(totals.astype(float))
    least = Fraction(np.linalg.eigvalsh(matrix.astype(float) / np.outer(lengths, lengths))[0] * (1 - 1e-9))
    need(limit and forms.is_definite(matrix - least * np.diag(totals)))
    held = np.sort([masses[own].sum(axis=0) for own in fit.batches], axis=0)[-limit:].sum(axis=0)
    share = len(others) * max(held / totals)
    need(share < Fraction(95, 100) * min(least, 1))
    return Fraction(float(1 / (1 - share / (least * (1 - Fraction(1, 1024))))))


def facts_of(fit, bases, cases):
    """Each fact is a quantity, an upper bound on it, a path, and how many free batches may go."""
    bases, facts = [Basis(fit, basis) for basis in bases], []
    for case in cases:
        path = dict(case["path"])
        need(0 <= case["basis"] < len(bases) and len(path) == len(case["path"]) and path.keys() <= set(fit.removable))
        basis, free = bases[case["basis"]], [batch for batch in fit.removable if batch not in path]
        gone, curvature, width = [batch for batch in path if path[batch]], None, len(basis.core)
        if not case["removed"]:
            curvature = zeros(width, width)
        elif case["curvature"] is not None:
            total = forms.total_of_forms if case["curvature"]["kind"] == "forms" else forms.total_on_sphere
            blocks = [basis.shares[batch][1:, 1:] for batch in free]
            curvature = total(blocks, width, case["removed"], case["curvature"])
        for bound in case["bounds"]:
            k = bound["removed"]
            need(0 <= k <= case["removed"] and (not basis.limit or k + len(gone) <= basis.limit))
            for quantity, value in bounded(basis, bound, free, gone, curvature):
                facts.append((quantity, value, case["path"], k if k < len(free) else math.inf))
    return facts


def bounded(basis, bound, free, gone, curvature):
    (losses, point), side, method = basis.losses_at(bound["regressor"]), len(basis.core) + 1, bound["method"]
    excess = [share - loss * corner(side) for share, loss in zip(basis.shares, losses, strict=True)]
    gap = sum((excess[batch] for batch in gone), sum(losses) * corner(side) - basis.total)
    if bound["removed"] and method["kind"] == "forms":
        gap += forms.total_of_forms([excess[batch] for batch in free], side, bound["removed"], method)
    elif bound["removed"]:
        need(curvature is not None)
        q = np.r_[Fraction(1), exact(method["point"], side - 1)]
        tangents = [2 * excess[batch] @ q - (q @ excess[batch] @ q) * identity(side)[0] for batch in free]
        shift = np.column_stack([-q[1:], identity(side - 1)])
        gap += forms.total_of_affine(tangents, side, bound["removed"], method["linear"]) + shift.T @ curvature @ shift
    need(2.0**-200 <= bound["multiplier"] <= 2.0**200 and bound["sign"] in (-1, 1))
    gap, centre, units = Fraction(bound["multiplier"]) * gap, basis.fit.centre, basis.unit / basis.powers

    if (j := bound["column"]) is not None:
        need(j in basis.core)
        row = bound["sign"] * basis.whitening[basis.core.index(j)]
        change = forms.maximum(gap + forms.affine(np.r_[row @ point, row])) / 2
        yield (j, bound["sign"]), bound["sign"] * centre[j] + units[j] * change
        return
    need(not any(bound["regressor"]))
    square = max(forms.maximum(gap + padded(identity(side - 1), side, 1)) / 4, 0)
    for (j, row), sign in itertools.product(zip(basis.core, basis.whitening, strict=True), (-1, 1)):
        yield (j, sign), sign * centre[j] + units[j] * forms.root_above(square * (row @ row))
    if not basis.absorbed and not basis.fit.effects:
        distortion = forms.root_above(np.sum((basis.total[1:, 1:] - identity(side - 1)) ** 2))
        yield RADIUS, basis.unit * forms.root_above(square * (1 + distortion) / sum(basis.fit.weights))


def instrumented(fit, first_stage, auxiliaries, k):
    endogenous = [j for j in fit.columns if first_stage and j not in first_stage]
    need(len(endogenous) == 1 and len(first_stage) == len(fit.columns))
    (x,), z, fits = endogenous, first_stage[0], []
    for own in auxiliaries:
        slope, centre = None if own["slope"] is None else Fraction(own["slope"]), zeros(len(fit.centre))
        centre[first_stage] = exact(own["centre"], len(first_stage))
        target = fit.x[:, x] if slope is None else fit.y - slope * fit.x[:, x]
        facts = facts_of(replace(fit, y=target, columns=first_stage, centre=centre), own["bases"], own["cases"])
        tops = {
            (j, s): covering([fact[1:] for fact in facts if fact[0] == (j, s) and not fact[2]], k)
            for j, s in itertools.product(first_stage, (-1, 1))
        }
        fits.append((slope, {j: (-tops[j, -1], tops[j, 1]) for j in first_stage}))
    p = next((ends for slope, ends in fits if slope is None), None)
    sloped = [(slope, ends) for slope, ends in fits if slope is not None]
    if p is None or not sloped or p[z][0] <= 0 <= p[z][1]:
        return []

    def quotient(top, bottom):
        if abs(top) == math.inf:
            return top if bottom > 0 else -top
        return 0 if abs(bottom) == math.inf else top / bottom

    ranges = [[v + quotient(top, bottom) for top in g[z] for bottom in p[z]] for v, g in sloped]
    b = max(map(min, ranges)), min(map(max, ranges))
    facts = [((x, -1), -b[0], [], k), ((x, 1), b[1], [], k)]
    for j, (v, g), sign in itertools.product(first_stage[1:], sloped, (-1, 1)):
        if all(abs(end) < math.inf for end in (*b, *p[j])):
            most = max(-sign * (slope - v) * end for slope in b for end in p[j])
            facts.append(((j, sign), sign * g[j][sign > 0] + most, [], k))
    return facts


def remainders(fit, most, fewest=0):
    """The problem that is left by each removal of up to `most` batches."""
    for size in range(fewest, min(most, len(fit.removable)) + 1):
        for gone in itertools.combinations(fit.removable, size):
            yield on_rows(fit, [i for batch, own in enumerate(fit.batches) if batch not in gone for i in own])


def on_rows(fit, rows):
    owners = {i: batch for batch, own in enumerate(fit.batches) for i in own}
    parts = {name: getattr(fit, name)[rows] for name in ("x", "y", "weights", "scales")}
    parts |= {name: [[own[i] for i in rows] for own in getattr(fit, name)] for name in ("effects", "counted")}
    return replace(fit, batches=members(owners[i] for i in rows), **parts)


def refit(fit, first_stage):
    """The design with its absorbed groups, what stands for it in the loss, the fit, and which of it is determined."""
    groups = indicators(fit)
    design = used = np.hstack([fit.x[:, fit.columns], groups])
    if first_stage:
        used = forms.fitted(np.hstack([fit.x[:, first_stage], groups]), design, fit.weights)
    return design, used, *forms.solved(gram(used, fit.weights), used.T @ (fit.weights * fit.y) + zeros(len(used.T)))[:2]


def enumerated(fit, first_stage, enumeration):
    need(0 <= enumeration["removed"] <= len(fit.removable) and set(enumeration["columns"]) <= set(fit.columns))
    facts, tops = [], dict.fromkeys(itertools.product(enumeration["columns"], (-1, 1)), -math.inf)
    for k in range(enumeration["removed"] + 1):
        for rest in remainders(fit, k, k):
            _, _, b, determined = refit(rest, first_stage)
            for j, sign in tops:
                place = fit.columns.index(j)
                tops[j, sign] = max(tops[j, sign], sign * b[place] if determined[place] else math.inf)
        facts += [(quantity, top, [], k if k < len(fit.removable) else math.inf) for quantity, top in tops.items()]
    return facts


def p_value(fit, first_stage, recipe, errors, column):
    """The test of one coefficient."""
    need(errors in ("robust", "classical") or (errors == "clustered" and recipe["batch"] is not None))
    design, used, b, determined = refit(fit, first_stage)
    place, weights = fit.columns.index(column), fit.weights
    need(determined[place])
    residuals = fit.y - design @ b
    pulls = used @ forms.solved(gram(used, weights), identity(len(b))[place])[0]

    left = fit
    while alone := {own[0] for effect in left.counted for own in members(effect) if len(own) == 1}:
        left = on_rows(left, [i for i in range(len(left.y)) if i not in alone])
    n, g = len(left.y), len(left.batches)
    features = [term["column"] not in recipe.get("effects", []) for term in recipe["features"]] + [not fit.counted]
    slopes = [number for number, j in enumerate(fit.columns) if features[j]]
    k = rank(used, weights) - rank(np.delete(used, slopes, axis=1), weights) + bool(fit.counted)
    for effect in left.counted:
        k += 0 if errors == "clustered" and is_nested(effect, left.batches) else len(set(effect)) - 1
    need(n > k and (errors != "clustered" or g > 1))
    scores = weights * pulls * residuals
    if errors == "clustered":
        variance = Fraction((n - 1) * g, (n - k) * (g - 1)) * sum(sum(scores[own]) ** 2 for own in fit.batches)
    elif errors == "robust":
        variance = Fraction(n, n - k) * sum(scores**2)
    else:
        variance = sum(weights * pulls**2) * sum(weights * residuals**2) / (n - k)
    if not variance:
        return float(not b[place])
    return 2 * student.sf(math.sqrt(b[place] ** 2 / variance), g - 1 if errors == "clustered" else n - k)


def rank(columns, weights):
    return forms.solved(gram(columns, weights), zeros(columns.shape[1]))[2] if columns.size else 0
