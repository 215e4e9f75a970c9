"""Finding an alpha for a table when the user has promised none."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from algorithm.batches import Batches
from algorithm.decoding import constants
from algorithm.decoding.decoder import decode
from algorithm.decoding.results import Candidate, Decoding
from algorithm.decoding.settings import Settings, alpha_for


@dataclass(frozen=True)
class AlphaEstimate:
    """The largest alpha that a table supports, and what a smaller one would list.

    Attributes
    ----------
    alpha : the share of the batches that the largest population holds, rounded down, and at most 0.8.
    found : False if no population of any size that was tried was found. `alpha` is then 1, which is least squares.
    shares : the share of the batches in each population that was found, the largest first.
    smaller_alpha : an alpha that would list all those populations, or None if `alpha` already does.
    note : all of this in sentences, for the user.
    """

    alpha: float
    found: bool
    shares: tuple[float, ...]
    smaller_alpha: float | None
    note: str


def estimate_alpha(
    batches: Batches, settings: Settings | None = None, progress: Callable[[str], None] | None = None
) -> AlphaEstimate:
    """Decode at smaller and smaller alphas until a population reaches one, and does not split into tighter ones.

    The alpha in `settings` is ignored. The largest population need not be the clean one. Only the user can promise
    that, by giving alpha.

    Examples
    --------
    >>> from algorithm.datasets import make_corrupted_batches
    >>> x, y, groups, _ = make_corrupted_batches("crowd", n_batches=200, n_features=3, alpha=0.52, random_state=0)
    >>> estimate_alpha(Batches(x, y, groups)).alpha
    0.5
    """
    found, was_split = None, False
    for tried in constants.TRIED_ALPHAS:
        listed = decode(batches, replace(settings or Settings(tried), alpha=tried), progress)
        if found is not None and not _splits(found.candidates[0], listed):
            break
        if listed.supported_alpha is not None and (listed.alpha_met or listed.supported_alpha >= tried / 2):
            found, was_split = listed, found is not None
            if not any(doubt.name in ("not_one_population", "alternative") for doubt in found.doubts):
                break
    if found is None:
        note = f"No population holds even {tried:.0%} of the batches, so alpha = 1 was taken: least squares on all."
        return AlphaEstimate(1.0, False, (), None, note)
    sizes = sorted((len(candidate.batches) for candidate in (*found.candidates, *found.unlisted)), reverse=True)
    shares = tuple(size / batches.count for size in sizes)
    if was_split:
        alpha = alpha_for(len(found.candidates[-1].batches) / batches.count)
        note = f"No alpha was given, so {alpha:g} was taken, since the batches split into several tight populations."
        return AlphaEstimate(alpha, True, shares, None, note)
    alpha = min(found.supported_alpha or tried, constants.TRIED_ALPHAS[0])
    note = f"No alpha was given, so {alpha:g} was taken, since about that share or more follow one regression."
    if len(shares) <= Settings(alpha).list_limit:
        return AlphaEstimate(alpha, True, shares, None, note)
    smaller, others = alpha_for(shares[-1]), ", ".join(f"{share:.0%}" for share in shares[1:])
    note += f" Other regressions fit {others} of them, and alpha = {smaller:g} would list those too."
    return AlphaEstimate(alpha, True, shares, smaller, note)


def _splits(whole: Candidate, finer: Decoding) -> bool:
    """Return whether most of a candidate's batches lie in two or more candidates that are much quieter than it."""
    tight = [part for part in finer.candidates if part.sigma < constants.TIGHTER * whole.sigma]
    shares = [np.isin(whole.batches, part.batches).mean() for part in tight]
    return sum(shares) > constants.CLEAN_PART > max(shares, default=1.0)
