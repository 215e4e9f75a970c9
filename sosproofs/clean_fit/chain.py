"""The search for a chain: confine the clean fit to smaller and smaller ellipsoids, and then bound each coefficient.

Batches that fit badly within one ellipsoid have less say in the next, so each stage is tighter than the one before.
"""

import contextlib
import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from msgspec.structs import replace

from certificates import InvalidCertificate
from certificates.clean_fit import (
    BatchForms,
    Bounds,
    End,
    Knowledge,
    Stage,
    Step,
    cannot_be_clean,
    discounts_of,
    ellipsoid_of,
    farthest,
    is_empty,
    leading_forms,
    narrowed,
    step_work,
)
from certificates.data import Floats
from certificates.sensitivity import Enclosure
from sosproofs.clean_fit.derivatives import Point
from sosproofs.clean_fit.newton import NewtonSystem, centre_of, tightest
from sosproofs.clean_fit.program import Ellipsoid, Iterate, Program, Sample, batch_work
from sosproofs.clean_fit.setting import Setting, setting_of
from sosproofs.limits import Work

MOST_STAGES = 8
# No further stage is tried once a stage leaves more than this share of the radius.
WORTHWHILE = 0.9
# The program sees as many batches as lets the work cover so many iterations, within the limits below. If there are
# more, the heaviest are the likeliest to be drawn.
PLANNED_ITERATIONS, LEAST_SAMPLE, MOST_SAMPLE = 70, 300, 1800
# A batch whose loss is everywhere this many times its allowance has half the usual chance to be drawn.
REMOTE = 5.0
# The sample has misled if the kernel's ellipsoid is this many times as wide as the one that the sample promised.
MISLED = 1.5
# After a stage that leaves less than this share of the radius, Newton's method does better to start afresh.
LEAP = 0.25


@dataclass(frozen=True, eq=False)
class Confinement:
    """The stages of a chain, what is `known` in the last, and the bounds that they prove: None if no fit is left."""

    stages: tuple[Stage, ...]
    known: Knowledge
    bounds: Bounds | None

    @property
    def side(self) -> int:
        """The number of entries of u that the last ellipsoid constrains."""
        return len(self.stages[-1].steps[0].threshold.metric) if self.stages else 1


@dataclass(frozen=True, eq=False)
class _Link:
    """A stage as far as its first step."""

    setting: Setting
    program: Program
    centre: Point
    step: Step
    form: Enclosure
    shape: Ellipsoid

    @property
    def stage(self) -> Stage:
        return Stage(self.setting.excluded, self.setting.discounts, (self.step,))

    def start_for(self, program: Program) -> Iterate | None:
        """Return this stage's centre as a start for the next, unless the two programs differ too much for that."""
        if (program.side, program.free.shape) != (self.program.side, self.program.free.shape):
            return None
        before = Ellipsoid.of(self.program.sample.inside)
        return None if before is not None and self.shape.radius < LEAP * before.radius else self.centre.iterate


def confine(start: Knowledge, touching: Floats, safe: int, wanted: Sequence[int], work: Work) -> Confinement:
    """Bound the `wanted` columns, in that order, as far as the work allows.

    `touching` says for each batch which coordinates' columns it has, and the first `safe` of them vary within batches.
    """
    links, planned = list[_Link](), work.left / PLANNED_ITERATIONS
    while len(links) < MOST_STAGES:
        last = links[-1] if links else None
        setting = setting_of(last.setting.known, last.form, work) if last else setting_of(start, start.ellipsoid, work)
        if last and not setting.excluded and not setting.discounts.inside:
            break
        if (link := _first_step(setting, sides_to_try(setting.known, touching, safe), last, planned, work)) is None:
            break
        if is_empty(link.form):
            return Confinement(tuple(own.stage for own in (*links, link)), setting.known, None)
        is_alike = last is not None and link.program.side == last.program.side
        left = link.shape.radius / last.shape.radius if last and is_alike and last.shape.radius else 0.0
        # A stage that the work cut short may be much worse than the one before.
        if left < 1 / WORTHWHILE:
            links.append(link)
        if left > WORTHWHILE:
            break
    if not links:
        return Confinement((), start, {})
    proved = [(links[-1].step, links[-1].form), *_further_steps(links[-1], wanted, work)]
    return _concluded(links[-1].setting.known, [own.stage for own in links], proved, wanted)


def least_chain_work(count: int, side: int) -> float:
    """Return the work below which no ellipsoid in all the coordinates is found, for so many batches."""
    return 10 * min(count, LEAST_SAMPLE) * batch_work(side, side)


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
        proved = [(step, ellipsoid_of(known, stage.discounts, step)) for step in stage.steps]
        ellipsoid = proved[0][1]
        if empty := [replace(step, ends=()) for step, form in proved if is_empty(form)]:
            return Confinement((*done[:-1], replace(done[-1], steps=(empty[0],))), known, None)
    return _concluded(known, done, proved, wanted) if done else Confinement((), start, {})


def sides_to_try(known: Knowledge, touching: Floats, safe: int) -> list[int]:
    """Return the numbers of entries of u to try, from the most. A column that may vanish is left free."""
    missing, fewest = len(known.possible) - known.least, max(len(known.ellipsoid.values) - 1, 1)
    counts = touching[known.possible].sum(axis=0)
    most = int(np.r_[counts <= missing, True].argmax())
    common = int(np.r_[counts < 0.9 * len(known.possible), True][safe:].argmax()) + safe
    sizes = {most, *range(max(common, most - 2), most), min(common, most), min(safe, most), fewest}
    return [size + 1 for size in sorted(sizes, reverse=True) if size >= fewest]


