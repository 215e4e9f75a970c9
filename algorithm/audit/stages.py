"""The two stages of an audit, and how their work is bounded and spread."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any, TypeVar

from joblib import Parallel, delayed
from threadpoolctl import ThreadpoolController

from algorithm.audit.candidate import audit_candidate
from algorithm.audit.findings import Audit, Preconditions
from algorithm.audit.preconditions import audit_table
from algorithm.audit.thresholds import Thresholds
from algorithm.audit.witnesses import cover
from algorithm.decoding import Decoding, Settings
from certificates import Dataset
from certificates.moments.basis import side
from certificates.rationals import rational_text
from certificates.runs.readings import Scope
from certificates.runs.result import as_written

T = TypeVar("T")

# The Gram matrices of one finding, over all candidates, hold at most this many entries: about a minute for the audit.
GRAM_ENTRIES = 8e6
# Forming them takes at most this many products, which still allows degree 4 on 24 features at ten million rows.
GRAM_OPERATIONS = 1e12
# No single matrix is larger than this, which is degree 4 on 64 features.
LARGEST_SIDE = 2080
# Below this many operations, a few seconds' work, starting worker processes would cost more than it saves.
WORTH_WORKERS = 2e9


def audit_before(dataset: Dataset, settings: Settings, thresholds: Thresholds) -> Preconditions:
    """What the table shows before any decoding."""
    return _on_one_thread(
        audit_table, _scope(dataset, settings), settings, thresholds, _max_side(thresholds, dataset, 1)
    )


def audit_after(
    dataset: Dataset,
    settings: Settings,
    thresholds: Thresholds,
    preconditions: Preconditions,
    decoding: Decoding,
    progress: Callable[[str], None],
) -> Audit:
    """Audit each candidate on its own batches, and then the list."""
    candidates = decoding.candidates
    vectors = [tuple(map(rational_text, candidate.coefficients.tolist())) for candidate in candidates]
    groups = tuple(tuple(dataset.labels[batch] for batch in candidate.batches) for candidate in candidates)
    table, max_side = _scope(dataset, settings), _max_side(thresholds, dataset, len(candidates))
    tasks = []
    for candidate, vector, group in zip(candidates, vectors, groups, strict=True):
        rivals = tuple(vectors[place] for place in candidate.pruning.rivals) if candidate.pruning else ()
        scope = replace(table, coefficients=vector, batches=group, rivals=rivals)
        tasks.append(
            delayed(_on_one_thread)(audit_candidate, scope, candidate.pruning, thresholds, max_side, settings.seed)
        )
    # The cover hashes the data, so that each worker is spared it.
    covered = cover(replace(table, groups=groups))
    n_jobs = settings.n_jobs if _operations(dataset, len(tasks), max_side) > WORTH_WORKERS else 1
    audits = []
    for audit in Parallel(n_jobs=n_jobs, return_as="generator")(tasks):
        audits.append(audit)
        progress(f"Audited candidate {len(audits)} of {len(tasks)}")
    return Audit(preconditions, tuple(audits), covered)


def _scope(dataset: Dataset, settings: Settings) -> Scope:
    origin = ("0",) * len(dataset.recipe.names)
    return Scope(dataset, as_written(settings.alpha), int(settings.k), origin, unit=as_written(1))


def _max_side(thresholds: Thresholds, dataset: Dataset, samples: int) -> int:
    entries = min(GRAM_ENTRIES / max(samples, 1), GRAM_OPERATIONS / len(dataset.x))
    return int(thresholds.max_side or min(LARGEST_SIDE, math.sqrt(entries)))


def _operations(dataset: Dataset, candidates: int, max_side: int) -> float:
    """Forming a Gram matrix costs side^2 a row; writing and checking one, as much as several thousand rows."""
    gram_side = max(64, min(side(len(dataset.recipe.names), 2), max_side))
    return float(gram_side**2 * (len(dataset.x) + 5000 * candidates)) if candidates > 1 else 0.0


def _on_one_thread(work: Callable[..., T], *arguments: Any) -> T:
    """BLAS adds up in an order that depends on its threads, and no figure may depend on the number of workers."""
    with _thread_pools().limit(limits=1):
        return work(*arguments)


@cache
def _thread_pools() -> Any:
    return ThreadpoolController()
