"""A run as result.json. docs/run-folder.md lists the keys."""

from dataclasses import asdict
from importlib.metadata import version
from platform import python_version
from typing import TYPE_CHECKING, Any

import msgspec
import numpy as np

from algorithm.audit import audit_json, candidate_audit_json, other_audit_json
from algorithm.decoding import Candidate, Decoding
from algorithm.estimates import Estimate, clustered_estimate
from algorithm.runs.categories import categories_of, group_effects, typical_effect
from certificates.runs import FORMAT, VERSION, checksum

if TYPE_CHECKING:
    from algorithm.runs.run import Run

# The packages whose versions can change a result.
PACKAGES = ("sosproofs", "numpy", "scipy", "python-flint")
# What `predict` and `select` need for intervals and tests grows with the square of the coefficients, so it is kept
# only for so many.
MOST_KEPT_COLUMNS = 100


def document_of(run: "Run") -> dict[str, Any]:
    """Return the content of result.json, sealed with its checksum."""
    document: dict[str, Any] = {
        "format": FORMAT,
        "version": VERSION,
        "doubts": [{"name": doubt.name, "message": doubt.message} for doubt in run.doubts],
        "answer": _answer(run),
        "candidates": [_listed(run, place) for place in range(len(run.candidates))],
        "notes": run.notes,
        "table_notes": run.table_notes,
    }
    if run.decoding is not None:
        document |= _list(run, run.decoding)
    if run.audit is not None:
        document |= audit_json(run.audit) | {
            "thresholds": asdict(run.thresholds),
            "time_limit": run.limits.seconds,
            "memory_limit": run.limits.memory,
        }
    document |= _provenance(run)
    # Encoding turns tuples and arrays into lists, and what is not finite into null.
    plain: dict[str, Any] = msgspec.json.decode(msgspec.json.encode(document, enc_hook=lambda value: value.tolist()))
    return plain | {"checksum": checksum(plain)}


def _answer(run: "Run") -> dict[str, Any] | None:
    if run.decoding is None:
        return None
    source = "trusted" if run.falls_back else "candidate" if run.chosen < len(run.candidates) else "alternative"
    fit = run.answer.to_json(run.dataset.recipe.intercept)
    named = {"source": source, "number": None if run.falls_back else run.chosen + 1}
    return named | {key: fit[key] for key in ("coefficients", "intercept", "standard_errors", "confidence_intervals")}


def _fit(run: "Run", fit: Candidate, estimate: Estimate, place: int) -> dict[str, Any]:
    """Return what every set of named batches has. The place after the last alternative is that of the trusted rows."""
    dataset = run.dataset
    entry = estimate.to_json(dataset.recipe.intercept) | {
        "share": len(fit.batches) / len(dataset.labels),
        "weights": {dataset.labels[batch]: weight for batch, weight in fit.weights.items()},
        "noise": {"tail": fit.tail, "correlation": fit.correlation},
    }
    if dataset.recipe.hidden_effects:
        entry |= {"fixed_effects": group_effects(dataset, fit), "mean_fixed_effect": typical_effect(dataset, fit)}
    if dataset.x.shape[1] <= MOST_KEPT_COLUMNS:
        entry |= {"uncertainty": run.uncertainty(place), "scatter": run.scatter(place)}
    return entry | {"batches": run.labels_of(fit)}


def _listed(run: "Run", place: int) -> dict[str, Any]:
    fit = run.fits[place]
    entry = _fit(run, fit, run.estimates[place], place) | {"difference": run.contrasts[place]}
    if place >= len(run.candidates):
        entry["of"] = None if fit.of is None else fit.of + 1
        return entry | (other_audit_json(run.audit, run.name_of(place)) if run.audit else {})
    return entry | (candidate_audit_json(run.audit, place, run.dataset.recipe.names) if run.audit else {})


def _trusted(run: "Run") -> dict[str, Any] | list[str]:
    if (check := run.trusted_check) is None:
        return []
    entry = _fit(run, check.fit, check.estimate, len(run.fits)) | check.to_json(run.dataset.recipe.intercept)
    return entry | (other_audit_json(run.audit, "trusted") if run.audit else {})


def _list(run: "Run", decoding: Decoding) -> dict[str, Any]:
    pooled, intercept = run.least_squares, run.dataset.recipe.intercept
    return {
        "alternatives": [_listed(run, place) for place in range(len(run.candidates), len(run.fits))],
        "yardstick": run.yardstick + 1,
        "structured": bool(decoding.structured),
        "alpha_met": bool(decoding.alpha_met),
        "supported_alpha": decoding.supported_alpha,
        "trusted": _trusted(run),
        "selected": None if decoding.selected is None else decoding.selected + 1,
        "selected_probability": decoding.selected_probability,
        "unexplained_batches": len(run.dataset.labels) - sum(len(fit.batches) for fit in run.candidates),
        "unlisted": [
            clustered_estimate(run.dataset, fit, run.row_alpha is not None).to_json(intercept)
            | {"batches": run.labels_of(fit)}
            for fit in decoding.unlisted
        ],
        "least_squares": None if pooled is None else pooled.to_json(intercept),
        "slope_conflicts": [asdict(conflict) for conflict in run.slope_conflicts],
        "clean_fit": None if run.clean_fit is None else run.clean_fit.to_json(),
        "completeness": None if run.completeness is None else run.completeness.to_json(),
        "rounds": [asdict(entry) for entry in decoding.rounds],
    }


def _provenance(run: "Run") -> dict[str, Any]:
    dataset, dealt = run.dataset, None
    if run.row_alpha is not None:
        numbers = np.array(dataset.labels, dtype=np.int64)[dataset.codes]
        dealt = {"row_alpha": run.row_alpha, "numbers": numbers.tolist()}
    return {
        "data": dataset.reference,
        "levels": categories_of(dataset),
        "baselines": run.baselines,
        "batch_count": len(dataset.labels),
        "dropped_rows": (dataset.dropped + 1).tolist(),
        "random_batches": dealt,
        "alpha_estimate": None if run.alpha_estimate is None else asdict(run.alpha_estimate),
        "settings": {name: value for name, value in asdict(run.settings).items() if name != "n_jobs"},
        "versions": {"python": python_version()} | {package: version(package) for package in PACKAGES},
    }
