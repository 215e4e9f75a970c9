"""The search for a chain: confine the clean fit to smaller and smaller ellipsoids, and then bound each coefficient.

Batches that fit badly within one ellipsoid have less say in the next, so each stage is tighter than the one before.
"""

import contextlib
import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from msgspec.structs import replace

from certificates import InvalidCertificate
from certificates.clean_fit import (
    BatchForms,
    End,
    Knowledge,
    Stage,
    Step,
    cannot_be_clean,
    ellipsoid_of,
    farthest,
    is_empty,
    leading_forms,
    narrowed,
    step_work,
)
from certificates.data import Floats
from certificates.sensitivity import Enclosure, FormThreshold, pieces
from sosproofs.clean_fit.program import IN_BATCHES, IN_TOTAL, LOSS, Ellipsoid, Iterate, Program, Sample
from sosproofs.limits import Work
from sosproofs.sensitivity.quadratics import as_tuples

MOST_STAGES = 5
# No further stage is tried once a stage leaves more than this share of the radius.
WORTHWHILE = 0.9
# An end is tight enough once it is within this share of the best that the program could give.
TOLERANCE = 0.06
# The program sees about this many batches. If there are more, the heaviest are the likeliest to be drawn.
SAMPLE = 1500
# A batch whose loss is everywhere this many times its allowance has half the usual chance to be drawn.
REMOTE = 30.0
# The multipliers that are tried in the bound on a batch's least loss, as shares of its loss at the middle.
TRIED_MULTIPLIERS = np.geomspace(1e-7, 0.5, 24)


@dataclass(frozen=True, eq=False)
class Confinement:
    """The stages of a chain, and by column and sign the bounds that they prove. `bounds` is None if no fit is left."""

    stages: tuple[Stage, ...]
    bounds: dict[tuple[int, int], Fraction] | None


@dataclass(frozen=True, eq=False)
class _Setting:
    """What the steps of one stage have in common. The known ellipsoid's form has the maximum `top`."""

    known: Knowledge
    excluded: tuple[tuple[int, float], ...]
    weights: tuple[tuple[int, float], ...]
    top: float

    def proved(self, program: Program, iterate: Iterate, work: Work) -> tuple[Step, Enclosure] | None:
        """Write an iterate as a step, and have the kernel work out its ellipsoid."""
        loss, mirror = iterate.multipliers[LOSS], program.mirror(iterate)
        each, total = (iterate.multipliers[[IN_BATCHES, IN_TOTAL]] / loss / self.top).tolist()
        threshold = FormThreshold(as_tuples(iterate.threshold / loss), as_tuples(iterate.metric))
        step = Step(min(float(mirror[0, 0]), 0.5), as_tuples(mirror[1:]), each, total * program.count, threshold)
        work.charge(self.check_work(program))
        try:
            return step, ellipsoid_of(self.known, self.weights, step)
        except InvalidCertificate:
            return None

    def check_work(self, program: Program) -> float:
        """Return the work of the kernel's part in one step."""
        return step_work(len(self.known.possible), program.side, program.rows - 1)


@dataclass(frozen=True, eq=False)
class _Link:
    """A stage as far as its first step."""

    setting: _Setting
    program: Program
    centre: Iterate
    step: Step
    form: Enclosure
    shape: Ellipsoid

    @property
    def stage(self) -> Stage:
        return Stage(self.setting.excluded, self.setting.weights, (self.step,))


def confine(start: Knowledge, touching: Floats, safe: int, wanted: Sequence[int], work: Work) -> Confinement | None:
    """Bound the `wanted` columns, in that order, as far as the work allows. None means that nothing could be bounded.

    `touching` says for each batch which coordinates' columns it has, and the first `safe` of them vary within batches.
    """
    links: list[_Link] = []
    while len(links) < MOST_STAGES:
        last = links[-1] if links else None
        setting = _setting(last.setting.known, last.form, work) if last else _setting(start, start.ellipsoid, work)
        if last and not setting.excluded and not setting.weights:
            break
        if (link := _first_step(setting, _sides(setting, touching, safe), last, work)) is None:
            break
        links.append(link)
        if is_empty(link.form):
            return Confinement(tuple(own.stage for own in links), None)
        if last and link.program.side == last.program.side and link.shape.radius > WORTHWHILE * last.shape.radius:
            break
    if not links:
        return None
    proved = [(links[-1].step, links[-1].form), *_further_steps(links[-1], wanted, work)]
    return _concluded(start.batches, [own.stage for own in links], proved, wanted)


