"""Show a sensitivity analysis in words and in a terminal: each proved range beside the worst removal found."""

from rich.console import Console
from rich.text import Text

from sosproofs.sensitivity import (
    CoefficientSensitivity,
    Sensitivity,
    estimate_text,
    found_text,
    labels_text,
    number_text,
    range_text,
)
from sosproofs_cli.report.columns import fitted_tables
from sosproofs_cli.report.prose import print_labelled, print_prose, safe_text

__all__ = ["estimate_text", "found_text", "labels_text", "number_text", "print_sensitivity", "range_text", "remarks"]


def remarks(sensitivity: Sensitivity, entry: CoefficientSensitivity) -> list[str]:
    """Say what changes a coefficient's sign, what leaves it undetermined, and which batches matter most."""
    flip, lines = entry.flip, []
    if flip.batches is not None:
        exact = "No fewer can." if flip.at_least == flip.found else f"It takes at least {flip.at_least:,}."
        lines.append(
            f"Removing {sensitivity.counted(len(flip.batches))} changes the sign "
            f"({labels_text(sensitivity, flip.batches)}). {exact * (len(flip.batches) > 1)}".strip()
        )
    elif entry.estimate:
        least = f" It would take at least {flip.at_least:,}." * (flip.at_least > 1)
        lines.append(f"No removal was found that changes the sign.{least}")
    return lines + _asides(sensitivity, entry)


def _asides(sensitivity: Sensitivity, entry: CoefficientSensitivity) -> list[str]:
    lines = []
    if lost := next((each.undetermined_by for each in entry.ranges.values() if each.undetermined_by), None):
        lines.append(f"Without {labels_text(sensitivity, lost)}, the rest cannot estimate it.")
    if entry.influential:
        lines.append(f"Most influential alone: {labels_text(sensitivity, entry.influential)}.")
    return lines


def print_sensitivity(sensitivity: Sensitivity, console: Console, with_statement: bool = False) -> None:
    """Print a table and a sentence for each coefficient, then any notes, and if asked the kernel's statement."""
    whole = sensitivity.counted(sensitivity.batches)
    print_prose(console, Text(f"How far each coefficient can move when some of the {whole} are removed"))
    for name, entry in sensitivity.coefficients.items():
        print_prose(console, Text(), safe_text(f"{name} = {estimate_text(entry)}", "bold"))
        ranges, counts = entry.ranges.values(), ["removed", *map("{:,}".format, entry.ranges)]
        columns = [["proved range", *map(range_text, ranges)], ["worst found", *map(found_text, ranges)]]
        if ranges:
            console.print(*fitted_tables(counts, columns, console.width, breaks=()), sep="\n")
            print_prose(console, *map(safe_text, [sensitivity.sentence(name), *_asides(sensitivity, entry)]))
    statement = sensitivity.statement.splitlines() if with_statement else []
    lines = [("" if place else "proved", safe_text(line)) for place, line in enumerate(statement)]
    if lines := lines + [("note", safe_text(note)) for note in sensitivity.notes]:
        console.print()
        print_labelled(console, lines)
