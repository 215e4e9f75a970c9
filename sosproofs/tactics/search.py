"""The search on one claim: a look for counterexamples, the tactics for a proof, and then a closer look."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import chain

from msgspec.structs import replace

from certificates import Certificate
from certificates.expressions import Disjunction, ExpressionClaim, Inequality, Translation, is_contradiction, replay
from sosproofs.limits import Deadline
from sosproofs.linear import exactly as as_rational
from sosproofs.points.exact import approximately
from sosproofs.tactics.assembly import assembled
from sosproofs.tactics.cases import prepare, reach
from sosproofs.tactics.constants import CHOICE_SHARE, CLEAR_MISS, MAIN_SHARE, NEARLY_TIGHT, SAMPLES
from sosproofs.tactics.context import Context, Prover, Workspace
from sosproofs.tactics.model import ClaimModel, condition_of
from sosproofs.tactics.refutation import counterexample, failing_points, has_strict, suspected_points
from sosproofs.tactics.samples import Region, Samples
from sosproofs.tactics.strategy import by_any_means, exactly
from sosproofs.tactics.structure import by_contradiction, by_fewer_hypotheses, by_naming_repeats, by_parts

# A way to prove a whole claim from a starting context, with its share of the time that is left.
Method = tuple[Callable[[Context], bool], float]

# For the whole search for a proof. The rest is for a last look at the points where it failed.
PROOF_SHARE = 0.96
# Leaving out a hypothesis is a guess, where the other reductions lose little or nothing.
GUESS_SHARE = 0.25


def by_cases(context: Context) -> bool:
    """Take each case of the claim in turn, and prove its goals there."""
    translation = context.workspace.translation
    disjunctions = [fact for fact in translation.facts if isinstance(fact, Disjunction)]
    return reach(context, translation.goals, disjunctions, 0, by_any_means)


REDUCTIONS: Sequence[Method] = (
    (by_contradiction, CHOICE_SHARE),
    (by_parts, MAIN_SHARE),
    (by_naming_repeats, CHOICE_SHARE),
    (by_fewer_hypotheses, GUESS_SHARE),
)
EVERY_METHOD: Sequence[Method] = (*REDUCTIONS, (by_cases, 1))


def starting_context(claim: ExpressionClaim, prover: Prover, deadline: Deadline, samples: int = SAMPLES) -> Context:
    """Return the context in which a proof starts, with up to this many sample points."""
    translation = Translation(claim)
    hypotheses = [condition_of(fact) for fact in translation.given if isinstance(fact, Inequality)]
    hypotheses += [condition_of(d.facts[2]) for d in translation.definitions if d.kind == "root"]
    drawn = Region(ClaimModel(translation), [*hypotheses]).drawn(samples)
    hypotheses += [condition_of(f) for d in translation.definitions if d.kind in ("max", "min") for f in d.facts[:-1]]
    facts = [condition_of(fact) for fact in translation.facts if isinstance(fact, Inequality)]
    return Context(Workspace(claim, translation, prover, exactly), deadline, drawn, facts, hypotheses)


def proof_of(context: Context, methods: Sequence[Method] = EVERY_METHOD) -> Certificate | None:
    """Return the first proof that some methods find from a starting context. The kernel has yet to check it."""
    workspace = context.workspace
    for method, share in methods:
        if (trial := context.fork(share)).succeeds(method):
            proof = assembled(workspace.translation, list(workspace.lemmas), trial.steps)
            is_vacuous = is_contradiction(replay(workspace.translation, proof))
            return Certificate(replace(workspace.claim, vacuous=is_vacuous), proof)
    return None


def proof_or_counterexample(context: Context) -> Certificate | None:
    """Decide the claim of a starting context. Its samples gain the points at which the claim is nearest to failing."""
    prepare(prepared := context.fork())
    refutation_near = partial(failing_points, prepared, is_thorough=False)
    if refutation := counterexample(claim := context.workspace.claim, refutation_near(context.samples)):
        return refutation
    context.samples += (lowest := _nearest_to_failing(context))
    return (
        counterexample(claim, refutation_near(lowest))
        or proof_of(context.fork(PROOF_SHARE))
        or counterexample(claim, chain(suspected_points(prepared), refutation_near(lowest, is_thorough=True)))
    )


def irrational_counterexample(context: Context, is_thorough: bool) -> Certificate | None:
    """Look for a counterexample whose coordinates hold roots, since equalities may have no rational solution."""
    goals = context.workspace.translation.goals
    is_tight = has_strict(goals) and bool((abs(context.samples.values.margin(goals)) < CLEAR_MISS).any())
    if not (is_thorough or is_tight or numerical_failure(context)):
        return None
    prepare(prepared := context.fork())
    samples = _nearest_to_failing(context) if is_thorough else context.samples
    return counterexample(context.workspace.claim, failing_points(prepared, samples, is_thorough or is_tight))


def _nearest_to_failing(context: Context) -> Samples:
    return context.samples.lowest(lambda values: values.margin(context.workspace.translation.goals))


def numerical_failure(context: Context) -> str:
    """Return, in words, a sample at which the claim clearly fails. The text is empty if there is none."""
    variables, values = context.workspace.claim.variables, context.samples.values
    margins = values.margin(context.workspace.translation.goals)
    margins[values.margin(context.workspace.translation.given) < -NEARLY_TIGHT] = 0
    if not (margins < -NEARLY_TIGHT).any():
        return ""
    return approximately(variables, list(map(as_rational, values.values[: len(variables), margins.argmin()].tolist())))
