"""From a dataset to a run."""

import difflib
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from algorithm.audit import TABLE_SHARE, Audit, Limits, Thresholds, audit_after, audit_before
from algorithm.batches import Batches
from algorithm.clean_fit import check_clean_fit
from algorithm.completeness import CompletenessOptions, check_completeness
from algorithm.decoding import Candidate, Decoding, Settings, decode, fit_batches
from algorithm.estimates import UNAUDITED, decode_absorbed, swept_robustly
from algorithm.runs.alpha import supported_alpha
from algorithm.runs.run import Run
from algorithm.runs.trusted import rows_of
from certificates import Dataset, InputError
from certificates.data import label_text
from certificates.runs import in_batches


class PreconditionError(InputError):
    """A strict run met a precondition that is not proved, found no population of share alpha, or failed its test.

    `run` holds what was found until then. After a precondition, that is the findings and no candidates.

    Examples
    --------
    >>> from certificates import Recipe, Term
    >>> table = {"a": [1, 2, 3], "b": [2, 4, 6], "y": [1, 0, 1], "site": list("pqr")}
    >>> data = Dataset.from_table(table, Recipe((Term("a"), Term("b")), target="y", batch="site"))
    >>> analyse(data, Settings(alpha=1), strict=True)
    Traceback (most recent call last):
    algorithm.runs.analysis.PreconditionError: ... full_rank is refuted. ... 'a' and 'b' duplicate each other...
    """

    def __init__(self, message: str, run: Run) -> None:
        super().__init__(message)
        self.run = run

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.run)


def analyse(
    dataset: Dataset,
    settings: Settings,
    *,
    choose_alpha: bool = False,
    trusted: Sequence[Any] = (),
    audit: bool = True,
    completeness: bool | CompletenessOptions = True,
    sensitivity: bool = True,
    clean_fit: bool = True,
    strict: bool = False,
    thresholds: Thresholds | Mapping[str, float] | None = None,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    progress: Callable[[str], None] | None = None,
) -> Run:
    """Check the preconditions, decode a list of regressors, and audit each.

    Parameters
    ----------
    dataset : the rows. If they have no batch column, each row is a batch, and ``settings.alpha`` is the share
        of clean rows.
    settings : the decoder's options.
    choose_alpha : take the largest alpha that the data support, in place of ``settings.alpha``.
    trusted : the labels of batches that are known to be clean. They guide the search, select one fit and test it.
    audit : whether to audit at all. Without the audit nothing is proved, completeness included.
    completeness : whether to prove that no population hides among the unexplained batches, or the options for that.
    sensitivity : whether the audit proves how far each coefficient can move when batches are removed.
    clean_fit : whether the audit proves where the fit of the clean batches lies, from alpha and ``settings.sigma``.
    strict : raise `PreconditionError` before decoding if a precondition that data can settle is not proved, and
        afterwards if alpha and sigma are refuted, if no population reaches alpha, or if the
        trusted rows reject the chosen fit.
    thresholds : limits for the findings, by name.
    time_limit : seconds for the audit, not counting the decoder. A finding that runs out is looser, or undecided.
    memory_limit : bytes for the audit's matrices and certificates, not counting the table. The default is 8 GB, or
        half the machine's memory. Past it, findings take looser proofs.
    progress : called with a line of text at each stage.

    Examples
    --------
    >>> import numpy as np
    >>> from certificates import Recipe, Term
    >>> x, noise = np.random.default_rng(0).standard_normal((2, 400))
    >>> table = {"x": x, "y": 3 * x + noise / 10, "site": np.arange(400) // 4}
    >>> run = analyse(Dataset.from_table(table, Recipe((Term("x"),), target="y", batch="site")), Settings(alpha=1))
    >>> run.candidates[0].coefficients.round(1).tolist(), run.audit.candidates[0]["hypercontractivity"].verdict
    ([3.0], 'proved')
    """
    say = progress or (lambda message: None)
    if strict and not audit:
        raise InputError(
            "A strict run needs the audit. Leave out either --strict or --no-audit (strict, audit in Python)."
        )
    if strict and dataset.recipe.absorbed:
        raise InputError(f"A strict run needs the audit. {UNAUDITED}")
    vouched, audit = _batch_numbers(dataset, trusted), audit and not dataset.recipe.absorbed
    run = _batched(dataset, settings, choose_alpha, Thresholds.of(thresholds), Limits(time_limit, memory_limit), say)
    run = replace(run, trusted=tuple(dataset.labels[batch] for batch in vouched))
    started = time.monotonic()
    run = _examined(run, run.limits.part(TABLE_SHARE), say) if audit else run
    left = run.limits.less(time.monotonic() - started)
    if strict and run.audit is not None and (unproved := run.audit.preconditions.unproved):
        faults = " ".join(f"{finding.name} is {finding.verdict}. {finding.sentence}" for finding in unproved)
        raise PreconditionError(f"The strict run stopped before solving: {faults}", run)
    decoder = partial(decode, settings=run.settings, progress=progress, trusted=vouched)
    if run.dataset.recipe.absorbed:
        rows, decoding = decode_absorbed(run.dataset, decoder)
        return replace(run, dataset=rows, decoding=decoding)
    search = partial(decoder, Batches.from_dataset(run.dataset))
    run = replace(run, decoding=search())
    # A proof may come upon a population that the decoder missed. The paper's own list is left as it is.
    again = None if run.settings.method == "paper" else search
    if audit:
        run = _with_proofs(run, completeness, clean_fit, again, say)
    if run.audit is not None and run.decoding is not None:
        own = None if run.trusted_check is None else run.trusted_check.fit
        terms = run.dataset, run.settings, run.thresholds, left, run.audit.preconditions
        run = replace(run, audit=audit_after(*terms, run.decoding, say, sensitivity, own))
    if strict and run.strict_failure:
        raise PreconditionError(f"The strict run failed: {run.strict_failure}.", run)
    return run