def _first_step(setting: Setting, sides: list[int], last: _Link | None, planned: float, work: Work) -> _Link | None:
    """Find a small ellipsoid in as many coordinates as can be bounded, with the `planned` work an iteration."""
    for side in sides:
        each = batch_work(side, len(setting.known.batches.table.columns) + 1)
        program = Program(_sample(setting, side, float(np.clip(planned / each, LEAST_SAMPLE, MOST_SAMPLE))))
        centre, link = _solved(setting, program, last.start_for(program) if last else None, work)
        if centre and centre.shape and (link is None or link.shape.radius > MISLED * centre.shape.radius):
            # A few batches that were not drawn can undo the step. A larger sample is likelier to have them.
            larger = Program(_sample(setting, side, MOST_SAMPLE))
            if len(larger.sample.counts) > len(program.sample.counts):
                links = link, _solved(setting, larger, centre.iterate, work)[1]
                link = min(filter(None, links), key=lambda own: own.shape.radius, default=None)
        if link is not None:
            return link
    return None


def _solved(setting: Setting, program: Program, start: Iterate | None, work: Work) -> tuple[Point | None, _Link | None]:
    """Return the program's centre if it is found, and its step if the kernel makes an ellipsoid of that."""
    if not work.covers(5 * program.iteration_work + setting.check_work(program)):
        return None, None
    try:
        centre = centre_of(program, work, start)
        proved = None if centre is None else setting.proved(program, centre.iterate, work)
        shape = None if proved is None else Ellipsoid.of(proved[1].values)
    except np.linalg.LinAlgError:
        return None, None
    if centre is None or proved is None or shape is None:
        return centre, None
    return centre, _Link(setting, program, centre, *proved, shape)


def _sample(setting: Setting, side: int, size: float) -> Sample:
    """Draw the batches that the program sees. The draw is systematic, in order of their loss at the centre."""
    known, batches = setting.known, setting.known.batches
    # With too few batches left, the kernel needs no program, and any sample will do.
    possible = known.possible if len(known.possible) else np.arange(1)
    leading, weights = leading_forms(batches, side).values, np.zeros(len(batches.table.sizes))
    for batch, weight in setting.discounts.inside:
        weights[batch] = weight
    allowances = max(float(known.variance.values), 1e-6) * batches.table.sizes
    ranked = possible[np.argsort(leading[possible, 0, 0], kind="stable")]
    traces = np.einsum("bii->b", leading)[ranked]
    heaviness = np.clip(traces / (np.median(traces) or 1.0), 1, 10) / (
        1 + weights[ranked] / allowances[ranked] / REMOTE
    )
    chances = np.ones(len(ranked))
    if len(ranked) > size:
        chances = np.minimum(heaviness * min(size / heaviness.sum(), 1e9), 1)
    drawn = np.diff(np.floor(np.cumsum(np.r_[0.5, chances]))) > 0
    chosen, counts = ranked[drawn], 1 / chances[drawn]
    # A batch that was sure to be drawn counts once. If it counted less, too few might be left to make a clean set.
    if (by_chance := counts > 1).any():
        counts[by_chance] *= (chances < 1).sum() / counts[by_chance].sum()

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
        discounts_of(known, setting.discounts, side)(chosen).values / setting.top,
        counts,
        inside,
        len(possible) - known.least,
        known.has_shrunk,
    )


def _further_steps(link: _Link, wanted: Sequence[int], work: Work) -> list[tuple[Step, Enclosure]]:
    """Give each end a step of its own, while the work lasts."""
    program, found = link.program, []
    with contextlib.suppress(np.linalg.LinAlgError):
        centre = NewtonSystem(link.centre)
        for goal in _goals(link.setting.known.batches, wanted, program.side).values():
            if not work.covers(3 * program.iteration_work + link.setting.check_work(program)):
                break
            if proved := link.setting.proved(program, tightest(centre, goal, work), work):
                found.append(proved)
    return found


def _goals(batches: BatchForms, wanted: Sequence[int], side: int) -> dict[tuple[int, int], Floats]:
    """Return, by column and sign, the direction in z of each end that `side` entries of u determine."""
    order, whitening = batches.coordinates.order, np.array(batches.coordinates.whitening)
    rows = np.ldexp(whitening, -np.frexp(np.abs(whitening).max(axis=1, keepdims=True))[1])[:, : side - 1]
    bounded = [column for column in wanted if order.index(column) < side - 1]
    return {(column, sign): sign * rows[order.index(column)] for column in bounded for sign in (-1, 1)}


def _concluded(
    known: Knowledge, stages: Sequence[Stage], proved: Sequence[tuple[Step, Enclosure]], wanted: Sequence[int]
) -> Confinement:
    """Put the `proved` steps into the last stage, and take each end from whichever of them bounds it best."""
    batches, bounds = known.batches, Bounds()
    shapes, ends = [Ellipsoid.of(form.values) for _, form in proved], [list[End]() for _ in proved]
    for (column, sign), goal in _goals(batches, wanted, len(proved[0][1].values)).items():
        best = int(np.argmin([np.inf if shape is None else shape.farthest(goal) for shape in shapes]))
        if (shape := shapes[best]) is not None:
            end = End(column, 1 if sign > 0 else -1, shape.multiplier(goal))
            with contextlib.suppress(InvalidCertificate):
                bounds[column, sign] = farthest(batches, proved[best][1], end)
                ends[best].append(end)
    steps = [replace(step, ends=tuple(own)) for (step, _), own in zip(proved, ends, strict=True)]
    used = (steps[0], *(step for step in steps[1:] if step.ends))
    return Confinement((*stages[:-1], replace(stages[-1], steps=used)), known, bounds)
