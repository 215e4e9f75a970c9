"""What the paper's theorem asks for, beside what the table has. Its constants are hidden, so all of this is assumed."""

import math

import numpy as np

from algorithm.audit.evidence import gaussian
from algorithm.audit.evidence.wording import counted, number
from algorithm.audit.findings import Demand, Finding
from algorithm.decoding import MAX_K, Settings
from certificates.data import Integers
from certificates.moments import side
from sosproofs.answer import Verdict

# The logarithm of the largest count that is stated, which keeps it within a double.
LARGEST_LOG = math.log(1e300)
# The advice keeps to Gram matrices that take about a second.
ADVISED_SIDE = 900

SIZES_NOT_MET = "so its guarantee does not apply. Nothing that a run proves depends on those sizes."


def demand(alpha: float, k: int, width: int, moment: float | None = None) -> Demand:
    """Return the batch size n and the batch count m that the theorem asks for.

    They are n = k^2 Q^(2/k) alpha^(-6/k) and m = ((4 k d)^(8k) / Q + 1) / alpha + alpha^-3, where Q is the features'
    `moment` of degree 4k, or else the Gaussian's.
    """
    log_q, log_alpha = math.log(max(1.0, moment or gaussian.row_moment(4 * k))), math.log(alpha)
    size = 2 * math.log(k) + (2 * log_q - 6 * log_alpha) / k
    count = np.logaddexp.reduce([8 * k * math.log(4 * k * width) - log_q - log_alpha, -log_alpha, -3 * log_alpha])
    return Demand(k, *(gaussian.two_digits(math.exp(min(value, LARGEST_LOG))) for value in (size, count)))


def demands(alpha: float, width: int) -> tuple[Demand, ...]:
    """Return the demand at each k, for Gaussian features."""
    return tuple(demand(alpha, k, width) for k in range(1, MAX_K + 1))


def advice(settings: Settings, width: int, sizes: Integers) -> tuple[int, str]:
    """Return the k that asks for the smallest batches, among those whose moments the clean batches can estimate."""
    clean, asked = max(1, round(settings.alpha * len(sizes))), demands(settings.alpha, width)
    feasible = [entry for entry in asked if entry.k == 1 or side(width, entry.k) <= min(clean, ADVISED_SIDE)]
    best = min(feasible, key=lambda entry: entry.batch_size)
    typical = float(np.median(sizes))
    met = best.batch_size <= typical and best.batch_count <= len(sizes)
    return best.k, (
        f"The paper's theorem asks for {number(best.batch_count)} batches of {number(best.batch_size)} rows at "
        f"k = {best.k}, and the table has {len(sizes):,} of typically {typical:g}, "
        + ("which is enough." if met else SIZES_NOT_MET)
    )


def size_findings(asked: Demand, sizes: Integers, table_batches: int, features: str) -> list[Finding]:
    """Return the findings on the batch size and count. `features` says whose moment Q the demand was computed with."""
    typical = float(np.median(sizes))
    size = (
        f"For {features}, the theorem asks at k = {asked.k} for batches of about {number(asked.batch_size)} rows, "
        f"times a constant that it does not give. These have typically {typical:g}."
    )
    count = (
        f"Its proof asks for about {number(asked.batch_count)} batches, and the table has {table_batches:,}. That "
        "number only carries moment bounds from a population to its sample, and the audit certifies the sample itself."
    )
    return [
        Finding("batch_size", Verdict.ASSUMED, size, typical, asked.batch_size),
        Finding("batch_count", Verdict.ASSUMED, count, table_batches, asked.batch_count),
    ]


def premises(settings: Settings, batches: int) -> list[Finding]:
    """Return the findings on what the theorem takes as given."""
    share = (
        f"One linear model is taken to hold for at least {math.ceil(round(settings.alpha * batches, 9)):,} of "
        f"{counted(batches, 'batch')}. This is your alpha: the others may imitate anything, so no data can confirm it."
    )
    given = [f"{name} is at most {value:g}" for name, value in _scale_bounds(settings) if value is not None]
    unknown = [name for name, value in _scale_bounds(settings) if value is None]
    scales = "The theorem is told bounds on the noise and on the length of the coefficients."
    scales += f" You said that {' and '.join(given)}." * bool(given)
    scales += f" Here {' and '.join(unknown)} came from the data." * bool(unknown)
    fresh = "The theorem draws new, independent batches for every round. " + (
        "Each round gets its own part of the table, and batches are taken to be independent of each other."
        if settings.fresh_batches
        else "This run reuses one table in all rounds; the certificates do not depend on how a candidate was found."
    )
    return [
        Finding("clean_share", Verdict.ASSUMED, share, settings.alpha),
        Finding("scale_bounds", Verdict.ASSUMED, scales),
        Finding("fresh_batches", Verdict.ASSUMED, fresh),
    ]


def _scale_bounds(settings: Settings) -> list[tuple[str, float | None]]:
    return [("the noise", settings.sigma), ("the length", settings.radius)]
