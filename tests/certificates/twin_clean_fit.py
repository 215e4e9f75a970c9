"""The second checker's rule for where the clean fit lies, written from docs/format/completeness.md."""

import itertools
import math
from fractions import Fraction

import numpy as np

from tests.certificates import twin_forms as forms
from tests.certificates.twin_forms import corner, exact, identity, need, padded


def clean_fit(claim, proof, rows):
    sigma, near, count = Fraction(claim["sigma"]), claim["only_near"], len({label for *_, label in rows})
    need(sigma >= 0 and 1 <= claim["least"] <= count)
    need(all(0 <= entry["column"] < len(rows[0][0]) for region in claim["regions"] for entry in region))
    if proof["split"] is not None:
        need(near is None)
        check_split(claim, proof["split"], rows)
        near = proof["split"]["near"]
    need(len(proof["chains"]) == (1 if near is None else len(near["groups"])))
    margins = [math.inf]
    for place, chain in enumerate(proof["chains"]):
        need(chain["region"] is None or 0 <= chain["region"] < len(claim["regions"]))
        case = Case(claim, chain["coordinates"], rows)
        if near is not None:
            case.assume_near(near, place)
        if (bounds := case.follow(chain)) is not None:
            need(chain["region"] is not None)
            margins += case.margins(claim["regions"][chain["region"]], bounds)
    return min(margins)


def check_split(claim, split, rows):
    """A count with parts is a proof of the rules `hidden` and `distance`, which this checker takes as given."""
    sigma, level, least = Fraction(claim["sigma"]), Fraction(split["level"]), claim["least"]
    sizes = sorted(map(len, forms.members(label for *_, label in rows)))
    need(level > sigma and split["fitted"] >= 1 and split["hidden"] >= 0)
    for fit in range(split["hidden"] + split["fitted"]):
        need(fit < least and (level**2 - sigma**2) * sum(sizes[: least - fit]) >= sigma**2 * sum(sizes[::-1][:fit]))
    grouped = [label for group in split["near"]["groups"] for label in group["batches"]]
    need(len(grouped) == len({label for *_, label in rows}.intersection(grouped)))
    need(split["hidden_proof"]["parts"] is not None or len(sizes) - len(grouped) <= split["hidden"])
    need(split["fitted_proof"]["parts"] is not None or len(grouped) < split["fitted"])


def numbers_for(pairs, count):
    need(len(dict(pairs)) == len(pairs) and all(0 <= batch < count and number >= 0 for batch, number in pairs))
    return {batch: Fraction(number) for batch, number in pairs}