def replay(start: Knowledge, stages: Sequence[Stage], wanted: Sequence[int], work: Work) -> Confinement | None:
    """Return what the steps that were found for one sigma prove at another, or None if the work does not cover it."""
    known, ellipsoid, done, proved = start, start.ellipsoid, [], []
    side, count = len(start.batches.table.columns) + 1, len(start.possible)
    if not work.take(sum(len(stage.steps) for stage in stages) * step_work(count, side, side - 1)):
        return None
    for stage in stages:
        named, multipliers = np.array(stage.excluded).reshape(-1, 2).T
        are_out = cannot_be_clean(known, ellipsoid, named.astype(np.int64), multipliers)
        done.append(replace(stage, excluded=tuple(itertools.compress(stage.excluded, are_out))))
        known = narrowed(known, ellipsoid, done[-1].excluded)
        proved = [(step, ellipsoid_of(known, stage.weights, step)) for step in stage.steps]
        ellipsoid = proved[0][1]
        if empty := [replace(step, ends=()) for step, form in proved if is_empty(form)]:
            return Confinement((*done[:-1], replace(done[-1], steps=(empty[0],))), None)
    return _concluded(start.batches, done, proved, wanted)


def _setting(known: Knowledge, ellipsoid: Enclosure, work: Work) -> _Setting:
    """Exclude the batches that cannot be clean within an ellipsoid, and weigh the others by their misfit there."""
    side = len(ellipsoid.values)
    shape = Ellipsoid.of(ellipsoid.values) if side > 1 else None
    if shape is None or shape.top <= 0:
        return _Setting(narrowed(known, ellipsoid, ()), (), (), np.inf)
    possible, allowances = known.possible, float(known.variance.values) * known.batches.table.sizes
    work.charge(step_work(len(possible), side, 0))
    forms = leading_forms(known.batches, side).values
    parts = [_least_losses(forms[possible[piece]], shape) for piece in pieces(len(possible), 30 * side)]
    losses, multipliers = np.concatenate(parts, axis=1)

    # Half as much again as the budget leaves the kernel's test the same answer on every machine.
    suspects = np.flatnonzero(losses > 1.5 * allowances.sum())
    multipliers = _short(multipliers[suspects] / shape.top)
    are_out = cannot_be_clean(known, ellipsoid, possible[suspects], multipliers)
    excluded = tuple(zip(possible[suspects[are_out]].tolist(), multipliers[are_out].tolist(), strict=True))
    excess = np.minimum(losses - allowances[possible], allowances.sum())
    weighed = np.setdiff1d(np.flatnonzero(excess > 0), suspects[are_out])
    weights = tuple(zip(possible[weighed].tolist(), _short(excess[weighed]).tolist(), strict=True))
    return _Setting(narrowed(known, ellipsoid, excluded), excluded, weights, shape.top)


def _least_losses(forms: Floats, shape: Ellipsoid) -> Floats:
    """Return a lower bound on each form within the ellipsoid, and the multiplier of the S-lemma that gives it."""
    change = np.eye(len(forms[0]))
    change[1:, 0], change[1:, 1:] = shape.middle, shape.axes * np.sqrt(shape.top)
    forms = change.T @ forms @ change
    values, vectors = np.linalg.eigh(forms[:, 1:, 1:])
    slopes, middles = np.square(forms[:, :1, 1:] @ vectors), forms[:, :1, 0]
    tried = np.maximum(middles, 1e-100) * TRIED_MULTIPLIERS
    bounds = middles - tried - (slopes / (np.maximum(values[:, None], 0) + tried[:, :, None])).sum(axis=2)
    return np.array([part[np.arange(len(forms)), bounds.argmax(axis=1)] for part in (bounds, tried)])


def _sides(setting: _Setting, touching: Floats, safe: int) -> list[int]:
    """Return the numbers of entries of u to try, from the most. A column that may vanish is left free."""
    known = setting.known
    missing, fewest = len(known.possible) - known.least, max(len(known.ellipsoid.values) - 1, 1)
    counts = touching[known.possible].sum(axis=0)
    most = int(np.r_[counts <= missing, True].argmax())
    common = int(np.r_[counts < 0.9 * len(known.possible), True][safe:].argmax()) + safe
    sizes = {most, *range(max(common, most - 2), most), min(common, most), min(safe, most), fewest}
    return [size + 1 for size in sorted(sizes, reverse=True) if size >= fewest]


def _first_step(setting: _Setting, sides: list[int], last: _Link | None, work: Work) -> _Link | None:
    """Find a small ellipsoid in as many coordinates as can be bounded."""
    for side in sides:
        program = Program(_sample(setting, side))
        if not work.covers(5 * program.iteration_work + setting.check_work(program)):
            continue
        start = last.centre if last and last.program.free.shape == program.free.shape else None
        with contextlib.suppress(np.linalg.LinAlgError):
            centre = program.centre(work, start if last and last.program.side == side else None)
            proved = None if centre is None else setting.proved(program, centre, work)
            if centre is not None and proved is not None and (shape := Ellipsoid.of(proved[1].values)) is not None:
                return _Link(setting, program, centre, *proved, shape)
    return None


