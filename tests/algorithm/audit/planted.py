"""Tables with known populations, and runs whose candidates are those populations, with no decoder in between."""

from dataclasses import replace

import numpy as np

from algorithm.audit import Limits, Thresholds, audit_after, audit_before
from algorithm.batches import Batches
from algorithm.decoding import Decoding, PruningWitness, Round, Settings, fit_batches
from algorithm.runs import Run
from certificates import Dataset, Recipe, Term


def population(batches=150, size=6, width=3, seed=0, *, populations=1):
    """Columns x1.., y and batch. Batch i follows regressor i % populations, with standard Gaussian x and noise."""
    rng = np.random.default_rng(seed)
    x, codes = rng.standard_normal((batches * size, width)), np.arange(batches * size) // size
    slopes = (
        5 * (1 + np.arange(width)) * (-1.0) ** np.arange(populations)[:, None] * (1 + np.arange(populations))[:, None]
    )
    y = np.einsum("nd,nd->n", x, slopes[codes % populations]) + rng.standard_normal(len(x))
    return {f"x{j + 1}": x[:, j] for j in range(width)} | {"y": y, "batch": np.array([f"b{code}" for code in codes])}


def dataset_of(table, intercept=True, terms=None):
    terms = terms or tuple(Term(name) for name in table if name not in ("y", "batch"))
    return Dataset.from_table(table, Recipe(terms, intercept, "y", "batch"))


def listed(dataset, groups, alternatives=(), alpha=0.25, trusted=(), **decoded):
    """A run with no audit, whose candidates and alternatives are least squares on these batches."""
    batches = Batches.from_dataset(dataset)
    candidates = tuple(fit_batches(batches, np.asarray(group)) for group in groups)
    rivals = tuple(replace(fit_batches(batches, np.asarray(group)), of=0) for group in alternatives)
    decoding = replace(Decoding(candidates, (), (), True, alternatives=rivals), **decoded)
    return Run(dataset, Settings(alpha), Thresholds(), decoding, trusted=tuple(trusted))


def audited(run, sensitivity=False):
    terms, check = (run.dataset, run.settings, run.thresholds, run.limits), run.trusted_check
    return replace(
        run, audit=audit_after(*terms, audit_before(*terms), run.decoding, len, sensitivity, check and check.fit)
    )


def planted_run(
    dataset, populations=1, *, groups=None, alpha=None, k=2, n_jobs=None, limits=None, sensitivity=False, **thresholds
):
    """Audit least squares on each group of batches. Each group's weights are 1 on its own batches."""
    count = len(dataset.labels)
    groups = groups or [np.arange(first, count, populations) for first in range(populations)]
    candidates = []
    for place, group in enumerate(groups):
        rivals = tuple(other for other in range(len(groups)) if other != place)
        witness = PruningWitness(np.isin(np.arange(count), group).astype(float), rivals)
        candidates.append(replace(fit_batches(Batches.from_dataset(dataset), np.asarray(group)), pruning=witness))
    decoding = Decoding(tuple(candidates), (Round(8.0, 5, len(groups)), Round(2.0, 3, len(groups))), (), True)
    settings = Settings(alpha or 1 / len(groups), k, n_jobs=n_jobs)
    terms = dataset, settings, Thresholds.of(thresholds), limits or Limits()
    return Run(*terms[:3], decoding, audit_after(*terms, audit_before(*terms), decoding, len, sensitivity))