class Case:
    """The batches' forms in one chain's coordinates, and what is known of the clean set so far."""

    def __init__(self, claim, coordinates, rows):
        x, y = exact([row[0] for row in rows]), exact([row[1] for row in rows])
        self.centre, self.order = exact(coordinates["centre"], x.shape[1]), coordinates["order"]
        need(all(float(c) == c for c in self.centre))
        need(all(0 <= j < x.shape[1] and self.centre[j] == 0 for j in claim["omitted"]))
        need(sorted(self.order) == [j for j in range(x.shape[1]) if j not in claim["omitted"]])
        self.whitening = exact(coordinates["whitening"], len(self.order), len(self.order))
        need(all(self.whitening.diagonal()) and not np.triu(self.whitening, 1).any())
        self.unit, self.powers = Fraction(2) ** coordinates["exponent"], exact(list(map(forms.power_above, x.T)))
        self.x, self.scaled = x, (x / self.powers)[:, self.order]
        self.rows = np.column_stack([(y - x @ self.centre) / self.unit, -self.scaled @ self.whitening])
        self.batches = forms.members(label for *_, label in rows)
        self.labels = [rows[own[0]][2] for own in self.batches]
        self.shrunk = numbers_for(coordinates["shrunk"], len(self.batches))
        for batch, power in self.shrunk.items():
            need(1 <= power <= 1200)
            self.rows[self.batches[batch]] /= 2**power
        self.forms = [self.rows[own].T @ self.rows[own] for own in self.batches]
        self.least, self.variance = claim["least"], (Fraction(claim["sigma"]) / self.unit) ** 2
        self.possible, self.known, self.nearer = set(range(len(self.batches))), corner(1), []

    def assume_near(self, near, place):
        distances = []
        for group in near["groups"]:
            need(0 < len(group["batches"]) == len(set(group["batches"]) & set(self.labels)))
            own = [i for label in group["batches"] for i in self.batches[self.labels.index(label)]]
            offsets = self.x[own] @ (self.centre - exact(group["centre"], len(self.centre))) / self.unit
            differences = np.column_stack([offsets, self.scaled[own] @ self.whitening])
            distances.append(differences.T @ differences / len(own))
        self.known = (Fraction(near["distance"]) / self.unit) ** 2 * corner(len(self.order) + 1) - distances[place]
        self.nearer = [own - distances[place] for own in distances]

    def discounts(self, stated, side):
        count, known = len(self.batches), padded(self.known, side)
        result = {batch: weight * known for batch, weight in numbers_for(stated["inside"], count).items()}
        weights = numbers_for([(batch, weight) for batch, _, weight in stated["nearer"]], count)
        for batch, place, _ in stated["nearer"]:
            need(0 <= place < len(self.nearer))
            result[batch] = result.get(batch, 0) + weights[batch] * self.nearer[place]
        return result

    def leading(self, batch, side):
        if side == len(self.order) + 1:
            return self.forms[batch]
        own = self.batches[batch]
        keys, scales = forms.groups_and_scales(self.scaled[own, side - 1 :])
        rows = forms.centred(self.rows[own, :side], keys, scales, exact([1] * len(own)))
        return rows.T @ rows

    def follow(self, chain):
        """The bounds on W z by column and sign, or None if no fit is left."""
        bounds = {}
        for stage in chain["stages"]:
            side = len(self.known)
            for batch, multiplier in numbers_for(stage["excluded"], len(self.batches)).items():
                budget = self.variance * len(self.rows) * corner(side)
                need(forms.is_definite(self.leading(batch, side) - budget - multiplier * self.known))
                self.possible.discard(batch)
            need(stage["steps"])
            found = [self.ellipsoid(step, stage["discounts"]) for step in stage["steps"]]
            for step, ellipsoid in zip(stage["steps"], found, strict=True):
                for end in step["ends"]:
                    key, bound = (end["column"], end["sign"]), self.farthest(ellipsoid, end)
                    bounds[key] = min(bound, bounds.get(key, bound))
            self.known = found[0]
        if forms.is_definite(-self.known):
            return None
        return bounds if chain["cells"] is None else self.divided(chain["cells"], bounds)

    def require_mirror(self, share, others):
        need(share <= Fraction(1, 2) and not (self.possible & self.shrunk.keys() and (share or others.any())))

    def ellipsoid(self, step, stated):
        side, missing = len(step["threshold"]["metric"]), len(self.possible) - self.least
        need(max(2, len(self.known)) <= side <= len(self.order) + 1)
        need(step["in_batches"] >= 0 and step["in_total"] >= 0 and step["share"] <= 0.5)
        if missing < 0:
            return -identity(side)
        share, mirror, known = Fraction(step["share"]), exact(step["mirror"], len(self.order), side), self.known
        self.require_mirror(share, mirror)
        mirror, known = np.vstack([share * identity(side)[0], mirror]), padded(known, side)
        rest, discounts = identity(side) - mirror[:side], self.discounts(stated, side)
        terms = [
            rest.T @ self.leading(batch, side) @ rest
            - mirror.T @ self.forms[batch] @ mirror
            - (1 - 2 * share) * self.variance * len(self.batches[batch]) * corner(side)
            - Fraction(step["in_batches"]) * discounts.get(batch, 0)
            for batch in self.possible
        ]
        total = forms.total_of_forms(terms, side, missing, step["threshold"])
        return total - sum(terms) + Fraction(step["in_total"]) * known

    def direction(self, column, sign, side):
        need(column in self.order[: side - 1] and sign in (-1, 1))
        return np.r_[Fraction(0), sign * self.whitening[self.order.index(column), : side - 1]]

    def farthest(self, ellipsoid, end):
        direction = self.direction(end["column"], end["sign"], len(ellipsoid))
        need(end["multiplier"] > 0)
        multiplier = Fraction(end["multiplier"]) * forms.power_above(direction)
        return forms.maximum(forms.affine(direction) + multiplier * ellipsoid)

    def divided(self, cells, bounds):
        side = len(cells["frame"])
        need(2 <= side <= min(len(self.order) + 1, 12))
        frame, boxes = exact(cells["frame"], side, side), cut(side, cells["cuts"])
        need(frame[0, 0] == 1 and all(frame.diagonal()) and not np.triu(frame, 1).any())
        leading = np.array([self.leading(batch, side) for batch in self.possible]).reshape(-1, side, side)
        for number, mirror in cells["empty"]:
            need(0 <= number < len(boxes))
            self.require_empty(boxes[number], frame, exact(mirror, side), leading)
        empty, ends = {number for number, _ in cells["empty"]}, itertools.product(self.order[: side - 1], (-1, 1))
        directions = {end: self.direction(*end, side) @ frame for end in ends}
        reaches = [
            {end: reach(box, direction) for end, direction in directions.items()}
            for number, box in enumerate(boxes)
            if number not in empty
        ]
        reaches = [own for own in reaches if all(-own[j, -s] <= bounds.get((j, s), math.inf) for j, s in own)]
        if not reaches:
            return None
        tops = {end: min(max(own[end] for own in reaches), bounds.get(end, math.inf)) for end in directions}
        return bounds | {end: top for end, top in tops.items() if top < math.inf}

    def require_empty(self, box, frame, mirror, leading):
        self.require_mirror(mirror[0], mirror[1:])
        if len(self.possible) < self.least:
            return
        side, middle = len(frame), frame @ exact([low + high for low, high in box])
        # Any point of tangency gives a true bound, and rounding it keeps the fractions short.
        step = exact((middle / middle[0]).astype(float)) - mirror
        tangents = []
        for batch, form in zip(self.possible, leading, strict=True):
            slope = form @ step
            constant = slope @ (2 * mirror + step) + mirror @ self.forms[batch][:side, :side] @ mirror
            constant += (1 - 2 * mirror[0]) * self.variance * len(self.batches[batch])
            tangents.append(np.r_[2 * slope[0] - constant, 2 * slope[1:]])
        for values in corners(box) @ frame.T @ np.array(tangents).T:
            need(sum(sorted(values)[: self.least]) > 0)

    def margins(self, region, bounds):
        for entry in region:
            for sign, text in ((-1, entry["lower"]), (1, entry["upper"])):
                if text is not None:
                    need((j := entry["column"], sign) in bounds)
                    claimed = sign * (Fraction(text) - self.centre[j]) * self.powers[j] / self.unit
                    yield forms.margin_of(claimed, bounds[j, sign], 0)


def cut(side, cuts):
    """Every cell's box, as a pair of ends for each axis."""
    whole = [(0, 1)] + [(-1, 1)] * (side - 1)
    faces = [(0, 1), *itertools.product(range(1, side), (-1, 1))]
    boxes = [[*whole[:axis], (value, value), *whole[axis + 1 :]] for axis, value in faces]
    for number, axis in cuts:
        need(0 <= number < len(boxes) and 0 <= axis < side)
        box = boxes[number]
        low, high = box[axis]
        need(low < high)
        boxes.append([*box[:axis], (Fraction(low + high, 2), high), *box[axis + 1 :]])
        box[axis] = low, Fraction(low + high, 2)
    return boxes


def corners(box):
    return exact(list(itertools.product(*map(set, box))))


def reach(box, direction):
    values = [(direction @ point, point[0]) for point in corners(box)]
    return max(value / scale if scale else math.inf if value > 0 else -math.inf for value, scale in values)
