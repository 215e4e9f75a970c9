"""The values that an audit returns."""

from dataclasses import dataclass, field

from certificates import Certificate
from sosproofs.verdict import Verdict

TITLES = {
    "full_rank": "No redundant feature",
    "clean_rows": "Enough clean rows",
    "feature_moment": "Tails of the features, whoever is clean",
    "average_moment": "Batch averages, whoever is clean",
    "clean_share": "Share of clean batches",
    "scale_bounds": "Size of the noise and the coefficients",
    "fresh_batches": "Fresh batches in each round",
    "batch_size": "Batch size for the theorem",
    "batch_count": "Batch count for the theorem",
    "second_moment": "No redundant feature",
    "hypercontractivity": "Light-tailed features",
    "higher_moments": "Higher moments of the features",
    "batch_covariance": "Spread of the batch averages",
    "batch_moment": "Tails of the batch averages",
    "independent_rows_bound": "Bound derived from single rows",
    "independent_rows": "Independent rows within a batch",
    "gaussian_noise": "Gaussian noise",
    "noise_independent_of_x": "Noise independent of the features",
    "stability": "Stability radius",
    "pruning": "Pruning witness",
    "clean_source": "Clean source",
    "cover": "Complete list",
}


@dataclass(frozen=True)
class Finding:
    """One assumption, and what the data say about it.

    Attributes
    ----------
    name : a fixed identifier, such as ``"hypercontractivity"``.
    verdict : proved or refuted only if the kernel accepted `certificates`.
    sentence : what it means, for a data analyst.
    figure, threshold : the numbers that were compared. For a test, the p-value and the significance level.
    lower, upper : certified bounds on the quantity.
    gaussian : the quantity for a Gaussian population.
    flagged : whether a test raised a flag.
    columns, batches : the features along which the assumption fails, and the batches that drive the failure.
    problem : the failure in a few words; empty if there is none.

    Examples
    --------
    >>> finding = Finding("gaussian_noise", Verdict.TESTED, "The noise is skewed.", 1e-9, 0.001, flagged=True)
    >>> finding.title, finding.needs_attention
    ('Gaussian noise', True)
    """

    name: str
    verdict: Verdict
    sentence: str
    figure: float | None = None
    threshold: float | None = None
    lower: float | None = None
    upper: float | None = None
    gaussian: float | None = None
    flagged: bool = False
    columns: tuple[str, ...] = ()
    batches: tuple[str, ...] = ()
    problem: str = ""
    certificates: tuple[Certificate, ...] = field(default=(), repr=False)

    @property
    def title(self) -> str:
        """The assumption in a few words."""
        return TITLES[self.name]

    @property
    def needs_attention(self) -> bool:
        """Whether it was refuted, flagged or left undecided."""
        return self.flagged or self.verdict in (Verdict.REFUTED, Verdict.UNDECIDED)


@dataclass(frozen=True)
class Demand:
    """The batch size and count that the theorem asks for at one k, with its hidden constants taken as 1."""

    k: int
    batch_size: float
    batch_count: float


@dataclass(frozen=True)
class Preconditions:
    """What can be said before solving. Batch averages of x y are measured in multiples of `unit`."""

    findings: tuple[Finding, ...]
    unit: float
    demands: tuple[Demand, ...]
    advised_k: int
    advice: str

    @property
    def unproved(self) -> tuple[Finding, ...]:
        """The findings that stop a strict run. What no data can check is not among them."""
        return tuple(finding for finding in self.findings if finding.needs_attention)


@dataclass(frozen=True)
class CandidateAudit:
    """The findings on one candidate, and its radii by the share of its batches that is kept.

    Attributes
    ----------
    unit : the noise of a batch average, sigma / sqrt(n), in multiples of which batch averages are measured.
    radii : the proved radius in the units of the target, and then each coefficient's; None where none is proved.
    worst_found : how far the fit moved on the worst subset that a greedy search found. This is not certified.
    rivals : the places in the list of the candidates that the pruning witness holds against.
    """

    findings: tuple[Finding, ...]
    unit: float
    radii: dict[str, list[float] | None]
    worst_found: dict[str, float | None]
    rivals: tuple[int, ...]

    def __getitem__(self, name: str) -> Finding:
        return {finding.name: finding for finding in self.findings}[name]


@dataclass(frozen=True)
class Audit:
    """The preconditions, and after solving, an audit of each candidate and the cover.

    Examples
    --------
    >>> Audit(Preconditions((), 1.0, (), 2, "")).candidates
    ()
    """

    preconditions: Preconditions
    candidates: tuple[CandidateAudit, ...] = ()
    cover: Finding | None = None
