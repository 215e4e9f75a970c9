"""A sensitivity analysis in words and figures: a sentence for a paper, and a table in LaTeX or Markdown."""

import math
import re
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from typing import TYPE_CHECKING

from certificates import InputError
from certificates.sensitivity import ERROR_NAMES

if TYPE_CHECKING:
    from sosproofs.sensitivity.results import CoefficientSensitivity, Flip, Range, Sensitivity

# The ends of a range are written to this many digits of its width, and to no more than the second number in all.
WIDTH_DIGITS, MOST_DIGITS = 3, 10
# A sentence names this many batches, and counts the rest.
MOST_LABELS = 5
# The range that is quoted is for the number of removed batches that is nearest to this share of them.
QUOTED_SHARE = 0.1


def range_text(found: "Range") -> str:
    """Write a proved range, rounded outwards so that it stays true.

    >>> from sosproofs.sensitivity import Range
    >>> range_text(Range(0.56129, 0.8311, 0.57, 0.83)), range_text(Range(None, 1234.5, 1000, 1200))
    ('0.561 to 0.832', 'at most 1,235')
    """
    lower, upper = (
        None if end is None else number_text(end, found, rounding)
        for end, rounding in ((found.lower, ROUND_FLOOR), (found.upper, ROUND_CEILING))
    )
    if lower is None and upper is None:
        return "undetermined" if found.undetermined_by else "none proved"
    return f"at most {upper}" if lower is None else f"at least {lower}" if upper is None else f"{lower} to {upper}"


def found_text(found: "Range") -> str:
    """Write the most extreme values that were found, to the digits of the proved range."""
    return f"{number_text(found.found_lower, found)} to {number_text(found.found_upper, found)}"


def number_text(value: float, like: "Range", rounding: str = ROUND_HALF_EVEN) -> str:
    """Write a number with as many decimals as the width of a range calls for."""
    size = max(abs(value), abs(like.found_lower), abs(like.found_upper))
    width = max(like.found_upper - like.found_lower, size * 10.0 ** (WIDTH_DIGITS - MOST_DIGITS))
    if not 0 < width < math.inf:
        return f"{value:g}"
    place = math.floor(math.log10(width)) + 1 - WIDTH_DIGITS
    short = Decimal(value).quantize(Decimal(1).scaleb(place), rounding, Context(prec=2 * MOST_DIGITS))
    if 1e-5 < size < 1e12:
        return format(short or abs(short), ",f")
    return format(short, "e") if short else "0"


def estimate_text(entry: "CoefficientSensitivity") -> str:
    """Write a coefficient's estimate to the digits of its narrowest range."""
    if entry.estimate is None:
        return "not estimable"
    return number_text(entry.estimate, next(iter(entry.ranges.values())))


def labels_text(sensitivity: "Sensitivity", labels: tuple[str, ...]) -> str:
    """Name the first few of some batches, and count the rest."""
    rest = f" and {len(labels) - MOST_LABELS:,} more" * (len(labels) > MOST_LABELS)
    noun = f"row{'s' * (len(labels) > 1)} " * (sensitivity.unit == "row")
    separator = "; " if any("," in label for label in labels[:MOST_LABELS]) else ", "
    return noun + separator.join(labels[:MOST_LABELS]) + rest


def count_text(flip: "Flip") -> str:
    """Give the proved least count, and the size of a set that was found."""
    if flip.found == flip.at_least:
        return f"exactly {flip.found:,}"
    return f"at least {flip.at_least:,}" + ("" if flip.found is None else f", found {flip.found:,}")


def p_text(p_value: float | None, level: float | None) -> str:
    """Write a p-value with two digits, or with as many as show which side of the level it is on.

    >>> p_text(0.0312, 0.05), p_text(0.04996, 0.05), p_text(3e-9, 0.05)
    ('0.031', '0.04996', '3.0e-09')
    """
    if p_value is None or level is None:
        return "none"
    if p_value < 1e-300:
        return "below 1e-300"
    texts = (f"{p_value:#.{digits}g}" for digits in range(2, 18))
    return next((text for text in texts if (float(text) - level) * (p_value - level) > 0), repr(p_value))


def error_text(error: float | None) -> str:
    """Write a standard error to three digits."""
    return "none" if error is None else f"{error:,.0f}" if 100 <= error < 1e12 else f"{error:#.3g}".rstrip(".")


def quoted_count(sensitivity: "Sensitivity") -> int:
    """Return the count of removed batches to quote: of those with the most proved ranges, the nearest to 10%, or 0."""
    entries = sensitivity.coefficients.values()

    def rank(count: int) -> tuple[int, float]:
        proved = sum(_is_proved(entry.ranges.get(count)) for entry in entries)
        return -proved, abs(count - QUOTED_SHARE * sensitivity.batches)

    return min(sorted({count for entry in entries for count in entry.ranges}), key=rank, default=0)


def _is_proved(found: "Range | None") -> bool:
    return found is not None and found.lower is not None and found.upper is not None


