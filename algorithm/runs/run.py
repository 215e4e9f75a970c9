"""A run: the list, what was proved of it, and what could make it wrong."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from algorithm.audit import Audit, Limits, Thresholds, audit_certificates
from algorithm.clean_fit import CleanFit, Range
from algorithm.completeness import Completeness
from algorithm.decoding import AlphaEstimate, Candidate, Decoding, Doubt, Settings
from algorithm.estimates import UNAUDITED, Estimate, SlopeConflict, clustered_estimate, pooled_estimate, slope_conflicts
from algorithm.runs.apart import BatchAccount
from algorithm.runs.categories import baselines_of
from algorithm.runs.contrasts import contrast
from algorithm.runs.document import document_of
from algorithm.runs.doubts import doubts_of
from algorithm.runs.forecasts import Uncertainty
from algorithm.runs.notes import (
    confounded_features,
    divided_trust,
    few_batches,
    mass_of_targets,
    overlapping,
    reversed_slopes,
    unclear_borders,
)
from algorithm.runs.scatter import Scatter
from algorithm.runs.trusted import TRIALS, TrustedCheck, check_trusted, rows_of, scatter_of
from certificates import Certificate, Dataset, InputError
from certificates.runs import CERTIFICATE_FOLDER
from sosproofs.frames import as_frame

# `select` may be given any number of trusted batches. Without some in the run, its test is calibrated for so many.
USUAL_TRUSTED = 3
# A proved range that settles no sign still informs if it is at most this many times as wide as the values found.
LOOSEST = 5


@dataclass(frozen=True, eq=False)
class Run:
    """What `analyse` or `examine` found.

    Attributes
    ----------
    dataset : the rows, always in batches.
    settings : as the decoder took them, with `alpha` the share of clean batches.
    thresholds : the limits that were asked for.
    decoding : the list; None for a run of the preconditions alone.
    audit : None if it was switched off.
    row_alpha : if the table had no batches, so that each row is one, the share of clean rows. Otherwise None.
    limits : the time and memory that the audit was given.
    alpha_estimate : how alpha was chosen, or None if the user gave it.
    trusted : the labels of the batches that the user vouched for.
    table_notes : what was noted while the table was read, such as a column that was left out.
    completeness : the proved bound on what the unexplained batches could hide, or None if it was switched off.
    clean_fit : where the fit of the clean batches lies, whichever they are, or None if that was switched off.

    Examples
    --------
    >>> from certificates import Recipe, Term
    >>> data = Dataset.from_table({"x": [1], "y": [2], "site": ["p"]}, Recipe((Term("x"),), target="y", batch="site"))
    >>> Run(data, Settings(alpha=1), Thresholds()).to_json()["candidates"]
    []
    """

    dataset: Dataset
    settings: Settings
    thresholds: Thresholds
    decoding: Decoding | None = None
    audit: Audit | None = None
    row_alpha: float | None = None
    limits: Limits = field(default_factory=Limits)
    alpha_estimate: AlphaEstimate | None = None
    trusted: tuple[str, ...] = ()
    table_notes: tuple[str, ...] = ()
    completeness: Completeness | None = None
    clean_fit: CleanFit | None = None

    @property
    def candidates(self) -> tuple[Candidate, ...]:
        """Return the list, the best supported first."""
        return () if self.decoding is None else self.decoding.candidates

    @property
    def fits(self) -> tuple[Candidate, ...]:
        """Return the candidates and then the alternatives. Wherever fits have numbers, they are in this order."""
        return () if self.decoding is None else self.decoding.fits

    @property
    def groups(self) -> list[list[str]]:
        """Return the labels of each candidate's batches."""
        return [self.labels_of(candidate) for candidate in self.candidates]

    def labels_of(self, fit: Candidate) -> list[str]:
        """Return the labels of a fit's batches."""
        return [self.dataset.labels[batch] for batch in fit.batches.tolist()]

    def name_of(self, place: int) -> str:
        """Return what the fit at this place in `fits` is called, such as ``"alternative 3"``."""
        return f"{'candidate' if place < len(self.candidates) else 'alternative'} {place + 1}"

    @property
    def chosen(self) -> int:
        """Return the place in `fits` of the one that the trusted batches choose, or else of the first."""
        return (self.decoding and self.decoding.selected) or 0

    @cached_property
    def yardstick(self) -> int:
        """Return the place of the fit that others are described against.

        It is the chosen one. If nothing chose, it is the first candidate that explains half as much as any does.
        """
        if self.decoding is None or self.decoding.selected is not None:
            return self.chosen
        explained = np.nan_to_num([estimate.r_squared for estimate in self.estimates[: len(self.candidates)]])
        return int(np.argmax(explained >= explained.max() / 2))

    @cached_property
    def estimates(self) -> tuple[Estimate, ...]:
        """Return the coefficients of each of `fits` with their standard errors, which are estimates and not proved."""
        return tuple(clustered_estimate(self.dataset, fit, self.row_alpha is not None) for fit in self.fits)

    @cached_property
    def trusted_check(self) -> TrustedCheck | None:
        """Return the trusted batches' own fit and their test of the chosen one, or None if no batch is trusted."""
        if not self.trusted or (scatter := self.scatter(self.chosen)) is None:
            return None
        numbers, tested = np.flatnonzero(self.dataset.among(self.trusted)), self.fits[self.chosen]
        sizes = self._sizes()
        shared = sizes[np.intersect1d(numbers, tested.batches)].sum() / sizes[tested.batches].sum()
        check = check_trusted(rows_of(self.dataset, numbers), tested, scatter, shared)
        return replace(check, fit=replace(check.fit, batches=numbers))

    @property
    def falls_back(self) -> bool:
        """Tell whether the trusted rows reject the chosen fit, so that their own is the answer."""
        return self.trusted_check is not None and self.trusted_check.replaces

    @property
    def answer(self) -> Estimate:
        """Return the one fit to use: the chosen one, unless the run falls back on the trusted rows."""
        return self.trusted_check.estimate if self.trusted_check and self.falls_back else self.estimates[self.chosen]

    @cached_property
    def doubts(self) -> tuple[Doubt, ...]:
        """Return what could make the answer wrong, the gravest first."""
        return doubts_of(self)

    @property
    def is_refuted(self) -> bool:
        """Tell whether it is proved that no share alpha of the batches fits within sigma."""
        return self.clean_fit is not None and self.clean_fit.verdict == "refuted"

    @property
    def ranges_inform(self) -> bool:
        """Tell whether each proved region of the clean fit says something about a coefficient.

        If every batch must be clean, the ranges only repeat least squares.
        """
        if self.clean_fit is None or self.clean_fit.least == len(self.dataset.labels):
            return False
        regions = self.clean_fit.regions
        return bool(regions) and all(any(map(_informs, region.coefficients.values())) for region in regions)

    @property
    def strict_failure(self) -> str:
        """Return why a strict run fails after solving, or nothing."""
        if self.is_refuted:
            return "no set of batches meets alpha and sigma"
        if self.trusted_check is not None and self.trusted_check.rejected:
            return f"the trusted rows reject {self.name_of(self.chosen)}"
        if self.decoding is not None and not self.decoding.alpha_met:
            return f"no population reaches alpha = {self.settings.alpha:g}"
        return ""

    @cached_property
    def contrasts(self) -> tuple[str, ...]:
        """Return for each of `fits` how it differs from the `yardstick` in words, or nothing if that is not simple."""
        other = self.fits[self.yardstick]
        return tuple("" if fit is other else contrast(self.dataset, fit, other) for fit in self.fits)

    @cached_property
    def account(self) -> BatchAccount:
        """Return each batch's candidate and support, and what sets apart those that are left out."""
        return BatchAccount.of(self)

    def scatter(self, place: int) -> Scatter | None:
        """Return how the batches of one of `fits` differ, which a test on trusted rows needs to know."""
        if place >= len(self.fits):
            return None
        if place not in self._scatters:
            # An alpha that was taken from the data promises nothing.
            clean = 0 if self.alpha_estimate else self.settings.alpha * len(self.dataset.labels)
            fit, trusted = self.fits[place], len(self.trusted) or USUAL_TRUSTED
            trials = TRIALS if place == self.chosen else TRIALS // 4
            self._scatters[place] = scatter_of(self.dataset, fit, clean / len(fit.batches), trusted, trials)
        return self._scatters[place]

    @cached_property
    def _scatters(self) -> dict[int, Scatter]:
        return {}

    def uncertainty(self, place: int) -> Uncertainty | None:
        """Return what intervals for predictions need. The place after the last of `fits` is the trusted rows'."""
        if place < len(self.fits):
            return Uncertainty.of(self.dataset, self.fits[place], self.estimates[place])
        check = self.trusted_check
        return None if check is None else Uncertainty.of(self.dataset, check.fit, check.estimate)

    @cached_property
    def least_squares(self) -> Estimate | None:
        """Return ordinary least squares on all rows, or None if there is no list or that fit overflows."""
        return None if self.decoding is None else pooled_estimate(self.dataset, self.row_alpha is not None)

    @cached_property
    def slope_conflicts(self) -> tuple[SlopeConflict, ...]:
        """Return the slopes whose sign within batches is not their pooled sign, in a candidate or else on all rows."""
        # Without an intercept the batches are centred already, or the slopes differ merely for lack of a constant.
        if self.row_alpha is not None or not self.dataset.recipe.intercept:
            return ()
        found: list[SlopeConflict] = []
        fits = len(self.candidates) + 1
        for number, (fit, estimate) in enumerate(zip(self.candidates, self.estimates, strict=False), start=1):
            found += slope_conflicts(self.dataset, fit.batches, estimate, number, fits)
        if self.least_squares is not None:
            overall = slope_conflicts(self.dataset, np.arange(len(self.dataset.labels)), self.least_squares, None, fits)
            named = {conflict.name for conflict in found}
            found += [conflict for conflict in overall if conflict.name not in named]
        return tuple(found)

    @cached_property
    def overlapping(self) -> tuple[int, ...]:
        """Return the numbers, from 1, of the candidates whose batches do not stand clearly apart from the others."""
        return tuple(overlapping(self.dataset, self.candidates))

    @property
    def baselines(self) -> dict[str, str]:
        """Return, for each categorical column, the level that the others are compared with."""
        return baselines_of(self.dataset)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """Return the notes that could change what the user concludes, such as a reversed slope or too few batches."""
        named = {self.name_of(place): fit for place, fit in enumerate(self.fits)}
        return (
            *(divided_trust(self.dataset, named, self.trusted) if self.trusted else ()),
            *reversed_slopes(self.slope_conflicts, self.dataset.recipe),
            *confounded_features(self.dataset, self.candidates),
            *unclear_borders(self.overlapping),
            *few_batches(self.estimates[: len(self.candidates)], self.row_alpha is not None),
            *(mass_of_targets(self.dataset, self.fits[self.chosen], self.name_of(self.chosen)) if self.fits else ()),
        )

    @property
    def notes(self) -> tuple[str, ...]:
        """Return all that the user should know about this run, in sentences, the most important first."""
        found = [*(self.decoding.notes if self.decoding else ()), *self.warnings]
        if self.dataset.recipe.absorbed:
            found.append(UNAUDITED)
        if self.alpha_estimate is not None:
            found.append(self.alpha_estimate.note)
        if len(self.dataset.dropped):
            found.append(self.dataset.describe_dropped())
        if self.dataset.recipe.weights is not None:
            found.append("As in lm, sigma and every other measure of noise are those of a row of weight 1.")
        return tuple(found)

    def certificates(self) -> dict[str, Certificate]:
        """Return every certificate, by its path in the run's folder."""
        found = {} if self.audit is None else audit_certificates(self.audit)
        if self.completeness is not None:
            found |= self.completeness.certificates()
        if self.clean_fit is not None:
            found |= {f"{CERTIFICATE_FOLDER}/{stem}.json": own for stem, own in self.clean_fit.certificates.items()}
        return found

    def to_json(self) -> dict[str, Any]:
        """Return the content of result.json. docs/run-folder.md lists its keys."""
        return document_of(self)

    def to_frame(self, of: str = "coefficients") -> Any:
        """Return a pandas frame, or a polars frame if only polars is installed.

        Parameters
        ----------
        of : ``"coefficients"`` gives a row for each coefficient of each fit. ``"batches"`` gives a row for each batch,
            ``"doubts"`` for each doubt, and ``"findings"`` for each finding of the audit.
        """
        if of == "coefficients":
            return self._coefficients_frame()
        if of == "doubts":
            return as_frame({key: [getattr(doubt, key) for doubt in self.doubts] for key in ("name", "message")})
        if of == "batches" and self.fits:
            return as_frame(self.account.columns())
        if of == "findings" and self.audit is not None:
            return self.audit.to_frame()
        raise InputError(
            "A run has frames of 'coefficients' and 'doubts', of 'batches' if it has a list, and of 'findings' if it "
            f"was audited. This one has none of {of!r}."
        )

    def _coefficients_frame(self) -> Any:
        fits = {self.name_of(place): estimate for place, estimate in enumerate(self.estimates)}
        if self.trusted_check is not None:
            fits["trusted rows"] = self.trusted_check.estimate
        if self.least_squares is not None:
            fits["all rows"] = self.least_squares
        columns: dict[str, list[Any]] = {}
        for name, fit in fits.items():
            labels: dict[str, Any] = {"fit": [name] * len(fit.names), "answer": [fit is self.answer] * len(fit.names)}
            for key, values in (labels | fit.columns()).items():
                columns.setdefault(key, []).extend(values)
        return as_frame(columns)

    def _sizes(self) -> Any:
        return np.bincount(np.asarray(self.dataset.codes))


def _informs(own: Range) -> bool:
    if own.lower is None or own.upper is None or own.found_lower is None or own.found_upper is None:
        return bool(own.sign)
    return bool(own.sign) or own.upper - own.lower <= LOOSEST * (own.found_upper - own.found_lower)
