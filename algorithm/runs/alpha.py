"""Choose alpha for a table whose user gave none."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from algorithm.batches import Batches
from algorithm.decoding import AlphaEstimate, Settings, alpha_for, decode, estimate_alpha
from certificates import Dataset

# With fewer rows than this and no batches, no part of them can be told from the rest.
LEAST_ROWS = 40
# Looking for still smaller populations would cost more than the fit itself.
LEAST_TRIED_ALPHA = 0.025

MINORITY = "If you suspect that only a minority is clean, give its share with --alpha: the data cannot show that."


def supported_alpha(dataset: Dataset, settings: Settings, progress: Callable[[str], None]) -> AlphaEstimate:
    """Return the largest share that the data support: of the batches, or of the rows if there are no batches.

    Its note says which alpha was taken, what a smaller one would list, and when the user must give one.
    """
    progress("Choosing alpha")
    if dataset.codes is not None or dataset.y is None:
        found = _of_batches(Batches.from_dataset(dataset), settings, progress)
    elif len(dataset.y) >= LEAST_ROWS:
        found = _of_batches(Batches(dataset.x, dataset.y, np.arange(len(dataset.y))), settings, progress)
        found = replace(found, note=found.note.replace("batches", "rows"))
    else:
        note = "No alpha was given, and the rows are too few to divide, so alpha = 1 was taken: least squares on all."
        found = AlphaEstimate(1.0, False, (), None, note)
    return replace(found, note=f"{found.note} {MINORITY}")


def _of_batches(batches: Batches, settings: Settings, progress: Callable[[str], None]) -> AlphaEstimate:
    """Estimate alpha, and if that leaves batches over, try whether a smaller one lists a population among them."""
    found = estimate_alpha(batches, settings, progress)
    if not found.found:
        return found
    # The fit at the chosen alpha may hold a few batches more or fewer than the estimate did, so no share is quoted.
    chosen = found.note.partition(". ")[0].removesuffix(".") + "."
    tried = found.smaller_alpha or min(1 - sum(found.shares), found.alpha) / 2
    if tried < LEAST_TRIED_ALPHA:
        return replace(found, note=f"{chosen} Few or no batches are left for a smaller alpha to list.")
    smaller = replace(settings, alpha=alpha_for(tried))
    listed = decode(batches, smaller, progress).candidates
    shares = tuple(sorted((len(fit.batches) / batches.count for fit in listed), reverse=True))
    if len(shares) <= min(len(found.shares), Settings(found.alpha).list_limit):
        note = f"{chosen} Even alpha = {smaller.alpha:g} would list no other population."
        return replace(found, smaller_alpha=None, note=note)
    sizes = ", ".join(f"{share:.0%}" for share in shares[:-1]) + f" and {shares[-1]:.0%}"
    note = f"{chosen} Alpha = {smaller.alpha:g} would list {len(shares)} candidates, with {sizes} of the batches."
    return replace(found, shares=shares, smaller_alpha=smaller.alpha, note=note)
