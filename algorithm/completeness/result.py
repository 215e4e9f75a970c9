"""The outcome of the proof of completeness, and its form in result.json."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from algorithm.decoding import Decoding
from certificates import Certificate
from certificates.completeness import completeness_verdict, distance_sentence, is_telling, population_size
from certificates.rationals import rational
from certificates.runs import CERTIFICATE_FOLDER
from sosproofs import Verdict
from sosproofs.completeness import DistanceBound, HiddenBound
from sosproofs.frames import as_frame


@dataclass(frozen=True, eq=False)
class Placement:
    """The two claims that together keep any regressor with a population near a candidate.

    Attributes
    ----------
    near : the bound on the distance, for a regressor that fits enough batches of some chosen candidates.
    outside : the bound on how many other batches one regressor fits, at the same noise.
    numbers : the chosen candidates, counted from 1. It is empty if all are chosen.
    whole : whether those candidates explain all their batches.
    """

    near: DistanceBound
    outside: HiddenBound
    numbers: tuple[int, ...] = ()
    whole: bool = True

    @property
    def distance(self) -> float:
        """The proved distance, in the target's units."""
        return float(rational(self.near.certificate.claim.distance))

    @property
    def statement(self) -> str:
        """The kernel's sentence for the two claims together."""
        return distance_sentence(self.outside.certificate.claim, self.near.certificate.claim, self.numbers, self.whole)

    def to_json(self) -> dict[str, Any]:
        """Return the value of `distance` in the run's `completeness`."""
        claim = self.near.certificate.claim
        return {
            "distance": self.distance,
            "found": self.near.found,
            "noise": float(rational(claim.noise)),
            "fitted": self.outside.hidden + claim.fitted,
            "over": "candidate" if self.near.certificate.kind == "distance" else "shared",
            "statement": self.statement,
            "trivial": not is_telling(claim),
        }


