"""The two stages of an audit, and how their work is spread. No figure depends on the workers or on BLAS threads."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from joblib import Parallel, delayed, effective_n_jobs

from algorithm.audit.candidate import audit_candidate
from algorithm.audit.candidate.stability import sensitivities, with_stability
from algorithm.audit.evidence.allowance import Allowance
from algorithm.audit.findings import Audit, CandidateAudit, Preconditions
from algorithm.audit.limits import Limits
from algorithm.audit.preconditions import audit_table
from algorithm.audit.thresholds import Thresholds
from algorithm.audit.witnesses import cover, least_squares
from algorithm.decoding import Candidate, Decoding, PruningWitness, Settings
from certificates import Dataset
from certificates.moments import side
from certificates.rationals import rational_text
from certificates.runs import Scope, as_written
from sosproofs.moments import MomentLimits, one_blas_thread

# Below this many operations, a few seconds' work, starting worker processes would cost more than it saves.
WORTH_WORKERS = 3e9
# From this many numbers on, the time goes into numpy, where threads run side by side and need no copy of the table.
THREADED_ENTRIES = 5e6


def audit_before(dataset: Dataset, settings: Settings, thresholds: Thresholds, limits: Limits) -> Preconditions:
    """Audit the whole table, before any decoding."""
    allowance = replace(limits.allowance(thresholds, len(dataset.x), 1), seconds=_seconds(limits))
    with one_blas_thread():
        return audit_table(_scope(dataset, settings), settings, thresholds, allowance)


def audit_after(
    dataset: Dataset,
    settings: Settings,
    thresholds: Thresholds,
    limits: Limits,
    preconditions: Preconditions,
    decoding: Decoding,
    progress: Callable[[str], None],
    sensitivity: bool = True,
    trusted: Candidate | None = None,
) -> Audit:
    """Audit the list, and each candidate on its own batches. Without `sensitivity`, coefficients get no ranges.

    `trusted` is the trusted batches' own fit, if there are any.
    """
    deadline, candidates = time.monotonic() + _seconds(limits), decoding.candidates
    vectors = [tuple(map(rational_text, candidate.coefficients.tolist())) for candidate in candidates]
    groups = tuple(tuple(map(dataset.labels.__getitem__, candidate.batches.tolist())) for candidate in candidates)
    table, allowance = _scope(dataset, settings), limits.allowance(thresholds, len(dataset.x), len(candidates))
    # The cover hashes the data, so that each worker is spared it.
    covered = cover(replace(table, groups=groups))
    workers = _workers(dataset, len(candidates), allowance, limits, settings.n_jobs)

    scopes = []
    for candidate in candidates:
        rivals = tuple(vectors[rival] for rival in candidate.pruning.rivals) if candidate.pruning else ()
        scopes.append(replace(_scope_of(candidate, table), rivals=rivals))
    progress("Bounding what removing batches can do")
    # Under a time limit, a third of it is the most that this may take.
    studied = sensitivities(
        scopes, sensitivity, time.monotonic() + _seconds(limits) / 3, MomentLimits(limits.memory).usable_memory
    )

    def tasks() -> Iterator[Any]:
        """Give each candidate an equal part of the time that is left when its turn comes."""
        for place, (candidate, scope) in enumerate(zip(candidates, scopes, strict=True)):
            seconds = (deadline - time.monotonic()) / math.ceil((len(candidates) - place) / workers)
            yield delayed(_audit)(scope, candidate.pruning, thresholds, replace(allowance, seconds=seconds), settings)

    prefer = "threads" if dataset.x.size >= THREADED_ENTRIES else None
    parallel = Parallel(workers, prefer=prefer, return_as="generator", pre_dispatch=workers, batch_size=1)
    audits = []
    with one_blas_thread():
        for audit, scope, found in zip(parallel(tasks()), scopes, studied, strict=True):
            audits.append(with_stability(audit, scope, found, thresholds.stability))
            progress(f"Audited candidate {len(audits)} of {len(candidates)}")
    alternatives = tuple(least_squares(_scope_of(fit, table)) for fit in decoding.alternatives)
    own = None if trusted is None else least_squares(_scope_of(trusted, table))
    return Audit(preconditions, tuple(audits), covered, alternatives, own)


def _scope_of(fit: Candidate, table: Scope) -> Scope:
    labels = table.dataset.labels
    return replace(
        table,
        batches=tuple(map(labels.__getitem__, fit.batches.tolist())),
        coefficients=tuple(map(rational_text, fit.coefficients.tolist())),
        weights=tuple((labels[batch], rational_text(value)) for batch, value in fit.weights.items()),
        aliased=fit.aliased,
    )


def _audit(
    scope: Scope, witness: PruningWitness | None, thresholds: Thresholds, allowance: Allowance, settings: Settings
) -> CandidateAudit:
    """Audit one candidate. A worker may be another machine, so the allowance starts on its clock."""
    with one_blas_thread():
        return audit_candidate(scope, witness, thresholds, replace(allowance, started=time.monotonic()), settings.seed)


def _scope(dataset: Dataset, settings: Settings) -> Scope:
    origin = ("0",) * len(dataset.recipe.names)
    return Scope(dataset, as_written(settings.alpha), int(settings.k), origin, unit=as_written(1))


def _seconds(limits: Limits) -> float:
    return math.inf if limits.seconds is None else limits.seconds


def _workers(dataset: Dataset, candidates: int, allowance: Allowance, limits: Limits, n_jobs: int | None) -> int:
    """Choose the number of workers. A Gram matrix costs side^2 a row, and its check as much as 5,000 rows."""
    gram_side = min(side(len(dataset.recipe.names), 2), allowance.max_side)
    if max(64, gram_side) ** 2 * (len(dataset.x) + 5000 * candidates) <= WORTH_WORKERS:
        return 1
    return max(1, min(effective_n_jobs(n_jobs), candidates, limits.most_workers(gram_side, candidates)))
