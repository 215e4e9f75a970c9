"""Lay out a run's coefficients for a terminal: the answer as a regression table, and a list side by side."""

from collections.abc import Sequence
from dataclasses import replace

from rich.table import Table

from algorithm.audit import counted
from algorithm.estimates import Estimate
from algorithm.runs import Run
from sosproofs_cli.report.answer_table import Column, answer_columns, columns_apart, fit_column
from sosproofs_cli.report.coefficients import coefficient, main_columns, shown_coefficients
from sosproofs_cli.report.columns import fitted_tables
from sosproofs_cli.report.prose import safe_text
from sosproofs_cli.report.removal import removal_summary

# Another fit to show beside the list: its title, and its coefficients in the order of the design.
Reference = tuple[str, Sequence[float]]

# A terminal stops at this many fits. The run's folder and --json hold the rest.
MOST_CANDIDATES = 12
# Longer names of features lose their middle. The end stays, since it tells the levels of a category apart.
NAME_WIDTH = 32


class CoefficientTables:
    """The tables of one run, with its first `most` coefficients and the intercept, for a terminal of some width."""

    def __init__(self, run: Run, width: int, most: int, references: Sequence[Reference] = ()) -> None:
        main, self.run, self.width = main_columns(run), run, width
        self.shown = main if len(main) <= most + 1 else [*main[:most], main[-1]]
        self.names = _shortened([run.dataset.recipe.names[j] for j in self.shown])
        self.references = [
            Column(safe_text(title).plain.replace(" ", "\n"), [coefficient(value) for value in values])
            for title, values in references
        ]

    def answer(self) -> list[Table]:
        """Return the answer's table. The interval says what the standard error does, so that goes if room is short."""
        columns = [*answer_columns(self.run), *self.references]
        tables = self._tables("", columns)
        return tables if len(tables) == 1 else self._tables("", [own for own in columns if own.kind != "error"])

    def side_by_side(self, with_errors: bool) -> list[Table]:
        """Return the coefficients of the candidates and the alternatives, and then of least squares on all rows."""
        fits = {f"#{number}": fit for number, fit in enumerate(self.run.estimates[:MOST_CANDIDATES], start=1)}
        fits |= {"least squares\non all rows": self.run.least_squares} if self.run.least_squares else {}
        columns = [_with_errors(title, fit) if with_errors else fit_column(title, fit) for title, fit in fits.items()]
        return self._tables(
            "fit" if self.run.fits[len(self.run.candidates) :] else "candidate", [*columns, *self.references]
        )

    def regions(self) -> list[Table]:
        """Return the proved ranges of the clean fit, unless they stand beside the answer."""
        return self._tables("the clean fit\nis proved in", columns_apart(self.run)[:MOST_CANDIDATES])

    def removals(self) -> list[Table]:
        """Return how far each candidate's coefficients can move when batches are removed."""
        names, several, columns = self.run.dataset.recipe.names, len(self.run.candidates) > 1, []
        for place in range(min(len(self.run.candidates), MOST_CANDIDATES)):
            if summary := removal_summary(self.run, place):
                title = f"#{place + 1}\n" * several + f"any {counted(summary.count, 'batch')}"
                columns.append(Column(title, [summary.ranges.get(name, "") for name in names]))
                if not several:
                    flips = [summary.flips.get(name, "") for name in names]
                    columns.append(Column("batches to remove\nto change the sign", flips))
        return self._tables("proved range\nafter removing", columns)

    def omissions(self) -> list[str]:
        """Say how much of the run the tables leave out."""
        fits = "fits" if len(self.run.fits) > len(self.run.candidates) else "candidates"
        counts = (
            (MOST_CANDIDATES, len(self.run.fits), fits),
            (MOST_CANDIDATES, len(columns_apart(self.run)), "regions"),
            (len(self.shown), len(self.run.dataset.recipe.names), "coefficients"),
        )
        parts = [f"{count} of {total} {noun}" for count, total, noun in counts if count < total]
        return [f"Shown: {' and '.join(parts)}. --out or --json gives all."] if parts else []

    def _tables(self, corner: str, columns: Sequence[Column]) -> list[Table]:
        totals = ["typical error", "R squared"] if any(column.totals[0] for column in columns) else []
        texts = [[own.title, *(own.cells[j] for j in self.shown), *own.totals[: len(totals)]] for own in columns]
        breaks = [len(self.shown) - 1] if totals else []
        return fitted_tables([corner, *self.names, *totals], texts, self.width, breaks) if columns else []


def _with_errors(title: str, fit: Estimate) -> Column:
    cells = [f"{cell.value}\n({cell.error})" if cell.error else cell.value for cell in shown_coefficients(fit)]
    return replace(fit_column(title, fit), cells=cells)


def _shortened(names: Sequence[str]) -> list[str]:
    """Cut the middle out of long names, unless that makes two alike."""
    texts, half = [safe_text(name).plain for name in names], (NAME_WIDTH - 3) // 2
    short = [text if len(text) <= NAME_WIDTH else f"{text[:half]}...{text[-half:]}" for text in texts]
    return [brief if short.count(brief) == 1 else text for brief, text in zip(short, texts, strict=True)]
