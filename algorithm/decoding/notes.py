"""What the user should know about a decoding run, in sentences."""

from collections.abc import Iterator

from algorithm.batches import Batches
from algorithm.decoding import constants
from algorithm.decoding.groups import Group
from algorithm.decoding.results import Decoding
from algorithm.decoding.settings import Settings, alpha_for


def on_the_list(decoding: Decoding, batches: Batches, settings: Settings) -> Iterator[str]:
    """Yield what must be said first of all: that no population reaches alpha, or that there is no structure."""
    sizes = sorted((len(fit.batches) for fit in (*decoding.candidates, *decoding.unlisted)), reverse=True)
    if decoding.supported_alpha is None:
        yield (
            "No structure was found: the batches do not agree on a regression. The fit listed is only their average. "
            "A smaller alpha, or larger batches, may find more."
        )
        return
    if not decoding.alpha_met:
        note = (
            f"No population reaches alpha = {settings.alpha:g}. The largest holds {sizes[0]:,} of the "
            f"{batches.count:,} batches, so the data support alpha = {decoding.supported_alpha:g}."
        )
        if others := sizes[1:]:
            note += (
                f" {'Another regression fits' if len(others) == 1 else 'Other regressions fit'} "
                f"{', '.join(f'{size:,}' for size in others)} batches, and alpha = "
                f"{alpha_for(others[-1] / batches.count):g} would list {'both' if len(others) == 1 else 'them all'}."
            )
        yield note
    if not decoding.structured:
        yield "No structure was found: in no population can the slopes be told from 0."


def on_bounds(populations: int, within: int) -> Iterator[str]:
    """Yield a sentence if the given sigma or radius ruled out some of the populations."""
    if beyond := populations - within:
        outcome = "and are not listed" if within else "which leaves none, so those bounds were ignored"
        yield f"{beyond} of {populations} populations are far beyond the given sigma or radius, {outcome}."


def on_extremes(count: int) -> Iterator[str]:
    """Yield a sentence if some batches could not be read."""
    if count:
        yield (
            f"{count} of the batches hold values more than thirty orders of magnitude from the others', and belong to "
            "no candidate."
        )


def on_the_fits(decoding: Decoding, leading: Group) -> Iterator[str]:
    """Yield what limits the fits: aliased columns, and for the leading one a weak signal."""
    if aliased := [str(place + 1) for place, fit in enumerate(decoding.candidates) if fit.aliased]:
        yield (
            f"The batches of candidate{'s' * (len(aliased) > 1)} {', '.join(aliased)} do not determine every "
            "coefficient: on them a column is constant, absent or collinear with others. Such columns are left out of "
            "the fit."
        )
    place, explained = decoding.selected or 0, leading.signal / (1 + leading.signal) * leading.has_slopes
    if decoding.structured and 0 < explained < constants.WEAK_FIT:
        yield (
            f"Candidate {place + 1} explains little: its features account for about {100 * explained:.1g}% of the "
            "variance of the target, so it will predict poorly."
        )
