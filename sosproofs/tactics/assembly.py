"""Turning the search's steps into a certificate, without the steps and lemmas that turned out not to be needed."""

from collections.abc import Iterator, Sequence

from certificates.expressions import (
    Applied,
    Apply,
    Argument,
    Cases,
    Disjunction,
    ExpressionProof,
    Known,
    PolynomialLemma,
    ProofStep,
    Show,
    Split,
    Translation,
    is_known,
    replay,
    source_of,
)


def assembled(
    translation: Translation, lemmas: Sequence[PolynomialLemma], steps: Sequence[ProofStep]
) -> ExpressionProof:
    """Return the proof that some steps make, with its lemmas numbered in the order of their first use."""
    needed, _ = _needed(translation, replay(translation, ExpressionProof(tuple(lemmas), tuple(steps))), steps, [])
    numbers: dict[int, int] = {}

    def renumbered(steps: Sequence[ProofStep]) -> tuple[ProofStep, ...]:
        return tuple(map(one, steps))

    def one(step: ProofStep) -> ProofStep:
        if isinstance(step, Apply):
            return Apply(numbers.setdefault(step.lemma, len(numbers)), step.values)
        if isinstance(step, Show):
            return Show(step.relation, renumbered(step.steps))
        return with_branches(step, [renumbered(branch) for branch in branches_of(step)])

    final = renumbered(needed)
    return ExpressionProof(tuple(lemmas[number] for number in numbers), final)


def branches_of(step: Split | Cases) -> Sequence[Sequence[ProofStep]]:
    """Return the steps of each case."""
    return (step.nonnegative, step.negative) if isinstance(step, Split) else step.branches


def with_branches(step: Split | Cases, branches: Sequence[tuple[ProofStep, ...]]) -> Split | Cases:
    """Return the same split into cases, with other steps in each."""
    return Split(step.polynomial, *branches) if isinstance(step, Split) else Cases(step.disjunction, tuple(branches))


def _needed(
    translation: Translation, argument: Argument, steps: Sequence[ProofStep], before: Sequence[Known]
) -> tuple[tuple[ProofStep, ...], set[Known]]:
    """Return the steps that an argument needs, and the facts that those use."""
    known = [[*before, *argument.assumed]]
    for done in argument.steps:
        known.append([*known[-1], *(done.conclusions if isinstance(done, Applied) else done.goals)])
    kept: list[ProofStep] = []
    if argument.branches:
        last = steps[-1]
        assert isinstance(last, Split | Cases)
        parts = [
            _needed(translation, *pair, known[-1]) for pair in zip(argument.branches, branches_of(last), strict=True)
        ]
        kept, used = [with_branches(last, [part for part, _ in parts])], {f for _, facts in parts for f in facts}
    else:
        used = {argument.absurd} if argument.absurd else set(_sources(translation, argument.goals, known[-1]))
    for step, done, facts in reversed(list(zip(steps, argument.steps, known, strict=False))):
        if isinstance(done, Applied) and used.intersection(done.conclusions):
            kept.append(step)
            used.update(premise for premise in done.premises if premise is not None)
        elif isinstance(done, Argument) and isinstance(step, Show) and used.intersection(done.goals):
            inner, inner_used = _needed(translation, done, step.steps, facts)
            kept.append(Show(step.relation, inner))
            used |= inner_used
    return tuple(reversed(kept)), used


def _sources(translation: Translation, goals: Sequence[Known], facts: Sequence[Known]) -> Iterator[Known]:
    arithmetic = translation.budget
    for goal in goals:
        if isinstance(goal, Disjunction):
            option = next(o for o in goal.options if all(is_known(part, facts, arithmetic) for part in o))
            yield from _sources(translation, option, facts)
        elif (source := source_of(goal, facts, arithmetic)) is not None:
            yield source
