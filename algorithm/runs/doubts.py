"""What could make a run's answer wrong, the gravest first. Each doubt says what it does, and what would settle it."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from algorithm.audit import counted, listed, number
from algorithm.decoding import Doubt
from algorithm.estimates import Estimate
from algorithm.runs.trusted import TrustedCheck
from certificates import Recipe
from certificates.data import Floats

if TYPE_CHECKING:
    from algorithm.runs.run import Run

# A sentence gives the undetectable bias of this many coefficients. result.json has them all.
NAMED_BIASES = 4
# What each of the decoder's doubts calls the fit that it sets against the listed one.
RIVALS = {
    "not_one_population": "Their regression",
    "alpha_not_met": "A fit on so many batches",
    "alternative": "It",
    "proposers_disagree": "The commonest of those",
}


def doubts_of(run: "Run") -> tuple[Doubt, ...]:
    """Gather the doubts of the trusted rows, of the proofs and of the decoder."""
    if run.decoding is None:
        return ()
    found, chosen = [], run.estimates[run.chosen]
    if run.clean_fit is not None and (refutation := run.clean_fit.doubt) is not None:
        found.append(refutation)
    if (check := run.trusted_check) is not None and check.rejected:
        outcome = (
            "Their own fit takes its place, and is less precise."
            if check.replaces
            else "They cannot estimate every coefficient, so they cannot take its place."
        )
        message = rejection(check, run.name_of(run.chosen), run.fits[run.chosen].coefficients)
        found.append(Doubt("trusted_reject", f"{message} {outcome} More trusted batches would settle it."))
    for doubt in run.decoding.doubts:
        subject = RIVALS.get(doubt.name, "Another fit")
        effect = "" if doubt.rival is None else _effect(run, run.estimates[doubt.place], doubt.rival, subject)
        # The decoder's last sentence says what would settle the doubt, and stays last.
        seen, stop, remedy = doubt.message.rpartition(". ")
        sentences = [seen + stop.strip(), effect, remedy] if seen else [doubt.message, effect]
        found.append(replace(doubt, message=" ".join(filter(None, sentences))))
    if (proof := run.completeness) is not None and proof.population is not None:
        rival = np.array(list(proof.to_json()["population"]["coefficients"].values()))
        effect = _effect(run, chosen, rival, "That regression")
        message = (
            f"The list misses a population: another regression fits {counted(proof.found, 'batch')} within "
            f"{number(proof.noise)}, and no candidate does. {effect} Name a few batches that you trust with "
            "--trusted, to learn which is the clean one."
        )
        found.append(Doubt("missed_population", message))
    return tuple(found)


def rejection(check: TrustedCheck, name: str, coefficients: Floats) -> str:
    """Say that trusted rows reject the fit of this name, and where the two differ most."""
    own, column = check.estimate, int(np.nanargmax(np.abs(check.differences)))
    low, high = own.intervals()[column]
    return (
        f"The trusted rows reject {name} ({p_text(check.p_value or 0)}). It has {own.names[column]!r} at "
        f"{number(coefficients[column])}, and they have {number(own.coefficients[column])} ({number(low)} to "
        f"{number(high)})."
    )


def trusted_sentence(check: TrustedCheck, name: str, recipe: Recipe) -> str:
    """Say that trusted rows do not reject the fit of this name, and how large a bias they could have missed."""
    rows = counted(check.estimate.rows, "trusted row")
    if check.p_value is None:
        return f"The {rows} cannot test {name}, since it rests on no others or they estimate nothing."
    biases = check.estimate.by_name(check.undetectable)
    main = [term for term in recipe.names if term not in recipe.effect_names]
    sizes = [f"{number(biases[term])} in {term!r}" for term in main if biases[term] is not None]
    shown = f"{', '.join(sizes[:NAMED_BIASES])}{', and so on' if sizes[NAMED_BIASES:] else ''}"
    missed = f" They could well miss a bias of up to {shown}." if sizes else ""
    blind = [term for term in main if biases[term] is None]
    missed += f" They say nothing of {listed(blind)}." if blind else ""
    return f"The test on the {rows} does not reject {name} ({p_text(check.p_value)}).{missed}"


def p_text(p_value: float) -> str:
    """Write a p-value. It errs on the high side, and far in the tail only the model speaks, so the ends get no digits.

    >>> p_text(1), p_text(0.4567), p_text(2.4e-5), p_text(0)
    ('p > 0.5', 'p = 0.46', 'p = 2e-05', 'p < 1e-12')
    """
    if p_value > 0.5:
        return "p > 0.5"
    return "p < 1e-12" if p_value < 1e-12 else f"p = {p_value:.{2 if p_value >= 0.001 else 1}g}"


def _effect(run: "Run", own: Estimate, rival: Floats, subject: str) -> str:
    """Name the coefficient that another fit moves by the most standard errors. A slope comes before the intercept."""
    recipe = run.dataset.recipe
    with np.errstate(all="ignore"):
        moves = np.nan_to_num(np.abs(rival - own.coefficients) / np.nan_to_num(own.standard_errors, nan=1.0))
    main = [j for j, name in enumerate(recipe.names) if name not in recipe.effect_names and moves[j] > 0]
    slopes = [j for j in main if j < len(recipe.features) and moves[j] > 2]
    named = sorted(slopes or main, key=lambda j: -moves[j])[: 2 if slopes else 1]
    changes = [f"{recipe.names[j]!r} at {number(rival[j])} and not {number(own.coefficients[j])}" for j in named]
    return f"{subject} has {', and '.join(changes)}." if changes else ""