def sentence_for(sensitivity: "Sensitivity", name: str) -> str:
    """Say what a coefficient is, and how many batches must go to change its significance and its sign."""
    entry, level = sensitivity[name], sensitivity.level
    if entry.estimate is None:
        return f"The coefficient of {name} cannot be estimated."
    start, parts = f"The coefficient of {name} is {estimate_text(entry)}", []
    if (change := entry.significance) is not None and level is not None:
        p_value = p_text(entry.p_value, level)
        relation = "is" if p_value.startswith("below") else "="
        start += f" ({sensitivity.errors} standard error {error_text(entry.standard_error)}, p {relation} {p_value})"
        effect = f"makes it {'insignificant' if change.significant else 'significant'} at the {100 * level:g}% level"
        after = "" if change.p_value is None else f", with p = {p_text(change.p_value, level)}"
        parts.append(_removal_sentence(sensitivity, change, effect, after.replace("= below", "below")))
    if entry.estimate:
        parts.append(_removal_sentence(sensitivity, entry.flip, "changes its sign", ""))
    proved = [k for k, each in entry.ranges.items() if _is_proved(each)]
    if k := min(proved, key=lambda k: abs(k - QUOTED_SHARE * sensitivity.batches), default=0):
        some = f"{k:,} or fewer" if k > 1 else "one"
        between = range_text(entry.ranges[k]).replace(" to ", " and ")
        whole = sensitivity.counted(sensitivity.batches)
        parts.append(f"Whichever {some} of the {whole} {'are' if k > 1 else 'is'} removed, it stays between {between}.")
    if sensitivity.kept:
        parts.append(f"All of this keeps {_named(sensitivity, sensitivity.kept)} in the sample.")
    return " ".join([f"{start}.", *parts])


def _removal_sentence(sensitivity: "Sensitivity", flip: "Flip", effect: str, after: str) -> str:
    fewer = "no fewer can" if flip.at_least == flip.found else f"it takes at least {flip.at_least:,}"
    proved = f", and proved that {fewer}" if flip.at_least > 1 else ""
    if flip.batches is None:
        return (
            f"We found no set of {'rows' if sensitivity.unit == 'row' else 'batches'} whose removal {effect}{proved}."
        )
    named = f" ({_named(sensitivity, flip.batches)})" if len(flip.batches) <= MOST_LABELS else ""
    return f"We found {sensitivity.counted(len(flip.batches))}{named} whose removal {effect}{after}{proved}."


def _named(sensitivity: "Sensitivity", labels: tuple[str, ...]) -> str:
    """Name batches in a sentence. A bare number could be taken for a count, so it follows the name of its column."""
    is_bare = sensitivity.column is not None and labels[0].isdigit()
    return (f"{sensitivity.column} " if is_bare else "") + labels_text(sensitivity, labels)


def _span(flip: "Flip | None") -> str:
    """Write a count in few words, from the proved least to the size of the set that was found."""
    if flip is None:
        return "no test"
    if flip.found is None:
        return f"{flip.at_least:,} or more"
    return f"{flip.found:,}" if flip.found == flip.at_least else f"{flip.at_least:,} to {flip.found:,}"


def table_cells(sensitivity: "Sensitivity") -> tuple[list[list[str]], str]:
    """Return the rows of the table for a paper, with its header first, and the note that goes under it."""
    k, level = quoted_count(sensitivity), sensitivity.level
    header = ["Coefficient", "Estimate", "Std. error", "p", "To change significance", "To change sign"]
    rows = [[*header, f"Range, {k:,} removed"]]
    for name, entry in sensitivity.coefficients.items():
        test = [error_text(entry.standard_error), p_text(entry.p_value, level), _span(entry.significance)]
        rest = [*test, _span(entry.flip), range_text(entry.ranges[k])] if k in entry.ranges else [""] * 5
        rows.append([name, estimate_text(entry), *rest])
    kept = f", keeping {labels_text(sensitivity, sensitivity.kept)}" if sensitivity.kept else ""
    note = (
        f"The counts are of removals from {sensitivity.counted(sensitivity.batches)}{kept}. Each goes from the number "
        "that is proved necessary to the size of a set that was found to do it. The ranges are proved."
    )
    if sensitivity.errors is not None and level is not None:
        note += f" Tests are two-sided at the {100 * level:g}% level, with {ERROR_NAMES[sensitivity.errors]}."
    return rows, note


def table_text(sensitivity: "Sensitivity", style: str) -> str:
    """Write the table for a paper, in the `style` "latex" or "markdown". The LaTeX needs no package."""
    rows, note = table_cells(sensitivity)
    if style == "markdown":
        lines = [f"| {' | '.join(map(_markdown, row))} |" for row in rows]
        return "\n".join([lines[0], "|:--|" + "--:|" * (len(rows[0]) - 1), *lines[1:], "", _markdown(note)])
    if style != "latex":
        raise InputError(f"There is no style of table {style!r}. Choose latex or markdown.")
    from sosproofs.exports.latex.layout import escaped

    def text(words: str) -> str:
        """Keep the signs that are common in names in the font of the text."""
        signs = {"%": r"\%", "-": "{-}", "_": r"\_", "[": "{[}", "]": "{]}"}
        return "".join(signs.get(letter) or escaped(letter) for letter in words)

    def figure(words: str) -> str:
        return re.sub(r"(?<!e)-", "$-$", words)

    stacked = [
        r"\shortstack[r]{" + r"\strut\\".join(re.split(r"(?<=change) |(?<=,) |(?<=Std\.) ", each)) + r"\strut}"
        for each in rows[0]
    ]
    body = [" & ".join([text(row[0]), *map(figure, row[1:])]) + r" \\" for row in rows[1:]]
    opening = [r"\begin{table}", r"\centering\footnotesize\setlength{\tabcolsep}{3pt}"]
    # The box centres a table that is wider than the text.
    opening.append(r"\makebox[\linewidth]{\begin{tabular}{lrrrrrr}")
    tabular = [r"\hline", " & ".join(stacked) + r" \\", r"\hline", *body, r"\hline", r"\end{tabular}}"]
    return "\n".join([*opening, *tabular, rf"\caption{{{text(note)}}}", r"\end{table}"])


def _markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|~$&#!@])", r"\\\1", " ".join(text.split()))
