"""Ways in which the batches of a real table can misreport."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from algorithm.batches import Batches


@dataclass(frozen=True)
class Source:
    """A table, its least-squares fit and sigma, and its features from the most to the least important."""

    table: Batches
    rng: np.random.Generator
    fit: np.ndarray
    sigma: float
    ranked: np.ndarray

    @classmethod
    def of(cls, table: Batches, rng: np.random.Generator) -> "Source":
        fit = np.linalg.lstsq(table.x, table.y)[0]
        ranked = np.argsort(-np.abs(fit * table.x.std(axis=0)))
        return cls(table, rng, fit, np.std(table.y - table.x @ fit), ranked[ranked != table.intercept])

    def target(self, change: Callable[[np.ndarray], np.ndarray]) -> Batches:
        return replace(self.table, y=change(self.table.y))

    def features(self, ranks: list[int], change: Callable[[np.ndarray], np.ndarray]) -> Batches:
        x, columns = self.table.x.copy(), self.ranked.take(ranks, mode="wrap")
        x[:, columns] = change(x[:, columns])
        return replace(self.table, x=x)

    def by_batch(self, draw: Callable[..., np.ndarray], *arguments: object) -> np.ndarray:
        return draw(*arguments, size=self.table.count)[self.table.codes]


FAULTS: dict[str, Callable[[Source], Batches]] = {
    "one value": lambda s: s.target(lambda y: np.full_like(y, np.round(np.median(y)))),
    "zeros": lambda s: s.target(np.zeros_like),
    "a value of its own": lambda s: s.target(lambda y: s.by_batch(s.rng.choice, y)),
    "times 60": lambda s: s.target(lambda y: y * 60),
    "over 60": lambda s: s.target(lambda y: y / 60),
    "doubled": lambda s: s.target(lambda y: y * 2),
    "halved": lambda s: s.target(lambda y: y / 2),
    "sign flipped": lambda s: s.target(np.negative),
    "shuffled": lambda s: s.target(s.rng.permutation),
    "own slope and offset": lambda s: s.target(
        lambda y: y * s.by_batch(s.rng.uniform, 0, 2) + s.by_batch(s.rng.normal, 0, 2 * y.std())
    ),
    "two sigma higher": lambda s: s.target(lambda y: y + 2 * s.sigma),
    "four sigma lower": lambda s: s.target(lambda y: y - 4 * s.sigma),
    "capped": lambda s: s.target(lambda y: np.minimum(y, np.median(y))),
    "noisier": lambda s: s.target(lambda y: s.rng.normal(y, 3 * s.sigma)),
    "-999 in some rows": lambda s: s.target(lambda y: np.where(s.rng.random(len(y)) < 0.3, -999, y)),
    "made up from a model": lambda s: s.target(lambda _: s.table.x @ (s.fit * s.rng.uniform(0.5, 1.5, len(s.fit)))),
    "features swapped": lambda s: s.features([0, 1], np.fliplr),
    "feature zeroed": lambda s: s.features([0], np.zeros_like),
    "feature shuffled": lambda s: s.features([0], s.rng.permutation),
    "feature times 1.609": lambda s: s.features([1], lambda x: x * 1.609),
    "feature over 60": lambda s: s.features([2], lambda x: x / 60),
}


def tamper(table: Batches, share: float, faults: int, rng: np.random.Generator) -> tuple[Batches, np.ndarray]:
    """Leave a share of the batches, and deal the others to some faults, in groups of random size.

    The second result says which rows are untouched.
    """
    source = Source.of(table, rng)
    kind = rng.choice(faults, table.count, p=rng.dirichlet(np.full(faults, 2.0)))
    kind[rng.permutation(table.count)[: round(share * table.count)]] = -1
    x, y, kind = table.x.copy(), table.y.copy(), kind[table.codes]
    for number, name in enumerate(rng.choice(list(FAULTS), faults, replace=False)):
        spoilt, rows = FAULTS[name](source), kind == number
        x[rows], y[rows] = spoilt.x[rows], spoilt.y[rows]
    return Batches(x, y, table.codes), kind == -1
