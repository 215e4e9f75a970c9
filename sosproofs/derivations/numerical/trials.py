"""Trying a claim at random points and distributions that meet its hypotheses."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from certificates import InputError
from certificates.data import Floats
from certificates.derivations import (
    PROJECTION,
    AverageClaim,
    Chance,
    DerivationClaim,
    Expect,
    Power,
    ProjectedTable,
    Symbol,
    TermRelation,
    embedded,
    places_in,
    shape_of,
)
from certificates.moments import MomentClaim
from certificates.polynomials import PolynomialClaim, implication_text
from sosproofs.derivations.beginnings import certificate_of
from sosproofs.derivations.derivation import checked_statement
from sosproofs.derivations.expressions import Statement, refusals, whole_number
from sosproofs.derivations.numerical.choices import Choice, is_random, points_of, projected
from sosproofs.derivations.numerical.feasibility import meeting
from sosproofs.derivations.numerical.model import Model
from sosproofs.derivations.unrolling import Unrolling

# Independent estimates of each slack. Their spread gives its standard error.
REPEATS = 10
# Powers have heavy tails, so a claim is doubted only this many standard errors out.
STANDARD_ERRORS = 8
# The tightest of many estimates is too low by selection, so one below 0 is made again with this many times the draws.
SECOND_LOOK = 10
# The share of its size that a sum of doubles can lose.
ROUNDING = 1e-9
# Hypotheses are met to 12 digits. At a double root, the conclusion can then be off by about this much.
LEEWAY = 1e-5
# Sums over an index are written out at this size, or at one that is given, up to the second.
SMALL_SIZE, LARGEST_SIZE = 3, 20


@dataclass(frozen=True)
class CrossCheck:
    """What the numbers say. They prove nothing.

    Attributes
    ----------
    consistent : no trial broke the claim by more than its error. False too if there was no trial.
    trials : how many random starts could be moved to meet the hypotheses, and gave finite values.
    slack : right less left in the tightest trial, or 0 if it is short of that only by rounding.
    relative_slack : the same as a share of the size of the two sides.
    error : the standard error of `slack`, which is 0 unless Monte Carlo was needed.
    point : the values of the symbols that are not random, in that trial.

    Examples
    --------
    >>> from sosproofs.derivations import variable
    >>> found = cross_check(variable("x") <= 1, values={"x": 3})
    >>> found.consistent, found.slack
    (False, -2.0)
    """

    consistent: bool
    trials: int
    slack: float
    relative_slack: float
    error: float
    point: dict[str, float]

    def __bool__(self) -> bool:
        return self.consistent

    def __str__(self) -> str:
        if not self.trials:
            return "Not tested: no trial met the hypotheses with finite values. Fix some symbols' values."
        error = f" +- {self.error:.2g} by Monte Carlo" if self.error else ""
        return (
            f"{'Consistent' if self.consistent else 'NOT consistent'} in {self.trials} trials. The least slack is "
            f"{self.slack:.4g}{error}, which is {self.relative_slack:.2%} of the two sides' size."
        )


def cross_check(
    claim: Any,
    given: Iterable[Statement] = (),
    *,
    values: Mapping[str, Any] | None = None,
    data: Any = None,
    trials: int = 20,
    samples: int = 50_000,
    seed: int = 0,
) -> CrossCheck:
    """Evaluate both sides of a claim at random points and under random distributions, and report the least slack.

    Parameters
    ----------
    claim : a derivation, a result of `prove` or `certify_moments`, a certificate of one, or a `Statement`.
    given : the hypotheses of a `Statement`.
    values : by name, a number for a symbol that is not random, or a sample for one that is. Samples are read as the
        columns of one table, whose rows are equally likely.
    data : the table, if the claim is about one.
    trials : the number of random starts.
    samples : the Monte Carlo draws in a trial, for an expectation over independent copies.

    Examples
    --------
    >>> from sosproofs.lemmas import marcinkiewicz_zygmund
    >>> signs = cross_check(marcinkiewicz_zygmund(4, 8), values={"y": [-1, 1]}, trials=1)
    >>> signs.consistent, abs(signs.relative_slack) < 0.02
    (True, True)
    """
    trials, samples = whole_number(trials, "trials"), whole_number(samples, "samples", least=10 * REPEATS)
    rng = np.random.default_rng(whole_number(seed, "seed", least=0))
    with refusals():
        hypotheses, goals, table = _parts(claim, given)
        sizes = _sizes([*hypotheses, *goals], values or {})
        hypotheses, goals = _written_out(hypotheses, sizes, assumed=True), _written_out(goals, sizes, assumed=False)
        values = {name: value for name, value in (values or {}).items() if Symbol("count", name) not in sizes}
        symbols = frozenset().union(*(shape_of(relation).symbols for relation in (*hypotheses, *goals)))
        points = None if table is None else points_of(table, data)
    pinned = _pinned(values or {}, [symbol for symbol in symbols if isinstance(symbol, Symbol)])
    if PROJECTION in symbols and table is None:
        raise InputError("The claim is about a table's points, but names no table. Give the derivation itself.")

    found = []
    with np.errstate(all="ignore"):
        for _ in range(trials):
            along = None if table is None or points is None else projected(points, table.whiten, rng)
            choice = Choice(symbols, pinned, along, rng)
            if (free := meeting(hypotheses, choice, samples // REPEATS)) is not None:
                leeway = LEEWAY if hypotheses and len(free) else 0.0
                attempts = [partial(_trial, goal, choice, free, leeway, rng) for goal in goals]
                results = [(attempt(samples // REPEATS), attempt) for attempt in attempts]
                if all(np.isfinite(result.slack + result.error) for result, _ in results):
                    found.append(min(results, key=_tightness))
        if not found:
            return CrossCheck(False, 0, np.nan, np.nan, np.nan, {})
        worst, again = min(found, key=_tightness)
        if worst.error and worst.slack < 0:
            worst = again(SECOND_LOOK * samples // REPEATS)
    return replace(worst, trials=len(found))


def _sizes(relations: Sequence[TermRelation], values: Mapping[str, Any]) -> dict[Symbol, int]:
    """Return a small number for each size of an index, unless `values` has one."""
    counts = {place.size for relation in relations for place in places_in(relation.slack)}
    return {
        size: whole_number(values.get(size.name, SMALL_SIZE), size.name, most=LARGEST_SIZE)
        for size in counts
        if isinstance(size, Symbol)
    }


def _written_out(
    relations: Sequence[TermRelation], sizes: dict[Symbol, int], assumed: bool
) -> tuple[TermRelation, ...]:
    """Write out the sums. A goal for all v is tried at random ones, but a hypothesis for all v cannot be met so."""
    written = [instance for relation in relations for instance in Unrolling(sizes).relations(relation)]
    if assumed and any(shape_of(relation).quantified for relation in written):
        raise InputError("The cross-check cannot make a hypothesis hold for all v. Leave the cross-check out.")
    return tuple(written)


def _tightness(tried: tuple[CrossCheck, object]) -> tuple[bool, float]:
    return tried[0].consistent, tried[0].relative_slack


def _trial(
    goal: TermRelation, choice: Choice, free: Floats, leeway: float, rng: np.random.Generator, samples: int
) -> CrossCheck:
    estimates = []
    for _ in range(REPEATS):
        before = rng.bit_generator.state
        model = Model(*choice.settled(free, rng), samples, rng)
        slacks, sizes = model.slack(goal.left, goal.right)
        worst = np.argmax(np.abs(slacks)) if goal.sign == "==" else np.argmin(slacks)
        estimates.append((slacks[worst], sizes[worst]))
        # One estimate is enough if it drew nothing. So it is for a claim about every outcome, which has no mean.
        if rng.bit_generator.state == before or shape_of(goal).chance != Chance.NONE:
            break
    slack, size = (float(value) for value in np.mean(estimates, axis=0))
    error = float(np.std(estimates, axis=0, ddof=1)[0] / np.sqrt(REPEATS)) if len(estimates) > 1 else 0.0
    slack = -abs(slack) if goal.sign == "==" and slack else slack
    slack = 0.0 if -(ROUNDING * size + leeway * (1 + size)) <= slack <= 0 else slack
    consistent = slack >= -STANDARD_ERRORS * error
    point = {symbol.name: value for symbol, value in model.fixed.items()}
    return CrossCheck(consistent, 1, slack, slack / size if size else 0.0, error, point)


def _parts(
    claim: Any, given: Iterable[Statement]
) -> tuple[tuple[TermRelation, ...], tuple[TermRelation, ...], ProjectedTable | None]:
    """Return the hypotheses, the goals and the table of any claim that has two sides."""
    hypotheses = tuple(checked_statement(statement).relation for statement in given)
    if isinstance(claim, Statement):
        return hypotheses, (claim.relation,), None
    if hypotheses:
        raise InputError("A proof holds its own hypotheses, so leave out given.")
    certificate = certificate_of(claim)
    claim = certificate.claim.unfolded() if isinstance(certificate.claim, AverageClaim) else certificate.claim
    if isinstance(claim, DerivationClaim):
        return claim.given, (claim.conclusion,), claim.table
    if isinstance(claim, MomentClaim):
        moment = Expect(Power(PROJECTION, claim.degree))
        floor = () if claim.floor is None else (TermRelation(claim.floor, "<=", moment),)
        return (
            (),
            (TermRelation(moment, "<=", claim.bound), *floor),
            ProjectedTable(claim.data, claim.points, claim.whiten),
        )
    if isinstance(claim, PolynomialClaim):
        # This refuses a malformed polynomial.
        implication_text(claim)
        hypotheses, goals = (tuple(embedded(r, claim.variables) for r in part) for part in (claim.given, claim.goals))
        return hypotheses, goals, None
    raise InputError(f"A {certificate.kind} certificate has no two sides to evaluate at random points.")


def _pinned(values: Mapping[str, Any], symbols: list[Symbol]) -> dict[str, Floats]:
    open_to = {symbol.name: symbol for symbol in symbols if symbol.sort not in ("normal", "projection")}
    pinned = {}
    for name, value in values.items():
        if name not in open_to:
            raise InputError(f"There is no symbol {name!r} to give a value, only: {', '.join(sorted(open_to))}.")
        try:
            array = np.asarray(value, dtype=float)
        except (TypeError, ValueError, OverflowError):
            array = np.array(np.nan)
        symbol = open_to[name]
        if array.ndim != is_random(symbol) or not array.size or not np.isfinite(array).all():
            raise InputError(f"{name} needs {'a list of finite numbers' if is_random(symbol) else 'a finite number'}.")
        if symbol.sort == "count":
            whole_number(value, name)
        pinned[name] = array
    return pinned
