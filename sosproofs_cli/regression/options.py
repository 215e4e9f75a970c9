"""The options of a regression and of its audit."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sosproofs_cli.option_groups import OptionGroup, option
from sosproofs_cli.options import DropMissing, Force, column_list

if TYPE_CHECKING:
    from algorithm.audit import Thresholds
    from algorithm.completeness import CompletenessOptions
    from algorithm.recipes import NamedTable
    from certificates import Recipe

Alpha = Annotated[
    float | None,
    option(
        "SHARE",
        "At least this share of the batches is clean, such as 0.2. The default is the largest share that the data "
        "support, which misses a clean minority.",
    ),
]
RunArgument = Annotated[Path, typer.Argument(metavar="RUN", help="The folder that sosproofs fit --out wrote.")]
Details = Annotated[bool, typer.Option("--details", help="Print every table and note, and not only one screen.")]
MomentOrder = Annotated[int, typer.Option("--k", metavar="K", help="Work with moments of degree 2k.")]
Seed = Annotated[int, typer.Option(metavar="N", help="The same seed gives the same result.")]


@dataclass(frozen=True)
class Regression(OptionGroup):
    """The part that each column plays in a regression."""

    target: Annotated[str | None, option("COLUMN", "The column to predict. Give this or --formula.")] = None
    batch: Annotated[
        list[str] | None, option("COLUMN", "The column that says which source each row came from. Repeat it to nest.")
    ] = None
    formula: Annotated[str | None, option("'Y ~ X'", "The model as in R, such as 'log(y) ~ x*z + C(year)'.")] = None
    features: Annotated[list[str] | None, option("A,B", "The columns to predict from. The default is all others.")] = (
        None
    )
    fixed_effects: Annotated[
        list[str] | None, option("A,B", "Give each value of these columns a constant of its own.")
    ] = None
    weights: Annotated[str | None, option("COLUMN", "Weigh each row by this column, as lm does.")] = None
    ignore: Annotated[list[str] | None, option("A,B", "Columns to leave out of the features.")] = None
    categorical: Annotated[list[str] | None, option("A,B", "Read these columns as categories, whatever they hold.")] = (
        None
    )
    intercept: Annotated[bool, typer.Option("--intercept/--no-intercept", help="Fit a constant term.")] = True
    drop_missing: DropMissing = False

    def require_target(self) -> None:
        """Refuse options that do not say what to predict, before any table is read."""
        if self.target is None and self.formula is None:
            raise typer.BadParameter("name the column to predict, or give a --formula.", param_hint="--target")

    def recipe(self, table: "NamedTable", audited: bool = True) -> "Recipe":
        """Return the recipe that these options describe."""
        from algorithm.recipes import infer_recipe

        self.require_target()
        if self.batch and not _names(self.batch, table):
            raise typer.BadParameter("give the name of a column.", param_hint="--batch")
        return infer_recipe(
            table,
            self.target,
            _names(self.batch, table),
            None if self.features is None else _names(self.features, table),
            intercept=self.intercept,
            drop_missing=self.drop_missing,
            categorical=_names(self.categorical, table),
            ignore=_names(self.ignore, table),
            formula=self.formula,
            fixed_effects=_names(self.fixed_effects, table),
            weights=self.weights,
            audited=audited,
        )


def _names(given: list[str] | None, table: "NamedTable") -> list[str]:
    """Return the columns of an option that may be repeated, and may list several each time."""
    return [name for text in given or () for name in column_list(text, table) or ()]


@dataclass(frozen=True)
class Proving(OptionGroup):
    """Which proofs a fit attempts beyond its audit, and how hard."""

    clean_fit: Annotated[
        bool, typer.Option("--clean-fit/--no-clean-fit", help="Prove where the clean batches' fit lies.")
    ] = True
    completeness: Annotated[
        bool, typer.Option("--completeness/--no-completeness", help="Bound what the unexplained batches hide.")
    ] = True
    completeness_noise: Annotated[
        float | None, option("X", "Prove that for populations with at most this noise, in the target's units.")
    ] = None
    completeness_effort: Annotated[float, typer.Option(metavar="F", help="Allow F times the usual work for it.")] = 1.0
    completeness_degree: Annotated[int | None, option("D", "Try sums of squares up to degree 4, 8 or 12.")] = None

    def completeness_options(self) -> "CompletenessOptions | bool":
        """Return the options of the proof of completeness, or False if it is switched off."""
        from algorithm.completeness import CompletenessOptions

        options = CompletenessOptions(self.completeness_noise, self.completeness_effort, self.completeness_degree)
        return options if self.completeness else False


@dataclass(frozen=True)
class Auditing(OptionGroup):
    """How hard to judge a run, and where to keep it."""

    strict: Annotated[
        bool,
        typer.Option(
            "--strict",
            help="Exit 1 if a precondition, or alpha with sigma, is refuted. Exit 3 if a precondition is undecided, if "
            "no population reaches alpha, or if the trusted rows reject the fit.",
        ),
    ] = False
    threshold: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="Set a finding's threshold, such as hypercontractivity=9. Repeatable."),
    ] = None
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the result, the certificates and report.html here.")
    ] = None
    force: Force = False

    def thresholds(self) -> "Thresholds":
        """Return the limits that --threshold sets."""
        from algorithm.audit import Thresholds

        given = {}
        for text in self.threshold or ():
            name, _, value = text.partition("=")
            try:
                given[name.strip().replace("-", "_")] = float(value)
            except ValueError:
                message = f"give a name and a number, such as hypercontractivity=9, not {text!r}."
                raise typer.BadParameter(message, param_hint="--threshold") from None
        return Thresholds.of(given)

    def check_destination(self) -> None:
        """Refuse an --out folder before the work, and not after it."""
        from algorithm.runs import check_folder

        if self.out is not None:
            check_folder(self.out, self.force)
