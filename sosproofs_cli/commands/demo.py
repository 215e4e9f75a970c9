"""`sosproofs demo`: the main job on a table that comes with the package."""

from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated

import typer

from sosproofs_cli.option_groups import grouped
from sosproofs_cli.options import Force, Reading
from sosproofs_cli.output import Output, Status, printable
from sosproofs_cli.regression.options import Details, Regression
from sosproofs_cli.regression.steps import keep_run

if TYPE_CHECKING:
    from rich.console import Console

    from algorithm.clean_fit import CleanFit
    from algorithm.runs import Run
    from certificates import Dataset
    from certificates.data import Floats

DATA_FOLDER = Path(__file__).parent.parent / "demo_data"
TABLE = DATA_FOLDER / "flights-tampered.csv"
UNTOUCHED = DATA_FOLDER / "flights-tampered.clean.txt"
# One aircraft in five was left untouched.
ALPHA = 0.2
# After the fit, this many of the untouched aircraft are trusted, to show how a user chooses from the list.
TRUSTED_AIRCRAFT = 10
# The ranges of the clean fit are shown on the untouched aircraft and so many of the others, at this alpha.
FEW_OTHERS, MAJORITY_ALPHA = 100, 0.75

INTRODUCTION = (
    "We predict the arrival delay of real flights out of New York in 2013 (nycflights13), up to 8 for each of 2,000 "
    "aircraft. Four aircraft in five were made to misreport: delays in seconds, distances in km, delays shuffled, an "
    "offset and slope of their own, or the sign flipped. The method is told only that a fifth are honest.\n"
)


@dataclass(frozen=True)
class _Comparison:
    """A run beside what the method was not told: which aircraft were left untouched.

    Attributes
    ----------
    plain, honest : least squares on all the flights, and on those of the untouched aircraft.
    gaps, plain_gap : how far each listed fit's predictions, and those of `plain`, are from those of `honest`.
    preferred : the place of the fit that a few untouched aircraft choose.
    """

    plain: "Floats"
    honest: "Floats"
    gaps: list[float]
    plain_gap: float
    preferred: int

    def sentences(self, run: "Run") -> list[str]:
        """Say how near the list comes to the truth."""
        nearest = self.gaps.index(min(self.gaps))
        return [
            f"Beside the fit on the untouched aircraft, the predictions of {run.name_of(nearest)} are off by "
            f"{self.gaps[nearest]:.1f} minutes (root mean square).",
            f"Those of plain least squares are off by {self.plain_gap:.1f}.",
            f"A user who could vouch for {TRUSTED_AIRCRAFT} of the aircraft would be led to "
            f"{run.name_of(self.preferred)}.",
        ]


def register(app: typer.Typer) -> None:
    app.command()(demo)


@grouped
def demo(
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Keep the run's files in this folder.")] = None,
    force: Force = False,
    details: Details = False,
    *,
    output: Output,
) -> None:
    """Fit, audit and verify on real flights that were tampered with."""
    from algorithm.decoding import Settings
    from algorithm.runs import analyse, check_folder
    from certificates import Dataset
    from certificates.runs import verify_run
    from sosproofs_cli.report.clean_fit import print_ranges
    from sosproofs_cli.report.prose import print_prose, safe_text
    from sosproofs_cli.report.terminal import print_run
    from sosproofs_cli.tables import open_table

    if out is not None:
        check_folder(out, force)
    table = open_table(TABLE)
    flights = Dataset.from_table(table, Regression("arr_delay", ["tailnum"]).recipe(table))
    run = analyse(flights, Settings(ALPHA), progress=output.progress)
    output.progress("Verifying the certificates from their files")
    with TemporaryDirectory() as scratch:
        folder = out or Path(scratch) / "run"
        pointers = keep_run(run, folder, TABLE, Reading(), force)
        verification = verify_run(folder, table)
    untouched = UNTOUCHED.read_text().split()
    compared = _compare(run, flights.within(untouched))
    output.progress("Proving ranges on a part of the table in which most aircraft are honest")
    ranges = _with_a_majority(flights, untouched)
    references = {"least squares": compared.plain.tolist(), "untouched aircraft": compared.honest.tolist()}

    def draw(console: "Console") -> None:
        console.print(INTRODUCTION)
        print_run(run, console, [("untouched aircraft", references["untouched aircraft"])], details=details)
        print_prose(
            console, safe_text(""), safe_text("Was it right?", "bold"), *map(safe_text, compared.sentences(run))
        )
        console.print(
            f"Verified: the exact checker accepted all {len(run.certificates())} certificates."
            if verification
            else f"NOT verified: {verification.reason}"
        )
        scene = f"Take the {len(untouched)} untouched aircraft and {FEW_OTHERS} others, without saying which are which."
        print_prose(console, safe_text(""), safe_text("What if most are honest?", "bold"), safe_text(scene))
        print_ranges(ranges, console, dict(zip(flights.recipe.names, references["untouched aircraft"], strict=True)))
        closing = pointers if out else ["For a report with plots, run: sosproofs demo --out flights-run"]
        console.print(printable("\n".join(closing)), soft_wrap=True)

    extras = {
        "references": {title: dict(zip(flights.recipe.names, fit, strict=True)) for title, fit in references.items()},
        "gaps": compared.gaps,
        "least_squares_gap": compared.plain_gap,
        "clean_fit_with_a_majority": ranges.to_json({}),
        "verified": verification.valid,
    }
    output.finish(run.to_json() | extras, draw, Status.SUCCESS if verification else Status.FAILURE)


def _with_a_majority(flights: "Dataset", untouched: list[str]) -> "CleanFit":
    from algorithm.batches import Batches
    from algorithm.clean_fit import check_clean_fit
    from algorithm.decoding import Settings, decode

    others = sorted(set(flights.labels) - set(untouched))
    part, settings = flights.within(untouched + others[:FEW_OTHERS]), Settings(MAJORITY_ALPHA)
    return check_clean_fit(part, settings, decode(Batches.from_dataset(part), settings))


def _compare(run: "Run", untouched: "Dataset") -> _Comparison:
    import numpy as np

    from algorithm.batches import Batches
    from algorithm.decoding import selection_probabilities

    plain, honest = (np.linalg.lstsq(rows.x, np.asarray(rows.y))[0].astype(float) for rows in (run.dataset, untouched))

    def gap(coefficients: "Floats") -> float:
        return float(np.sqrt(np.mean((untouched.x @ (coefficients - honest)) ** 2)))

    trusted = Batches.from_dataset(untouched.within(untouched.labels[:TRUSTED_AIRCRAFT]))
    preferred = int(selection_probabilities(trusted, run.fits).argmax())
    return _Comparison(plain, honest, [gap(fit.coefficients) for fit in run.fits], gap(plain), preferred)
