"""The values that a decoding run returns."""

from dataclasses import dataclass, field

from certificates.data import Floats, Integers


@dataclass(frozen=True, eq=False)
class PruningWitness:
    """A solution of the pruning inequalities IE(beta), in floating point.

    Attributes
    ----------
    weights : one in [0, 1] for each batch. They sum to at least 0.9 alpha m, and each rival fits at most alpha/20
        of that weight as well as the candidate does.
    rivals : the places, in the final list, of the candidates that count as far from this one.

    Examples
    --------
    >>> import numpy as np
    >>> PruningWitness(np.array([1.0, 0.0]), rivals=(1,)).rivals
    (1,)
    """

    weights: Floats
    rivals: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Candidate:
    """A set of batches, and the least-squares fit on exactly those.

    Attributes
    ----------
    coefficients : one for each column of the design, in the user's units.
    sigma : the root mean square of its residuals on its batches.
    batches : the batches that it explains, sorted. No batch belongs to two candidates.
    pruning : the witness that it passed the pruning inequalities, or None if it stays on its support alone.
    tail : how alike its batches' noise levels are, as Student's degrees of freedom. Large means alike.
    correlation : the share of the noise variance that is an offset common to the rows of a batch.
    weights : by batch number, the weight of each row of a batch that counts for less than 1 in the fit.
    aliased : the columns of the design whose coefficients these batches cannot estimate. As in R's ``lm``, they are
        left out of the fit. They hold 0 in `coefficients`, so that predictions work, and are shown as missing.
    of : for an alternative, the place (from 0) of the candidate that it rivals, if there is one.

    Examples
    --------
    >>> import numpy as np
    >>> len(Candidate(np.array([2.0]), sigma=0.5, batches=np.array([0, 3])).batches)
    2
    """

    coefficients: Floats
    sigma: float
    batches: Integers
    pruning: PruningWitness | None = None
    tail: float = 1000.0
    correlation: float = 0.0
    weights: dict[int, float] = field(default_factory=dict)
    aliased: tuple[int, ...] = ()
    of: int | None = None


@dataclass(frozen=True, eq=False)
class Doubt:
    """A reason to distrust the list.

    Attributes
    ----------
    name : which kind of doubt it is, for programs.
    message : what was seen, and what would settle it.
    rival : the coefficients under the other reading of the data, if there is one.
    place : the place (from 0) of the candidate that the doubt is about.

    Examples
    --------
    >>> Doubt("alpha_not_met", "No population reaches alpha = 0.9.").name
    'alpha_not_met'
    """

    name: str
    message: str
    rival: Floats | None = None
    place: int = 0


@dataclass(frozen=True)
class Round:
    """One round of the loop.

    Attributes
    ----------
    radius : the root mean square residual, in the units of y, within which the round looked for batches
        (the smallest among its candidates).
    proposed, kept : the length of the working list before and after pruning.
    repetition : the run of the paper's algorithm that the round belongs to, from 0. Each starts afresh.

    Examples
    --------
    >>> Round(radius=2.5, proposed=20, kept=11).kept
    11
    """

    radius: float
    proposed: int
    kept: int
    repetition: int = 0


@dataclass(frozen=True, eq=False)
class Decoding:
    """The list, and how it came about.

    Attributes
    ----------
    candidates : at least one and at most 1.2/alpha, the best supported first.
    rounds : the rounds of the loop, in order.
    notes : what the user should know about this run, in sentences.
    structured : False if the batches agree on no regressor, or if no candidate's slopes can be told from 0.
    alpha_met : whether some candidate holds 0.9 alpha of the batches. If none does, the first note says so.
    supported_alpha : the share of the largest population, rounded down, or None if no population was found.
    selected : with trusted batches, the place in `candidates` (from 0) of the one that they choose.
    selected_probability : the probability that the trusted batches come from that candidate and not from another.
    unlisted : populations that were found, but are too small for alpha or have no room on the list.
    alternatives : well-supported sets of batches that overlap the candidates and give other fits. With the candidates
        they number at most 2/alpha.
    doubts : the reasons to distrust the list, the gravest first.
    support : for each batch in a candidate, the share of the proposals for that candidate that hold the batch. For
        any other batch, the largest such share over the candidates.

    Examples
    --------
    >>> Decoding(candidates=(), rounds=(), notes=(), structured=False).structured
    False
    """

    candidates: tuple[Candidate, ...]
    rounds: tuple[Round, ...]
    notes: tuple[str, ...]
    structured: bool
    alpha_met: bool = True
    supported_alpha: float | None = None
    selected: int | None = None
    selected_probability: float | None = None
    unlisted: tuple[Candidate, ...] = ()
    alternatives: tuple[Candidate, ...] = ()
    doubts: tuple[Doubt, ...] = ()
    support: Floats | None = None

    @property
    def fits(self) -> tuple[Candidate, ...]:
        """The candidates, and then the alternatives."""
        return self.candidates + self.alternatives
