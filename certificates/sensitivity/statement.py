"""The words of a sensitivity claim."""

from certificates.data import Recipe
from certificates.errors import require
from certificates.moments import describe_data
from certificates.rationals import exact_text, rational, rounded
from certificates.sensitivity.records import CoefficientRange, SensitivityClaim, Significance
from certificates.wording import name_changes

# Ends are rounded outwards to this many digits, or to more where that would hide the width of the range.
DIGITS, MOST_DIGITS = 5, 17
ERROR_NAMES = {
    "clustered": "standard errors clustered by batch",
    "robust": "heteroskedasticity-robust standard errors",
    "classical": "classical standard errors",
}


def describe(claim: SensitivityClaim) -> str:
    """Say the claim in words: the fit first, and then one line for each coefficient and one for the predictions."""
    names, fit = claim.data.recipe.names, claim.fit
    columns = sorted({entry.column for entry in claim.ranges})
    require(max([*columns, *fit.omitted], default=0) < len(names), "The claim names a column that is not there.")
    many = "rows" if claim.data.recipe.batch is None else "batches"
    weights = f"the claim's weights on the rows of {len(fit.weights)} of the batches" if fit.weights else "no weights"
    if claim.data.recipe.weights is not None:
        weights = weights.replace("no weights", "no further weights")
    omitted = f", leaving out {', '.join(repr(names[column]) for column in fit.omitted)}" if fit.omitted else ""
    method = "two-stage least-squares" if claim.data.recipe.instruments else "least-squares"
    kept = f" other than {', '.join(map(repr, claim.kept))}" if claim.kept else ""
    if claim.kept and claim.data.recipe.batch is None:
        kept = f" other than {', '.join(f'number {label!r}' for label in claim.kept)} of the rows that are used"
    lines = [
        f"Whichever {many}{kept} are removed, up to the number given, every {method} fit on the remaining rows "
        f"(with {weights}{omitted}) keeps to the following. Here {describe_data(claim.data, fit.batches)}."
    ]
    entries: dict[int, list[CoefficientRange]] = {column: [] for column in columns}
    for entry in sorted(claim.ranges, key=lambda entry: entry.removed):
        entries[entry.column].append(entry)
    for column, own in entries.items():
        line = f"The coefficient of {names[column]!r} is {'; '.join(map(_range_text, own))}."
        for sign, word in ((1, "positive"), (-1, "negative")):
            if (count := fewest_to_flip(own, sign)) > 1:
                line += f" It stays {word} unless at least {count} {many} are removed."
        lines.append(line)
    if claim.significance is not None:
        lines += _outcome_lines(claim.significance, claim.data.recipe, many)
    if claim.radii:
        radii = "; ".join(
            f"{rounded(rational(entry.radius), up=True, digits=DIGITS)} with {entry.removed} removed"
            for entry in claim.radii
        )
        lines.append(
            f"Its predictions{name_changes(claim.data.recipe)} differ from those of the claim's centre, in "
            f"{'weighted ' * bool(fit.weights)}root mean square over the fit's rows before removal, by at most {radii}."
        )
    return "\n".join(lines)


def _outcome_lines(significance: Significance, recipe: Recipe, many: str) -> list[str]:
    level, names = rational(significance.level), recipe.names
    effects = " and ".join(repr(":".join(effect)) for effect in recipe.fixed_effects)
    errors = ERROR_NAMES[significance.errors]
    if effects:
        errors += f" (counting the fixed effects for {effects} as fixest does)"
    require(0 < level < 1, "The level of a test must be between 0 and 1.")
    require(
        all(each.column < len(names) for each in significance.outcomes), "The claim tests a column that is not there."
    )
    return [
        f"By a two-sided t-test with {errors}, the coefficient of {names[each.column]!r} has "
        f"a p-value {'below' if each.significant else 'of at least'} {exact_text(level)} unless at least "
        f"{each.removed + 1} {many} are removed."
        for each in significance.outcomes
    ]


def fewest_to_flip(ranges: list[CoefficientRange], sign: int) -> int:
    """Return how many batches must at least go before a coefficient with these ranges can lose this sign.

    >>> fewest_to_flip([CoefficientRange(0, 4, "1/10", "2"), CoefficientRange(0, 9, "-1", "3")], 1)
    5
    """
    ends = ((entry.removed, entry.lower if sign > 0 else entry.upper) for entry in ranges)
    return 1 + max((removed for removed, end in ends if end is not None and sign * rational(end) > 0), default=0)


def _range_text(entry: CoefficientRange) -> str:
    lower, upper = (None if end is None else rational(end) for end in (entry.lower, entry.upper))
    digits = DIGITS
    if lower is not None and upper is not None:
        size = abs(upper) // (upper - lower) if upper > lower else 10**MOST_DIGITS
        while digits < MOST_DIGITS and 10 ** (digits - 3) <= size:
            digits += 1
    low, high = (
        None if end is None else rounded(end, up=up, digits=digits) for end, up in ((lower, False), (upper, True))
    )
    if low is None or high is None:
        ends = "unbounded" if low is None and high is None else f"at most {high}" if low is None else f"at least {low}"
        return f"{ends} with {entry.removed} removed".replace("unbounded", "not claimed to be bounded")
    return f"from {low} to {high} with {entry.removed} removed"
