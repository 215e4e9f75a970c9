"""`BatchListRegressor`: a run of the decoder and its audit, in scikit-learn's shape."""

import logging
import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.metrics import r2_score
from sklearn.utils import check_random_state, estimator_html_repr
from sklearn.utils.validation import check_is_fitted

from algorithm import decoding
from algorithm.batches import Batches
from algorithm.completeness import CompletenessOptions
from algorithm.estimator.design import Design, first_labels, response_recipe
from algorithm.estimator.listing import ListedRegressor, listing, trusted_regressor
from algorithm.estimator.pickles import up_to_date
from algorithm.estimator.summary import Summary, summarise
from algorithm.prediction import FittedList, Predictions, predict, preference
from algorithm.runs import analyse, write_run
from algorithm.runs.forecasts import Uncertainty
from algorithm.runs.notes import reversed_slopes
from certificates import Columns, Dataset, InputError
from certificates.data import Floats, Integers

logger = logging.getLogger(__name__)


class BatchListRegressor(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """Linear regression when only a share `alpha` of the batches of rows can be trusted.

    No single answer is possible then, so `fit` finds a short list of regressors and audits each. A few trusted rows
    pick one with `select`.

    Parameters
    ----------
    alpha : a lower bound on the share of clean batches, in (0, 1]. Without `groups`, on the share of clean rows.
        None takes the largest share that the data support, which misses a clean minority.
    formula : the model in the notation of R, such as ``"log(y) ~ x*z + C(year)"``, about the columns of X and y.
    fixed_effects : columns of X that get a constant for each of their values. ``"batch"`` stands for the groups.
    method : ``"paper"`` runs the paper's Algorithm 1 alone, without refining its list.
    k : the filter works on moments of degree 2k.
    fit_intercept : whether to fit a constant term.
    sigma, radius : upper bounds on the clean noise and on the length of the clean coefficients, if they are known.
    finish : whether to use every search method. With fewer a fit is quicker, and can miss more.
    fresh_batches : whether each round gets batches that no other has seen.
    audit : whether to check the theorem's assumptions on the data, with certificates.
    sensitivity : whether the audit also proves how far each coefficient can move when batches are removed.
    completeness : whether the audit also proves that the list misses no population, or the `CompletenessOptions`.
    clean_fit : whether the audit also proves where the fit of the clean batches lies, from `alpha` and `sigma`.
    strict : raise before solving if a precondition is not proved, and afterwards if no population reaches alpha or
        the trusted batches reject the fit.
    thresholds : limits for the audit's findings, by name.
    time_limit, memory_limit : seconds and bytes for the audit, which past them reports looser bounds, or undecided.
    drop_missing : leave out rows with missing or infinite values, and record that, in place of raising.
    random_state : the same seed gives the same result.
    n_jobs : the number of joblib workers. The result does not depend on it.

    Attributes
    ----------
    candidates_ : the list, of `ListedRegressor`, with the best supported first.
    alternatives_ : other fits that are well supported, on batches that overlap the candidates'. Their places follow
        those of the candidates.
    doubts_ : what could make the answer wrong, the gravest first. Each has a `name` and a `message`.
    trusted_ : the trusted batches' own fit, with the `p_value` of their test of the selected one. None without any.
    audit_ : the preconditions, the findings on each candidate, and the cover. None without an audit.
    completeness_ : the bound on what the unexplained batches could hide. None if it was switched off.
    clean_fit_ : the proved ranges of the clean fit. None if they were switched off.
    selected_ : the place in the list that `select` or the trusted batches chose, or None.
    selected_probability_ : the probability that the trusted rows come from that candidate and no other, or None.
    alpha_, alpha_met_ : the alpha that was used, and whether some candidate holds nine tenths of that share.
    least_squares_ : ordinary least squares on all rows, with its standard errors.
    coef_, intercept_ : those of the selected candidate, or else of the first. If the trusted batches reject it, they
        are those of `trusted_`. One that cannot be estimated is 0.
    coef_names_ : the feature of each entry of `coef_`. If each column of X gives one, they are in the order of X.
    standard_errors_ : theirs, by name, clustered by batch. They are estimates, and are not proved.
    labels_ : for each training row, the place of its batch's candidate, or -1.
    run_ : the whole run, with the training data. ``run_.to_json()`` is what ``sosproofs fit --json`` prints.
    n_features_in_, feature_names_in_ : as everywhere in scikit-learn.

    Examples
    --------
    Half of the shops report the opposite of their sales.

    >>> rng = np.random.default_rng(0)
    >>> X, shop = rng.standard_normal((480, 2)), np.arange(480) // 8
    >>> y = np.where(shop % 2, -1, 1) * (X @ [3.0, 1.0]) + rng.normal(0, 0.1, 480)
    >>> model = BatchListRegressor(alpha=0.4).fit(X, y, groups=shop)
    >>> sorted(candidate.coef.round(1).tolist() for candidate in model.candidates_)
    [[-3.0, -1.0], [3.0, 1.0]]
    >>> model.select(X[:3], y[:3]).predict([[1.0, 1.0]]).round(1)
    array([4.])
    >>> (model.assign(X[:16], y[:16], shop[:16]) == model.selected_).tolist() == [True] * 8 + [False] * 8
    True
    >>> model.summary()
    2 candidates from 480 rows in 60 batches, at alpha = 0.4...
    """

    # Like a group splitter, this asks for groups without being told to.
    __metadata_request__fit: ClassVar[dict[str, bool]] = {"groups": True}
    __metadata_request__score: ClassVar[dict[str, bool]] = {"groups": True}
    __metadata_request__predict: ClassVar[dict[str, bool]] = {"groups": True}

    def __init__(
        self,
        alpha: float | None = 0.1,
        *,
        formula: str | None = None,
        fixed_effects: str | Sequence[str] | None = None,
        method: str = "refined",
        k: int = 2,
        fit_intercept: bool = True,
        sigma: float | None = None,
        radius: float | None = None,
        finish: bool = True,
        fresh_batches: bool = False,
        audit: bool = True,
        sensitivity: bool = True,
        completeness: bool | CompletenessOptions = True,
        clean_fit: bool = True,
        strict: bool = False,
        thresholds: Mapping[str, float] | None = None,
        time_limit: float | None = None,
        memory_limit: int | None = None,
        drop_missing: bool = False,
        random_state: int | np.random.RandomState | None = 0,
        n_jobs: int | None = None,
    ) -> None:
        self.alpha = alpha
        self.formula = formula
        self.fixed_effects = fixed_effects
        self.method = method
        self.k = k
        self.fit_intercept = fit_intercept
        self.sigma = sigma
        self.radius = radius
        self.finish = finish
        self.fresh_batches = fresh_batches
        self.audit = audit
        self.sensitivity = sensitivity
        self.completeness = completeness
        self.clean_fit = clean_fit
        self.strict = strict
        self.thresholds = thresholds
        self.time_limit = time_limit
        self.memory_limit = memory_limit
        self.drop_missing = drop_missing
        self.random_state = random_state
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any = None, groups: Any = None, weights: Any = None, trusted: Sequence[Any] = ()) -> Self:
        """Find the list and audit it.

        Parameters
        ----------
        X : an array, or a pandas or polars frame, whose text and categorical columns become indicators.
        y : the target. With a formula it may be left out, if X holds it.
        groups : the batch of each row, or a frame of columns that nest. With a formula, it may name a column of X.
            Without it, each row is a batch.
        weights : the weight of each row in least squares, as in R's ``lm``. A weight of 2 is not the same as a row
            given twice, which scikit-learn's ``sample_weight`` would promise.
        trusted : the labels of batches that are known to be clean. They guide the search, select a fit and test it.
        """
        self.__dict__.pop("run_", None)
        settings = self._settings()
        self._design, dataset = Design.learn(self, X, y, groups, weights)
        labels = None if groups is None else first_labels(dataset, X, groups)
        # The label of a nested batch is a tuple here, and a text in the run.
        texts = dict(zip(labels or (), dataset.labels, strict=True))
        run = analyse(
            dataset,
            settings,
            choose_alpha=self.alpha is None,
            trusted=[texts.get(label, label) for label in ([trusted] if np.isscalar(trusted) else trusted)],
            audit=self.audit,
            sensitivity=self.sensitivity,
            completeness=self.completeness,
            clean_fit=self.clean_fit,
            strict=self.strict,
            thresholds=self.thresholds,
            time_limit=self.time_limit,
            memory_limit=self.memory_limit,
            progress=logger.info,
        )
        assert run.decoding is not None
        owners = np.full(len(run.dataset.labels), -1)
        for place, candidate in enumerate(run.candidates):
            owners[candidate.batches] = place
        listed, check = listing(run, labels or run.dataset.labels), run.trusted_check
        self.candidates_, self.alternatives_ = listed[: len(run.candidates)], listed[len(run.candidates) :]
        self.doubts_, self._check = list(run.doubts), check
        self.trusted_ = None if check is None else trusted_regressor(run.dataset, check, labels or ())
        self.labels_ = _by_row(owners, run.dataset, dataset.dropped)
        self.alpha_, self.alpha_met_ = run.row_alpha or run.settings.alpha, run.decoding.alpha_met
        self.least_squares_, self.audit_, self.run_ = run.least_squares, run.audit, run
        self.completeness_, self.clean_fit_, self._fitted = run.completeness, run.clean_fit, FittedList.from_run(run)
        for message in reversed_slopes(run.slope_conflicts, run.dataset.recipe):
            warnings.warn(message, stacklevel=2)
        if check is not None and check.rejected:
            warnings.warn(next(doubt.message for doubt in run.doubts if doubt.name == "trusted_reject"), stacklevel=2)
        return self._choose(run.decoding.selected, run.decoding.selected_probability, run.falls_back)

    def select(self, X: Any, y: Any = None, groups: Any = None, weights: Any = None) -> Self:
        """Choose the candidate that a few trusted rows prefer. `predict`, `coef_` and `intercept_` then follow it.

        The rows also test it, as `trusted_` records. If they reject it, there is a warning and their own fit is used.
        With fixed effects by batch, the rows need their `groups`.
        """
        table = self._observed_table(X, y, groups, weights)
        found = preference(self._fitted, table, drop_missing=self.drop_missing, allow_unseen=True)
        for note in found.notes:
            warnings.warn(note, stacklevel=2)
        check, rows = found.check, found.observed
        if check is None or rows is None:
            return self._choose(found.place, found.probability)
        self.trusted_, self._check = trusted_regressor(rows, check, rows.labels), check
        self.doubts_ = [doubt for doubt in self.run_.doubts if doubt.name != "trusted_reject"]
        if check.rejected:
            self.doubts_.insert(0, decoding.Doubt("trusted_reject", found.notes[0]))
        if check.replaces:
            own = replace(check.fit, batches=self.run_.fits[found.place].batches)
            uncertainty = Uncertainty.of(rows, check.fit, check.estimate)
            self._fitted = self._fitted.falling_back(own, uncertainty, self.run_.dataset)
        return self._choose(found.place, found.probability, check.replaces)

    def predict(self, X: Any, groups: Any = None) -> Floats:
        """Return the predictions of the selected candidate, or before `select` those of the best supported one.

        They are of the formula's target, such as ``log(y)``. With fixed effects by batch, the rows need their `groups`.
        """
        check_is_fitted(self)
        recipe = self._fitted.recipe
        if self._design.target is not None and response_recipe(recipe).computed:
            warnings.warn(
                f"The predictions are of {recipe.target}, and not of the y that fit was given. A scorer such as "
                'scoring="r2" compares them with y, which means nothing. Use the default scoring, or leave the '
                "formula's target plain and wrap the estimator in scikit-learn's TransformedTargetRegressor.",
                stacklevel=2,
            )
        return self._chosen_predictions(X, groups)

    def predict_interval(self, X: Any, groups: Any = None, level: float = 0.95, kind: str = "prediction") -> Floats:
        """Return the lower and the upper end of an interval for each row, or NaN where none can be estimated.

        A ``"prediction"`` interval holds the share `level` of new rows of the selected population, and a
        ``"confidence"`` interval is for their mean. Neither allows for the wrong candidate having been selected.
        """
        check_is_fitted(self)
        found = self._predictions(X, groups, [self._answer], interval=kind, level=level)
        return np.hstack([np.asarray(found.lower), np.asarray(found.upper)])

    def predict_all(self, X: Any, groups: Any = None) -> Floats:
        """Return the predictions of every candidate, one column for each."""
        check_is_fitted(self)
        return self._predictions(X, groups, None).values

    def score(self, X: Any, y: Any = None, sample_weight: Any = None, groups: Any = None) -> float:
        """Return the R squared of `predict`. With a formula, it is measured on the formula's target."""
        check_is_fitted(self)
        if self.formula is not None:
            y = Dataset.from_table(self._design.table(self, X, y), response_recipe(self._fitted.recipe)).y
        return float(r2_score(y, self._chosen_predictions(X, groups), sample_weight=sample_weight))

    def assign(self, X: Any, y: Any, groups: Any, weights: Any = None) -> Integers:
        """Return for each row of new batches the place of the candidate that explains its batch, or -1 if none does."""
        if groups is None:
            raise InputError("assign needs y, and the batch of each row in groups.")
        table = self._observed_table(X, y, groups, weights)
        if self._fitted.recipe.absorbed:
            raise InputError("With so many fixed effects, new batches cannot be judged alone. Fit them with the rest.")
        for _, message in self._fitted.unseen_categories(table):
            warnings.warn(message, stacklevel=2)
        new = self._fitted.observed(table, self.drop_missing, self._design.batch)
        return _by_row(decoding.assign(Batches.from_dataset(new), self.run_.candidates), new, new.dropped)

    def summary(self) -> Summary:
        """Return the list and its verdicts as a table, which prints as text and shows as HTML in a notebook."""
        check_is_fitted(self)
        return summarise(self.run_, self._listed(), self.selected_, self.doubts_, self._check)

    def to_frame(self, of: str = "coefficients") -> Any:
        """Return the ``"coefficients"``, ``"batches"``, ``"doubts"`` or ``"findings"``, with fits numbered from 1."""
        check_is_fitted(self)
        return self.run_.to_frame(of)

    def save(self, folder: str | os.PathLike[str], overwrite: bool = False) -> None:
        """Write result.json and the certificates to a folder that ``sosproofs verify`` can check."""
        check_is_fitted(self)
        write_run(self.run_, folder, overwrite=overwrite)

    @property
    def coef_names_(self) -> list[str]:
        """Return the feature of each entry of `coef_`."""
        check_is_fitted(self)
        return list(self.candidates_[0].coefficients)

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(up_to_date(state))

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "run_")

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_() if self.__sklearn_is_fitted__() else str(estimator_html_repr(self))

    def _repr_mimebundle_(self, **options: Any) -> dict[str, str]:
        return {"text/plain": repr(self), "text/html": self._repr_html_()}

    def _settings(self) -> decoding.Settings:
        proofs = ("audit", "sensitivity", "clean_fit", "strict")
        for name in ("fit_intercept", "finish", "fresh_batches", "drop_missing", *proofs):
            if not isinstance(getattr(self, name), bool | np.bool_):
                raise InputError(f"{name} must be True or False, not {getattr(self, name)!r}.")
        state = self.random_state
        seed = int(state) if isinstance(state, Integral) else int(check_random_state(state).randint(2**31 - 1))
        if not isinstance(self.completeness, bool | np.bool_ | CompletenessOptions):
            raise InputError(f"completeness must be True, False or CompletenessOptions, not {self.completeness!r}.")
        if not isinstance(self.formula, str | None):
            raise InputError(f"formula must be a text such as 'y ~ x', not {self.formula!r}.")
        alpha = 1 if self.alpha is None else self.alpha
        return decoding.Settings(
            alpha, self.k, self.sigma, self.radius, seed, self.finish, self.fresh_batches, self.n_jobs, self.method
        )

    def _observed_table(self, X: Any, y: Any, groups: Any, weights: Any) -> Columns:
        """Return rows that have a target as a table. Rows without weights get the mean weight of the fit."""
        check_is_fitted(self)
        if y is None and self.formula is None:
            raise InputError("These rows need their y.")
        if weights is None and self.run_.dataset.row_weights is not None:
            weights = np.full(len(X), self.run_.dataset.row_weights.mean())
        return self._design.table(self, X, y, groups, weights)

    def _chosen_predictions(self, X: Any, groups: Any) -> Floats:
        predictions = self._predictions(X, groups, [self._answer]).values
        if self.selected_ is None and len(self.candidates_) > 1:
            warnings.warn(
                f"Predicting with the best supported of {len(self.candidates_)} candidates, which need not be the "
                "clean one. Call select(X, y) with a few trusted rows, or use predict_all.",
                stacklevel=3,
            )
        return predictions[:, 0]

    def _predictions(self, X: Any, groups: Any, places: list[int] | None, **options: Any) -> Predictions:
        table = self._design.table(self, X, groups=groups)
        if not {name for effect in self._fitted.recipe.hidden_effects for name in effect} <= set(table.names):
            raise InputError(
                "The fit has fixed effects by batch, so these rows need their groups. cross_val_predict and scorers "
                'such as scoring="r2" pass only X. For those, make the groups a column of X, and name that column in '
                "fixed_effects."
            )
        try:
            found = predict(self._fitted, table, places, unseen="baseline", **options)
        except InputError as error:
            if self.drop_missing:
                error.add_note(
                    "drop_missing applies only to fit. Drop rows before predicting, and before cross-validation."
                )
            raise
        for note in found.notes:
            warnings.warn(note, stacklevel=3)
        return found

    def _listed(self) -> list[ListedRegressor]:
        return [*self.candidates_, *self.alternatives_]

    def _choose(self, place: int | None, probability: float | None, fall_back: bool = False) -> Self:
        chosen = self.trusted_ if fall_back and self.trusted_ else self._listed()[place or 0]
        self._answer = self._fitted.answer if fall_back else place or 0
        self.selected_, self.selected_probability_ = place, probability
        self.coef_, self.intercept_, self.standard_errors_ = chosen.coef, chosen.intercept, chosen.standard_errors
        return self


def _by_row(owners: Integers, dataset: Dataset, dropped: Integers) -> Integers:
    """Turn a value for each batch into one for each row of the table, with -1 for the rows that were left out."""
    return np.insert(owners[dataset.codes], dropped - np.arange(len(dropped)), -1)