@dataclass(frozen=True, eq=False)
class Completeness:
    """Whether a population could be missing from a list. The kernel has accepted each certificate.

    Attributes
    ----------
    decoding : the list that this is about. It is longer than the one given if a missed population joined it.
    alpha : the promised share of the batches.
    bound : the proved limit on how many unexplained batches one regressor fits.
    population : if the list is not complete, the certificate of a regressor and the batches that it fits.
    placement : if it is complete, the bound on how far from the list any regressor with a population can be.
    levels : each noise that was tried, from the highest, with the most batches that one regressor was found to fit.
    rescued : how many times the search was started again from such a regressor, and listed its population.

    Examples
    --------
    >>> import numpy as np
    >>> from algorithm.batches import Batches
    >>> from algorithm.decoding import decode, Settings
    >>> from algorithm.completeness import check_completeness
    >>> from certificates import Dataset, Recipe, Term
    >>> x, noise = np.random.default_rng(0).standard_normal((2, 400))
    >>> table = {"x": x, "y": 3 * x + noise / 10, "site": np.arange(400) // 4}
    >>> data = Dataset.from_table(table, Recipe((Term("x"),), target="y", batch="site"))
    >>> settings = Settings(alpha=0.9)
    >>> result = check_completeness(data, settings, decode(Batches.from_dataset(data), settings))
    >>> result.verdict, result.needed
    ('proved', 81)
    """

    decoding: Decoding
    alpha: Fraction
    bound: HiddenBound
    population: Certificate | None = None
    placement: Placement | None = None
    levels: tuple[tuple[float, int], ...] = ()
    rescued: int = 0

    @property
    def verdict(self) -> Verdict:
        """Whether the list is proved complete at `noise`, refuted, or undecided."""
        return Verdict(self._stated()[0])

    @property
    def statement(self) -> str:
        """The kernel's sentence for the verdict."""
        return self._stated()[1]

    @property
    def trivial(self) -> bool:
        """Whether the bound is only a count of the batches that are left, which a lump of all batches would pass."""
        return self.hidden == self.unexplained

    @property
    def noise(self) -> float:
        """The root mean square residual, in the target's units, within which a regressor counts as fitting a batch."""
        return float(rational(self.bound.certificate.claim.noise))

    @property
    def hidden(self) -> int:
        """The proved limit on how many unexplained batches one regressor fits."""
        return self.bound.hidden

    @property
    def found(self) -> int:
        """The most unexplained batches that one regressor was found to fit. The truth is between this and `hidden`."""
        return len(self.population.claim.batches) if self.population else min(self.levels[-1][1], self.hidden)

    @property
    def unexplained(self) -> int:
        """The number of batches that are in no candidate, or that their own candidate does not fit."""
        return int(self.bound.certificate.claim.unexplained)

    @property
    def needed(self) -> int:
        """The fewest batches that count as a population: 0.9 alpha of all. The list is complete if `hidden` is less."""
        return population_size(self.alpha, self.unexplained + len(self.bound.certificate.claim.explained))

    @property
    def distance(self) -> float | None:
        """How far from some candidate a regressor with a population can predict, in the target's units, if proved."""
        return None if self.placement is None else self.placement.distance

    @property
    def distance_statement(self) -> str:
        """The kernel's sentence for `distance`, with all its conditions, or an empty text if there is none."""
        return "" if self.placement is None else self.placement.statement

    @property
    def advice(self) -> str:
        """What the outcome leaves open, and what would improve it. None of this is proved."""
        if self.verdict == Verdict.REFUTED:
            return (
                "The search did not list these batches as a population. They may be a mixture that only looks alike at "
                "this noise, which a lower --completeness-noise would show. Otherwise name some of them in --trusted."
            )
        if self.verdict == Verdict.UNDECIDED:
            return (
                f"The best regressor found fits {self.found:,} of them. A lower bound may come from more work "
                "(--completeness-effort 10, and then verify --budget 10), a higher degree (--completeness-degree 8), "
                "a lower noise (--completeness-noise), larger batches or fewer features."
            )
        if len(self.levels) > 1:
            noise, found = self.levels[-2]
            return (
                f"Some candidate is noisier than this. At a noise of {noise:.4g} the list was not proved complete, and "
                f"the best regressor found fits {found:,} unexplained batches."
            )
        return ""

    def certificates(self) -> dict[str, Certificate]:
        """Return each certificate by its path in the run's folder."""
        named = {"hidden": self.bound.certificate, "population": self.population}
        if self.placement is not None:
            named["distance"] = self.placement.near.certificate
        return {f"{CERTIFICATE_FOLDER}/list-{name}.json": found for name, found in named.items() if found is not None}

    def to_json(self) -> dict[str, Any]:
        """Return the value of `completeness` in result.json. docs/completeness.md lists its keys."""
        return {
            "verdict": str(self.verdict),
            "noise": self.noise,
            "hidden": self.hidden,
            "found": self.found,
            "needed": self.needed,
            "unexplained": self.unexplained,
            "statement": self.statement,
            "trivial": self.trivial,
            "advice": self.advice,
            "method": self.bound.method,
            "population": self.population and self._population_json(self.population.claim),
            "distance": self.placement and self.placement.to_json(),
            "levels": [{"noise": noise, "found": found} for noise, found in self.levels],
            "rescued": self.rescued,
            "certificates": list(self.certificates()),
        }

    def to_frame(self) -> Any:
        """Return the verdict and its figures as a frame of one row."""
        keys = ("noise", "unexplained", "hidden", "found", "needed", "distance", "trivial", "statement")
        return as_frame({"verdict": [str(self.verdict)]} | {key: [getattr(self, key)] for key in keys})

    def _stated(self) -> tuple[str, str]:
        population = None if self.population is None else self.population.claim
        return completeness_verdict(self.bound.certificate.claim, population, self.alpha)

    def _population_json(self, claim: Any) -> dict[str, Any]:
        values = [float(rational(text)) for text in claim.regressor]
        return {"coefficients": dict(zip(claim.data.recipe.names, values, strict=True)), "batches": list(claim.batches)}
