"""Write the trusted rows' own fit as columns of a table, beside the fit that they test."""

import math

from algorithm.audit import number
from algorithm.decoding import Candidate
from algorithm.runs import TrustedCheck
from certificates import Recipe
from sosproofs_cli.output import printable
from sosproofs_cli.report.coefficients import coefficient, shown_coefficients


def beside_trusted(check: TrustedCheck, name: str, tested: Candidate, recipe: Recipe) -> list[list[str]]:
    """Return the names of the coefficients and then the columns of figures, each under its title."""
    shown = [j for j, term in enumerate(recipe.names) if term not in recipe.effect_names]
    cells, biases = shown_coefficients(check.estimate), check.undetectable
    return [
        ["", *(printable(recipe.names[j]) for j in shown)],
        [name, *(coefficient(math.nan if j in tested.aliased else tested.coefficients[j]) for j in shown)],
        ["trusted\nrows alone", *(cells[j].value for j in shown)],
        ["their 95%\ninterval", *(cells[j].interval for j in shown)],
        ["bias that they\ncould miss", *(number(biases[j]) if math.isfinite(biases[j]) else "" for j in shown)],
    ]
