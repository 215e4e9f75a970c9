"""Deciding a stated claim: a look for counterexamples, the search for a proof, and then a closer look."""

from collections.abc import Callable
from contextlib import suppress
from itertools import chain

from certificates import Certificate, InvalidCertificate
from certificates.expressions import Disjunction, ExpressionClaim, Inequality, Translation
from sosproofs.algebra import Problem
from sosproofs.answer import Verdict
from sosproofs.identities.monomials import TooLarge
from sosproofs.limits import Options
from sosproofs.points.exact import approximately
from sosproofs.points.exact import exactly as as_rational
from sosproofs.prover.results import OUT_OF_TIME, Decision
from sosproofs.prover.search.decision import decide
from sosproofs.prover.search.records import checked
from sosproofs.sdp.solvers import Effort, OutOfTime
from sosproofs.tactics.assembly import assembled
from sosproofs.tactics.cases import prepare, reach
from sosproofs.tactics.constants import CASES_SHARE, MAIN_SHARE, NEARLY_TIGHT, SAMPLES
from sosproofs.tactics.context import Context, Workspace
from sosproofs.tactics.model import ClaimModel, condition_of
from sosproofs.tactics.refutation import counterexample, failing_points, suspected_points
from sosproofs.tactics.samples import Region, Samples
from sosproofs.tactics.strategy import by_any_means, exactly

# For the whole search for a proof of a stated claim. The rest is for a last look at the points where it failed.
PROOF_SHARE = 0.96


def starting_context(
    claim: ExpressionClaim, options: Options, effort: Effort, progress: Callable[[str], None]
) -> Context:
    """Return the context in which a proof starts."""
    translation = Translation(claim)
    model = ClaimModel(translation)
    hypotheses = [condition_of(fact) for fact in translation.given if isinstance(fact, Inequality)]
    domain = [condition_of(d.facts[2]) for d in translation.definitions if d.kind == "root"]
    samples = Region(model, [*hypotheses, *domain]).drawn(SAMPLES)
    hypotheses += domain
    hypotheses += [condition_of(f) for d in translation.definitions if d.kind in ("max", "min") for f in d.facts[:-1]]
    facts = [condition_of(fact) for fact in translation.facts if isinstance(fact, Inequality)]
    return Context(Workspace(translation, options, progress, exactly), effort, samples, facts, hypotheses)


def decide_stated(
    claim: ExpressionClaim, options: Options, effort: Effort, report: Callable[[str | Decision], None]
) -> Decision:
    """Prove or refute a claim with fractions, roots, absolute values or alternatives."""
    context, numerical_point = starting_context(claim, options, effort, report), ""
    translation = context.workspace.translation
    with suppress(OutOfTime, TooLarge):
        prepare(prepared := context.fork())
        if refutation := counterexample(claim, failing_points(prepared, context.samples, is_thorough=False)):
            return Decision(Verdict.REFUTED, refutation)
        lowest = context.samples.lowest(lambda values: values.margin(translation.goals))
        context.samples, numerical_point = context.samples + lowest, _numerical_failure(claim, lowest, translation)
        if refutation := counterexample(claim, failing_points(prepared, lowest, is_thorough=False)):
            return Decision(Verdict.REFUTED, refutation)
        if (proof := proof_of(claim, context.fork(PROOF_SHARE))) is not None:
            return proof
        points = chain(suspected_points(prepared), failing_points(prepared, lowest, is_thorough=True))
        if refutation := counterexample(claim, points):
            return Decision(Verdict.REFUTED, refutation)
    if numerical_point:
        advice = f"The claim looks false near {numerical_point}, but no exact point was found there."
    elif effort.seconds < (1 - MAIN_SHARE) * options.time_limit:
        advice = OUT_OF_TIME
    else:
        advice = "It may help to bound or substitute for some of the roots and fractions by hand."
    return Decision(Verdict.UNDECIDED, note=f"No proof, and no counterexample. {advice}")


def decide_polynomial(
    subject: tuple[Problem, ExpressionClaim], options: Options, effort: Effort, report: Callable[[str | Decision], None]
) -> Decision:
    """Decide a polynomial claim by sums of squares. If those are slow to come, give a proof by cases a turn."""
    problem, claim = subject

    def by_cases() -> Decision | None:
        with suppress(InvalidCertificate):
            context = starting_context(claim, options, effort.share(CASES_SHARE), report)
            context.workspace.attempted = problem
            return proof_of(claim, context) or None
        return None

    # These options ask for one identity of a certain form.
    fallback = by_cases if options.multipliers and options.max_degree is None else None
    decision = decide(problem, options, effort, report, fallback)
    if decision.verdict == Verdict.UNDECIDED and any(hypothesis.sign == "==" for hypothesis in problem.given):
        report(decision)
        with suppress(OutOfTime, TooLarge, InvalidCertificate):
            if refutation := _irrational_counterexample(claim, starting_context(claim, options, effort, report)):
                return Decision(Verdict.REFUTED, refutation)
    return decision


def _irrational_counterexample(claim: ExpressionClaim, context: Context) -> Certificate | None:
    """Look for a counterexample whose coordinates hold roots, since equalities may have no rational solution."""
    lowest = context.samples.lowest(lambda values: values.margin(context.workspace.translation.goals))
    prepare(prepared := context.fork())
    return counterexample(claim, failing_points(prepared, lowest, is_thorough=True))


def proof_of(claim: ExpressionClaim, context: Context) -> Decision | None:
    """Search for a proof from a starting context, and return it if the kernel accepts it."""
    translation = context.workspace.translation
    disjunctions = [fact for fact in translation.facts if isinstance(fact, Disjunction)]
    if not context.succeeds(lambda start: reach(start, translation.goals, disjunctions, 0, by_any_means)):
        return None
    proof = assembled(translation, list(context.workspace.lemmas), context.steps)
    return checked(Verdict.PROVED, Certificate(claim, proof))


def _numerical_failure(claim: ExpressionClaim, lowest: Samples, translation: Translation) -> str:
    if not len(lowest) or not lowest.values.margin(translation.goals)[0] < -NEARLY_TIGHT:
        return ""
    return approximately(
        claim.variables, list(map(as_rational, lowest.values.values[: len(claim.variables), 0].tolist()))
    )