def _sample(setting: _Setting, side: int) -> Sample:
    """Draw the batches that the program sees. The draw is systematic, in order of their loss at the centre."""
    known, batches = setting.known, setting.known.batches
    # With too few batches left, the kernel needs no program, and any sample will do.
    possible = known.possible if len(known.possible) else np.arange(1)
    leading, weights = leading_forms(batches, side).values, np.zeros(len(batches.table.sizes))
    weights[[batch for batch, _ in setting.weights]] = [weight for _, weight in setting.weights]
    allowances = max(float(known.variance.values), 1e-6) * batches.table.sizes
    ranked = possible[np.argsort(leading[possible, 0, 0], kind="stable")]
    traces = np.einsum("bii->b", leading)[ranked]
    heaviness = np.clip(traces / (np.median(traces) or 1.0), 1, 10) / (
        1 + weights[ranked] / allowances[ranked] / REMOTE
    )
    chances = np.minimum(heaviness * min(SAMPLE / heaviness.sum(), 1e9), 1) if len(ranked) > SAMPLE else 1 + 0 * traces
    drawn = np.diff(np.floor(np.cumsum(np.r_[0.5, chances]))) > 0
    chosen, counts = ranked[drawn], 1 / chances[drawn]

    surplus = None
    if side < batches.forms.values.shape[1]:
        surplus = batches.forms.values[chosen]
        surplus[:, :side, :side] -= leading[chosen]
    inside = np.diag(np.eye(side)[0])
    if setting.top < np.inf:
        inside = np.pad(known.ellipsoid.values, (0, side - len(known.ellipsoid.values))) / setting.top
    return Sample(
        leading[chosen],
        surplus,
        allowances[chosen],
        weights[chosen],
        counts * len(possible) / counts.sum(),
        inside,
        len(possible) - known.least,
        bool(np.isin(batches.shrunk, possible).any()),
    )


def _further_steps(link: _Link, wanted: Sequence[int], work: Work) -> list[tuple[Step, Enclosure]]:
    """Give each end a step of its own, while the work lasts."""
    program, found = link.program, []
    for goal in _goals(link.setting.known.batches, wanted, program.side).values():
        if not work.covers(4 * program.iteration_work + link.setting.check_work(program)):
            break
        if proved := link.setting.proved(program, _tightest(program, link.centre, goal, work), work):
            found.append(proved)
    return found


def _goals(batches: BatchForms, wanted: Sequence[int], side: int) -> dict[tuple[int, int], Floats]:
    """Return, by column and sign, the direction in z of each end that `side` entries of u determine."""
    order, whitening = batches.coordinates.order, np.array(batches.coordinates.whitening)
    rows = np.ldexp(whitening, -np.frexp(np.abs(whitening).max(axis=1, keepdims=True))[1])[:, : side - 1]
    bounded = [column for column in wanted if order.index(column) < side - 1]
    return {(column, sign): sign * rows[order.index(column)] for column in bounded for sign in (-1, 1)}


def _concluded(
    batches: BatchForms, stages: Sequence[Stage], proved: Sequence[tuple[Step, Enclosure]], wanted: Sequence[int]
) -> Confinement:
    """Put the `proved` steps into the last stage, and take each end from whichever of them bounds it best."""
    shapes, ends, bounds = [Ellipsoid.of(form.values) for _, form in proved], [list[End]() for _ in proved], {}
    for (column, sign), goal in _goals(batches, wanted, len(proved[0][1].values)).items():
        best = int(np.argmin([np.inf if shape is None else shape.farthest(goal) for shape in shapes]))
        if (shape := shapes[best]) is not None:
            end = End(column, 1 if sign > 0 else -1, shape.multiplier(goal))
            with contextlib.suppress(InvalidCertificate):
                bounds[column, sign] = farthest(batches, proved[best][1], end)
                ends[best].append(end)
    steps = [replace(step, ends=tuple(own)) for (step, _), own in zip(proved, ends, strict=True)]
    used = (steps[0], *(step for step in steps[1:] if step.ends))
    return Confinement((*stages[:-1], replace(stages[-1], steps=used)), bounds)


def _tightest(program: Program, centre: Iterate, goal: Floats, work: Work) -> Iterate:
    """Return the iterate with the least bound on goal.z."""
    best, least, middle = centre, np.inf, float(goal @ centre.metric[1:, 0])
    with contextlib.suppress(np.linalg.LinAlgError):
        for iterate, bound, possible in program.towards(goal, centre, work):
            if bound < least:
                best, least = iterate, bound
            if least - possible < TOLERANCE * (least - middle):
                break
    return best


def _short(numbers: Floats) -> Floats:
    """Round positive numbers to three digits, which keeps the proof short."""
    return np.array([float(f"{number:.3g}") for number in numbers.tolist()])
