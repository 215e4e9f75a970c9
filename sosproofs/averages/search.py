"""Deciding a claim about expectations and sums, by searching for a derivation and for a model side by side."""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

from certificates import Certificate, InputError
from sosproofs.algebra.averages import AveragedClaim
from sosproofs.answer import Verdict
from sosproofs.averages.models import ModelSearch
from sosproofs.averages.proving import Prover, in_turns
from sosproofs.averages.results import AveragedDecision
from sosproofs.averages.statement import AveragedStatement, NotUniform
from sosproofs.averages.written_out import written_out
from sosproofs.derivations import assume
from sosproofs.limits import Deadline, Limits, OutOfTime, TooLarge
from sosproofs.prover.results import OUT_OF_TIME, Decision
from sosproofs.prover.search import decide_claim

# A claim that can be written out is first tried as it stands, for this share of the time.
UNWRITTEN_SHARE = 1 / 3
# The search for a model gets one second for each of these that the search for a proof gets.
PROOF_SHARE = 3
# After a proof, a model of the hypotheses is sought for at most this many seconds.
CHECK_SECONDS = 2.0

NO_MODEL = "Nothing that meets the hypotheses was found, so the claim may hold only because nothing does."
NOT_FOUND = (
    "No proof by means of squares was found, and no small counterexample. "
    "A proof in steps can be written with sosproofs.derivations."
)
TOO_LARGE = "Multiplied out, the claim has too many terms to search."


def decide_averaged(
    claim: AveragedClaim, limits: Limits, deadline: Deadline, report: Callable[[str | Decision], None]
) -> Decision:
    """Prove or refute a claim for every distribution and size. One whose sizes are numbers may also be written out."""
    ordinary = written_out(claim)
    try:
        statement = AveragedStatement(claim)
    except InputError as error:
        if ordinary is None or not (isinstance(error, NotUniform) or len(claim.goals) > 1):
            raise
        return decide_claim(ordinary, limits, deadline, report)
    report("Searching for means of squares, and for a small counterexample")
    decision = _decide(statement, limits, deadline if ordinary is None else deadline.share(UNWRITTEN_SHARE), report)
    if decision.certificate is None and ordinary is not None:
        with suppress(InputError):
            return decide_claim(ordinary, limits, deadline, report)
    return decision


def _decide(
    statement: AveragedStatement, limits: Limits, deadline: Deadline, report: Callable[[Decision], None]
) -> Decision:
    given, goal = statement.given, statement.goal
    try:
        prover = Prover(goal, list(map(assume, given)), statement.definitions, limits.multipliers, limits.max_degree)
        models = ModelSearch(given, goal, deadline)
        refutations = models.attempts()
        found = next(filter(None, in_turns([prover.attempts(goal, deadline), refutations], [PROOF_SHARE, 1])), None)
    except (OutOfTime, TooLarge) as error:
        return AveragedDecision(Verdict.UNDECIDED, note=TOO_LARGE if isinstance(error, TooLarge) else OUT_OF_TIME)
    if found is None:
        return AveragedDecision(Verdict.UNDECIDED, note=NOT_FOUND)
    if isinstance(found, Certificate):
        return AveragedDecision(Verdict.REFUTED, found, statement.note)
    proved = AveragedDecision(Verdict.PROVED, found.under(given).certificate, statement.note)
    doubted = replace(proved, note=f"{statement.note} {NO_MODEL}".strip())
    report(doubted)
    return proved if _has_model(models, refutations) else doubted


def _has_model(models: ModelSearch, turns: Iterator[object]) -> bool:
    end = time.monotonic() + CHECK_SECONDS
    with suppress(OutOfTime):
        while not models.has_model and time.monotonic() < end and next(turns, False) is not False:
            pass
    return models.has_model
