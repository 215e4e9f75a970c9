"""What the checked claims say about a list of regressors: the verdict, and the sentences that state it."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Literal

from certificates.completeness.counting import batched_table
from certificates.completeness.distance import CentredGroup, DistanceClaim, SharedDistanceClaim
from certificates.completeness.hidden import HiddenClaim, PopulationClaim, fitted_batches
from certificates.data import Dataset
from certificates.errors import require
from certificates.rationals import exact_text, rational
from certificates.wording import above, below, counted, name_changes

# A population of share alpha is one with at least this part of alpha m batches, since some exceed the noise by chance.
POPULATION_SHARE = Fraction(9, 10)


def population_size(alpha: Fraction, batches: int) -> int:
    """Return the fewest batches that count as a population of share alpha.

    Examples
    --------
    >>> population_size(Fraction(1, 10), 3000)
    270
    """
    return math.ceil(POPULATION_SHARE * alpha * batches)


def completeness_verdict(
    hidden: HiddenClaim, population: PopulationClaim | None, alpha: Fraction, misfits: int = 0
) -> tuple[Literal["proved", "refuted", "undecided"], str]:
    """Return the verdict that checked claims give on a list, and its sentence.

    A batch is explained only if its own candidate fits it. `misfits` counts those of ``hidden.explained`` that are
    not, any of which another regressor may fit.
    """
    total, noise = len(hidden.explained) + hidden.unexplained, rational(hidden.noise)
    needed, units = population_size(alpha, total), _units(hidden)
    unexplained, most = hidden.unexplained + misfits, hidden.hidden + misfits
    left = f"{counted(unexplained, 'batch')} in no candidate or not fitted by their own"
    fit = "To fit a batch is to leave a root mean square residual of at most that noise in it."
    size = f"a population needs {needed:,}, which is 90% of the share alpha = {exact_text(alpha)} of all {total:,}"
    if population is not None:
        require((population.data, rational(population.noise)) == (hidden.data, noise), "The claims do not match.")
        require(set(population.batches).isdisjoint(hidden.explained), "The population holds an explained batch.")
        require(len(population.batches) >= needed, f"The population has fewer than {needed} batches.")
        found = f"one regressor fits {len(population.batches):,} of the {left}"
        return (
            "refuted",
            f"The list misses a population at a noise of {above(noise)} {units}: {found}, and {size}. {fit}",
        )
    level = f"a noise of {below(noise)} {units}"
    if most == unexplained < needed:
        count = f"At a noise of {above(noise)} {units}, the list leaves {left}, and {size}."
        return "proved", f"{count} {fit} This is only a count, and one candidate may hold several populations."
    bound = f"no regressor whatever fits more than {most:,} of the {left}"
    if most < needed:
        return "proved", f"No population lies wholly outside the list at {level}: {bound}, and {size}. {fit}"
    if most == unexplained:
        bound = f"it leaves {left}"
    return "undecided", f"It is undecided whether the list misses a population at {level}: {bound}, and {size}. {fit}"


def misfit_count(dataset: Dataset, hidden: HiddenClaim, candidates: Sequence[CentredGroup]) -> int:
    """Count, exactly, the batches of ``hidden.explained`` that their own candidate does not fit within the noise."""
    explained, fitted = set(hidden.explained), set[str]()
    table = batched_table(dataset, hidden.data)
    for candidate in candidates:
        if own := tuple(label for label in candidate.batches if label in explained):
            fitted.update(fitted_batches(table, own, candidate.centre, rational(hidden.noise)))
    return len(explained - fitted)


def is_telling(placed: DistanceClaim | SharedDistanceClaim) -> bool:
    """Tell whether a distance is under twice the noise, within which two regressors that fit a batch agree anyway."""
    return rational(placed.distance) < 2 * rational(placed.noise)


def distance_sentence(
    hidden: HiddenClaim, placed: DistanceClaim | SharedDistanceClaim, numbers: Sequence[int] = (), whole: bool = True
) -> str:
    """Combine two checked claims: whatever a regressor fits beyond the hidden batches must be in the groups.

    If the groups are only some of a list's candidates, `numbers` gives their places in the list, counted from 1.
    Unless they are `whole` candidates, each holds the batches that its candidate explains.
    """
    grouped = [label for group in placed.groups for label in group.batches]
    require((placed.data, rational(placed.noise)) == (hidden.data, rational(hidden.noise)), "The claims do not match.")
    require(set(grouped) == set(hidden.explained), "The groups are not the explained batches.")
    total, distance = len(grouped) + hidden.unexplained, above(rational(placed.distance))
    which = "the candidate" if len(placed.groups) == 1 else "some candidate"
    if numbers:
        which = f"candidate {numbers[0]}" if len(numbers) == 1 else f"one of candidates {', '.join(map(str, numbers))}"
    premise = (
        f"Any regressor that fits at least {hidden.hidden + placed.fitted:,} of all {counted(total, 'batch')} with a "
        f"root mean square residual of at most {below(rational(hidden.noise))} {_units(hidden)}"
    )
    if isinstance(placed, DistanceClaim):
        rows = "that candidate's rows" if whole else "the rows of the batches that this candidate explains"
        return f"{premise} predicts within {distance} of {which}, in root mean square over {rows}."
    return (
        f"{premise} fits at least {placed.shared:,} of the batches of {which}, and on those it predicts within "
        f"{distance} of that candidate, in root mean square with each batch weighted equally."
    )


def _units(claim: HiddenClaim) -> str:
    return f"in the units of {claim.data.recipe.target!r}{name_changes(claim.data.recipe)}"
