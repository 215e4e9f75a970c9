"""The sentences that format version 2 worded differently. Only a run of that version is read through this file.

Such a run must hold these very sentences, so that none can be edited unnoticed. The checker then reports today's.
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from certificates.completeness import HiddenClaim, PopulationClaim, population_size
from certificates.rationals import exact_text, rational
from certificates.wording import above, below, counted, listed, name_changes


def finding_statement(name: str, claims: Sequence[Any], statement: str) -> str:
    """Return what version 2 wrote for a finding whose statement is now `statement`."""
    if name != "least_squares" or not claims:
        return statement
    claim = claims[0]
    names = claim.data.recipe.names
    weighted = f" (but for the stated weights of {counted(len(claim.weights), 'batch')})" if claim.weights else ""
    left_out = f" and {listed([names[j] for j in claim.aliased])} left out" if claim.aliased else ""
    return (
        f"The coefficients are {'' if claim.agrees else 'not '}the least-squares fit on these "
        f"{counted(len(claim.batches), 'batch')}, with each row counting once{weighted}{left_out}"
        f"{name_changes(claim.data.recipe)}. They differ from "
        f"the exact fit by at most {above(rational(claim.error))} each, and their predictions by about "
        f"{above(rational(claim.distance))} (root mean square){', which is rounding' if claim.agrees else ''}."
    )


def completeness_statement(hidden: HiddenClaim, population: PopulationClaim | None, alpha: Fraction) -> str:
    """Return what version 2 wrote about a list. It took every batch of a candidate as explained, fitted or not."""
    total, noise, recipe = len(hidden.explained) + hidden.unexplained, rational(hidden.noise), hidden.data.recipe
    needed, units = population_size(alpha, total), f"in the units of {recipe.target!r}{name_changes(recipe)}"
    left = f"of the {counted(hidden.unexplained, 'batch')} in no candidate"
    closely = "with a root mean square residual that small in each"
    size = f"a population needs {needed:,}, which is 90% of the share alpha = {exact_text(alpha)} of all {total:,}"
    if population is not None:
        found = f"one regressor fits {len(population.batches):,} {left} {closely}"
        return f"The list is NOT complete at a noise of {above(noise)} {units}: {found}, and {size}."
    level = f"a noise of {below(noise)} {units}"
    if hidden.hidden == hidden.unexplained < needed:
        reason = f"it leaves {counted(hidden.unexplained, 'batch')} in no candidate, and {size}"
        return f"The list is complete at {level}, and at any other: {reason}."
    bound = f"no regressor whatever fits more than {hidden.hidden:,} {left} {closely}"
    if hidden.hidden < needed:
        return f"The list is complete at {level}: {bound}, and {size}."
    return f"It is undecided whether the list is complete at {level}: {bound}, but {size}."
