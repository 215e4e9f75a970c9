"""Ask whether a candidate's significant slopes depend on which batches it holds."""

from dataclasses import dataclass

import numpy as np

from algorithm.audit import counted
from algorithm.runs import Run
from sosproofs_cli.report.answer import enumerated, quoted
from sosproofs_cli.report.coefficients import coefficient, main_columns
from sosproofs_cli.report.removal import sensitivity_of

# A sign is called fragile if removing no more than this share of the batches was found to change it.
FRAGILE_SHARE = 0.05
# An answer names this many slopes at most.
NAMED_SLOPES = 3


@dataclass(frozen=True)
class SlopeQuestion:
    """A question to which yes is the good answer, with sentences that give the figures behind the answer."""

    question: str
    answer: str
    sentences: list[str]


def slope_questions(run: Run, place: int) -> list[SlopeQuestion]:
    """Return the questions that can be answered for one candidate."""
    return [question for question in (_signs(run, place), _pooling(run, place)) if question]


def _slopes(run: Run) -> list[int]:
    return [j for j in main_columns(run) if j < len(run.dataset.recipe.features)]


def _signs(run: Run, place: int) -> SlopeQuestion | None:
    """Say whether a few removed batches can change the sign of a slope whose 95% interval excludes 0."""
    sensitivity, estimate = sensitivity_of(run, place), run.estimates[place]
    significant = np.sign(estimate.intervals()).prod(axis=1) > 0
    names = [estimate.names[j] for j in _slopes(run) if significant[j]]
    flips = {name: sensitivity[name].flip for name in names if sensitivity and name in sensitivity.coefficients}
    if sensitivity is None or not flips:
        return None
    whose = f" of candidate {place + 1}" * (len(run.candidates) > 1)
    few = max(int(FRAGILE_SHARE * sensitivity.batches), 1)
    removed = f"{few:,} batches are" if few > 1 else "one batch is"
    question = f"Do the significant slopes{whose} keep their signs if any {removed} removed?"
    fragile = {name: flip.batches for name, flip in flips.items() if flip.batches and len(flip.batches) <= few}
    if fragile:
        sentences = [
            f"Without {counted(len(labels), 'batch')} ({quoted(labels, 3)}), the slope of {name!r} changes its sign."
            for name, labels in sorted(fragile.items(), key=lambda pair: len(pair[1]))
        ]
        if len(sentences) > NAMED_SLOPES + 1:
            sentences[NAMED_SLOPES:] = [f"So do {len(sentences) - NAMED_SLOPES} more, without other batches."]
        return SlopeQuestion(question, "No", sentences)
    if unproved := [name for name, flip in flips.items() if flip.at_least <= few]:
        sentence = (
            "The search found no such removal that changes a sign, but it is not proved impossible for "
            f"{quoted(unproved, NAMED_SLOPES)}."
        )
        return SlopeQuestion(question, "Not settled", [sentence])
    least = min(flip.at_least for flip in flips.values())
    which = f"{'any of ' * (len(flips) > 1)}{quoted(list(flips))}"
    sentence = (
        f"At least {least:,} of the {sensitivity.batches:,} batches must be removed before {which} changes its sign."
    )
    pooled = [conflict.name for conflict in run.slope_conflicts if conflict.candidate == place + 1]
    caveat = [f"But within batches, {quoted(pooled)} has the other sign: see the warning."] * bool(pooled)
    return SlopeQuestion(question, "Yes", [sentence, *caveat])


def _pooling(run: Run, place: int) -> SlopeQuestion | None:
    """Point out the slopes of a lone candidate that the batches left out would move beyond their 95% intervals."""
    left_out = len(run.dataset.labels) - len(run.fits[place].batches)
    if len(run.candidates) > 1 or not left_out or run.least_squares is None:
        return None
    own, pooled, ends = run.estimates[place], run.least_squares.coefficients, run.estimates[place].intervals()
    moved = [
        f"{own.names[j]!r} from {coefficient(own.coefficients[j], 3)} to {coefficient(pooled[j], 3)}"
        for j in _slopes(run)
        if pooled[j] < ends[j, 0] or pooled[j] > ends[j, 1]
    ]
    if not moved:
        return None
    sentence = (
        f"Putting back the {counted(left_out, 'batch')} left out moves the slope of {enumerated(moved, NAMED_SLOPES)}. "
        "Check whether they belong in your analysis."
    )
    return SlopeQuestion("Does least squares on all rows give much the same slopes?", "No", [sentence])
