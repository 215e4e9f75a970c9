"""`sosproofs prove` and `sosproofs bound`: inequalities between real numbers."""

import re
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperCommand

from sosproofs_cli.option_groups import OptionGroup, grouped
from sosproofs_cli.options import Force, OutFile, TimeLimit, check_destination
from sosproofs_cli.output import VERDICT_STATUS, Output

if TYPE_CHECKING:
    from sosproofs import Decision, LowerBound


def register(app: typer.Typer) -> None:
    app.command(cls=FormulaCommand)(prove)
    app.command(cls=FormulaCommand)(bound)


class FormulaCommand(TyperCommand):
    """A formula may start with a minus sign. A space before it keeps it from being read as short options."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Shield the formulas, and parse as usual."""
        shielded = [
            f" {word}" if re.match("-(?!-|[qh]$)", word) and before != "--out" else word
            for before, word in pairwise(["", *args])
        ]
        return super().parse_args(ctx, shielded)


@dataclass(frozen=True)
class SearchOptions(OptionGroup):
    """The hypotheses, and the limits on the search."""

    given: Annotated[
        list[str] | None, typer.Option(metavar="RELATION", help="Such as 'a, b > 0'. Repeat it for more.")
    ] = None
    max_degree: Annotated[int | None, typer.Option(metavar="N", help="The highest degree of a term in the proof.")] = (
        None
    )
    time_limit: TimeLimit = None
    multipliers: Annotated[
        bool, typer.Option("--multipliers/--no-multipliers", help="Allow the claim to be multiplied by squares.")
    ] = True
    solver: Annotated[str | None, typer.Option(metavar="NAME", help="clarabel, scs or mosek.")] = None

    @property
    def keywords(self) -> dict[str, Any]:
        """The options that were set, for the library."""
        return {name: value for name, value in vars(self).items() if value is not None}


@grouped
def prove(
    claim: Annotated[str, typer.Argument(metavar="CLAIM", help="A comparison, such as 'sum_cyc(a/(b + c)) >= 3/2'.")],
    out: OutFile = None,
    force: Force = False,
    *,
    search: SearchOptions,
    output: Output,
) -> None:
    """Prove or refute an inequality.

    It may hold fractions, roots, abs, min, max, cyclic sums and 'or', as text or LaTeX, and is about the points where
    all of it is defined. A proof and a counterexample are both checked exactly. The search stops after
    a minute unless --time-limit says otherwise. Exits 0 proved, 1 refuted, 3 undecided.
    """
    import sosproofs
    from sosproofs.programs import is_matrix_claim, prove_matrix_claim
    from sosproofs_cli.commands.solve import finish_solution

    check_destination(out, force)
    if is_matrix_claim(claim):
        finish_solution(prove_matrix_claim(claim, progress=output.progress, **search.keywords), out, force, output)
        return
    found = sosproofs.prove(claim, progress=output.progress, **search.keywords)
    _finish(found, {"counterexample": _texts(found.counterexample)}, out, force, output)


@grouped
def bound(
    polynomial: Annotated[str, typer.Argument(metavar="EXPRESSION", help="Such as 'x^4 - 3x' or 'x + 1/sqrt(x)'.")],
    tolerance: Annotated[float, typer.Option(metavar="GAP", help="Stop when a point is this near the bound.")] = 1e-6,
    out: OutFile = None,
    force: Force = False,
    *,
    search: SearchOptions,
    output: Output,
) -> None:
    """Prove a lower bound on an expression, and find a point near it.

    The bound and the point are exact rationals. For an upper bound, negate the expression.
    Exits 0 if there is a bound, and 3 if there is none at this degree.
    """
    import sosproofs

    check_destination(out, force)
    found = sosproofs.lower_bound(polynomial, tolerance=tolerance, progress=output.progress, **search.keywords)
    numbers = {name: getattr(found, name) for name in ("bound", "value", "gap")}
    facts = {name: None if number is None else str(number) for name, number in numbers.items()}
    _finish(found, {**facts, "point": _texts(found.point)}, out, force, output)


def _texts(point: dict[str, Fraction] | None) -> dict[str, str] | None:
    return None if point is None else {name: str(value) for name, value in point.items()}


def _finish(
    found: "Decision | LowerBound", facts: dict[str, Any], out: Path | None, force: bool, output: Output
) -> None:
    from certificates import save

    text, certificate, written = str(found), found.certificate, None
    if out is not None and certificate is not None:
        save(certificate, out, overwrite=force)
        written = str(out)
    if out is not None:
        text += f"\nWritten to {out}." if written else f"\nThere is no certificate, so {out} was not written."
    statement = found.statement or None
    document = {"verdict": found.verdict, **facts, "degree": found.degree, "statement": statement, "note": found.note}
    output.finish({**document, "certificate": written}, text, VERDICT_STATUS[found.verdict])