def _with_proofs(
    run: Run,
    completeness: bool | CompletenessOptions,
    clean_fit: bool,
    search: Callable[..., Decoding] | None,
    say: Callable[[str], None],
) -> Run:
    """Add the two proofs about the list. Either may lengthen it, and both are then about the longer list."""
    assert run.decoding is not None
    bound = partial(check_clean_fit, run.dataset, run.settings, progress=say)
    decoding, ranges, proof = run.decoding, bound(run.decoding) if clean_fit else None, None
    if ranges is not None and ranges.strays and search is not None:
        say("The clean fit: searching again, from a set of batches that is far from every listed fit")
        strays = [fit_batches(Batches.from_dataset(run.dataset), members) for members in ranges.strays]
        found = search(starts=[fit.coefficients for fit in (*strays, *decoding.fits)], proposals=ranges.strays)
        if any(_distance(run.dataset, own, found) < _distance(run.dataset, own, decoding) / 2 for own in strays):
            decoding = found
    if completeness:
        options = completeness if isinstance(completeness, CompletenessOptions) else None
        again = None if search is None else lambda starts: search(starts=starts)
        proof = check_completeness(
            run.dataset, run.settings, decoding, options=options, search_again=again, progress=say
        )
        decoding = proof.decoding
    if ranges is not None and decoding is not run.decoding:
        ranges = bound(decoding)
    return replace(run, decoding=decoding, completeness=proof, clean_fit=ranges)


def _distance(dataset: Dataset, fit: Candidate, decoding: Decoding) -> float:
    """Return how far a fit's predictions on its own rows are from those of the nearest listed fit."""
    x = rows_of(dataset, fit.batches).x
    with np.errstate(all="ignore"):
        return min(float(np.linalg.norm(x @ (fit.coefficients - own.coefficients))) for own in decoding.fits)


def examine(
    dataset: Dataset,
    settings: Settings,
    *,
    choose_alpha: bool = False,
    thresholds: Thresholds | Mapping[str, float] | None = None,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    progress: Callable[[str], None] | None = None,
) -> Run:
    """Check the preconditions alone. The arguments are those of `analyse`, and the run has no candidates.

    Examples
    --------
    >>> from certificates import Recipe, Term
    >>> table = {"x": [1, 2, 3, 4], "y": [2, 4, 5, 9], "site": list("ppqq")}
    >>> run = examine(Dataset.from_table(table, Recipe((Term("x"),), target="y", batch="site")), Settings(alpha=0.5))
    >>> run.audit.preconditions.findings[1].statement
    "The number of rows in any 1 of the table's 2 batches is at least 2 and at most 2. The threshold is 1."
    """
    if dataset.recipe.absorbed:
        raise InputError(UNAUDITED)
    say = progress or (lambda message: None)
    run = _batched(dataset, settings, choose_alpha, Thresholds.of(thresholds), Limits(time_limit, memory_limit), say)
    return _examined(run, run.limits, say)


def _examined(run: Run, limits: Limits, progress: Callable[[str], None]) -> Run:
    progress("Checking the preconditions")
    return replace(run, audit=Audit(audit_before(run.dataset, run.settings, run.thresholds, limits)))


def _batched(
    dataset: Dataset,
    settings: Settings,
    choose_alpha: bool,
    thresholds: Thresholds,
    limits: Limits,
    progress: Callable[[str], None],
) -> Run:
    """Begin a run: refuse rows that cannot be fitted, settle alpha, and make each row a batch if there are none."""
    if dataset.y is None:
        raise InputError("A regression needs a target column.")
    if dataset.x.size == 0:
        raise InputError("There is nothing to fit: at least one row and one feature (or an intercept) are needed.")
    if len(set(dataset.recipe.names)) < len(dataset.recipe.names):
        raise InputError("Two features have the same name, so their coefficients could not be told apart. Rename one.")
    if dataset.recipe.instruments:
        raise InputError(
            "A list is made of least-squares fits, with no instruments. For those, use sosproofs sensitivity."
        )
    if dataset.recipe.absorbed:
        dataset = swept_robustly(dataset, 0.5 if choose_alpha else settings.alpha)
    estimate = supported_alpha(dataset, settings, progress) if choose_alpha else None
    settings = settings if estimate is None else replace(settings, alpha=estimate.alpha)
    run = Run(dataset, settings, thresholds, limits=limits, alpha_estimate=estimate)
    if dataset.codes is not None:
        return run
    numbers = np.delete(np.arange(len(dataset.x) + len(dataset.dropped)), dataset.dropped) + 1
    return replace(run, dataset=in_batches(dataset, numbers.tolist()), row_alpha=settings.alpha)


def _batch_numbers(dataset: Dataset, labels: Sequence[Any]) -> list[int]:
    """Return the numbers of the trusted batches, each once."""
    texts = [str(label_text(label)) for label in ([labels] if isinstance(labels, str) else labels)]
    if not texts:
        return []
    if dataset.codes is None:
        raise InputError("Trusted batches need a batch column. Name it with --batch (groups in Python).")
    numbers = {label: number for number, label in enumerate(dataset.labels)}
    for text in texts:
        if text not in numbers:
            near = difflib.get_close_matches(text, dataset.labels[:10_000], n=1)
            mend = f"Did you mean {near[0]!r}?" if near else f"The labels look like {dataset.labels[0]!r}."
            raise InputError(f"There is no batch {text!r} to trust. {mend}")
    return [numbers[text] for text in dict.fromkeys(texts)]
