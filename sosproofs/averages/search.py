"""Deciding a claim about expectations and sums, by searching for a derivation and for a model side by side."""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import takewhile
from typing import Any

from certificates import Certificate, InputError
from sosproofs.algebra.averages import AveragedClaim
from sosproofs.answer import Verdict
from sosproofs.averages.models import ModelSearch
from sosproofs.averages.proving import Prover, in_turns
from sosproofs.averages.results import AveragedDecision
from sosproofs.averages.statement import AveragedStatement, NeedsWritingOut
from sosproofs.averages.written_out import written_out
from sosproofs.derivations import Derivation, assume
from sosproofs.limits import Deadline, Limits, OutOfTime, TooLarge
from sosproofs.prover.results import OUT_OF_TIME, Decision
from sosproofs.prover.search import decide_claim

# A claim that can be written out is first tried as it stands, for this share of the time.
UNWRITTEN_SHARE = 1 / 3
# The search for a model gets one second for each of these that the search for a proof gets.
PROOF_SHARE = 3
# After a proof, these seconds go to finding a model of its hypotheses, and a proof with a degree if it has none.
CHECK_SECONDS = 1.5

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
    except NeedsWritingOut:
        if ordinary is None:
            raise
        return decide_claim(ordinary, limits, deadline, report)
    report("Searching for means of squares, and for a small counterexample")
    decision = _decide(statement, limits, deadline if ordinary is None else deadline.share(UNWRITTEN_SHARE), report)
    if decision.certificate is None and ordinary is not None:
        # If it is past the ordinary prover's limits, the first answer stands.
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
        started, proofs, refutations = time.monotonic(), prover.attempts(goal, deadline), models.attempts()
        found = next(filter(None, in_turns([proofs, refutations], [PROOF_SHARE, 1])), None)
    except (OutOfTime, TooLarge) as error:
        return AveragedDecision(Verdict.UNDECIDED, note=TOO_LARGE if isinstance(error, TooLarge) else OUT_OF_TIME)
    if found is None:
        return AveragedDecision(Verdict.UNDECIDED, note=NOT_FOUND)
    if isinstance(found, Certificate):
        return AveragedDecision(Verdict.REFUTED, found, statement.note)

    def answer(proof: Derivation) -> Decision:
        note = statement.note if models.has_model else f"{statement.note} {NO_MODEL}".strip()
        return AveragedDecision(Verdict.PROVED, proof.under(given).certificate, note)

    if not models.has_model or not found.has_degree:
        report(answer(found))
    for _ in () if models.has_model else _for_a_while(refutations, CHECK_SECONDS):
        if models.has_model:
            break
    if not found.has_degree:
        later = _for_a_while(proofs, max(CHECK_SECONDS, time.monotonic() - started))
        found = next((proof for proof in later if proof is not None and proof.has_degree), found)
    return answer(found)


def _for_a_while(turns: Iterator[Any], seconds: float) -> Iterator[Any]:
    """Go on with a search until it has had this much more processor time, or the time limit ends it."""
    end = time.process_time() + seconds
    with suppress(OutOfTime, TooLarge):
        yield from takewhile(lambda found: found is not None or time.process_time() < end, turns)
