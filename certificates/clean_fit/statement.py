"""The words of a claim about the clean fit."""

from certificates.clean_fit.records import CleanFitClaim, CleanRange
from certificates.errors import require
from certificates.moments import describe_data
from certificates.rationals import exact_text, rational
from certificates.wording import below, counted, name_changes


def describe(claim: CleanFitClaim) -> str:
    """Say the claim in words: the hypotheses first, and then one line for each region."""
    return "\n".join([premise(claim), *region_lines(claim), f"Here {describe_data(claim.data, None)}."])


def premise(claim: CleanFitClaim) -> str:
    """Say what is assumed of the clean batches, and lead up to the regions."""
    names, near = claim.data.recipe.names, claim.only_near
    columns = [*claim.omitted, *(entry.column for region in claim.regions for entry in region)]
    require(max(columns, default=0) < len(names), "The claim names a column that is not there.")
    omitted = f" without {', '.join(repr(names[column]) for column in claim.omitted)}" if claim.omitted else ""
    fit = f"least-squares fit{omitted}{name_changes(claim.data.recipe)}"
    conditions = f"leaves a root mean square residual of at most {below(rational(claim.sigma))} over their rows"
    if near is not None:
        conditions += (
            f", and predicts within {below(rational(near.distance))} of the centre of one of the claim's "
            f"{counted(len(near.groups), 'group')}, in root mean square over that group's rows"
        )
    if not claim.regions:
        return f"No set of {claim.least:,} or more batches has a {fit} that {conditions}."
    where = "these ranges" if len(claim.regions) == 1 else f"one of these {len(claim.regions)} regions"
    return (
        f"Whichever batches are the clean ones, if there are at least {claim.least:,} of them and their {fit} "
        f"{conditions}, then the coefficients of that fit lie in {where}."
    )


def region_lines(claim: CleanFitClaim) -> list[str]:
    """Say the ranges of each region."""
    names, lines = claim.data.recipe.names, []
    for number, region in enumerate(claim.regions, start=1):
        ranges = "; ".join(f"{names[entry.column]!r} is {_range_text(entry)}" for entry in region) or "Anything"
        lines.append(f"{ranges}." if len(claim.regions) == 1 else f"Region {number}: {ranges}.")
    return lines


def _range_text(entry: CleanRange) -> str:
    lower, upper = (None if end is None else exact_text(rational(end)) for end in (entry.lower, entry.upper))
    if lower is None:
        return "not claimed to be bounded" if upper is None else f"at most {upper}"
    return f"at least {lower}" if upper is None else f"from {lower} to {upper}"
