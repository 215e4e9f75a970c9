"""Random values and distributions for a claim's symbols."""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from certificates import InputError
from certificates.data import Floats, claimed_rows
from certificates.derivations import PROJECTION, Index, ProjectedTable, Symbol
from sosproofs.derivations.numerical.model import Law

# Few outcomes with uneven probabilities make the skewed laws on which false moment bounds fail.
OUTCOMES = 6
COUNTS = (1, 2, 3, 5, 10, 100)
# Gauss-Hermite quadrature on this many nodes has the Gaussian's moments up to degree 39.
NODES = 20
# A joint law with more outcomes than this is replaced by a sample from it.
MOST_OUTCOMES = 20_000


class Choice:
    """A random start. `free` holds the numbers that may still move, in order to meet the hypotheses."""

    def __init__(
        self,
        symbols: frozenset[Symbol | Index],
        pinned: Mapping[str, Floats],
        projection: Floats | None,
        rng: np.random.Generator,
    ) -> None:
        ordered = sorted(symbols, key=lambda symbol: symbol.name)
        self.independent = [s for s in ordered if isinstance(s, Index) or s.sort == "normal"]
        plain = [s for s in ordered if isinstance(s, Symbol) and s.sort != "normal"]
        self.known = {symbol: pinned[symbol.name] for symbol in plain if symbol.name in pinned}
        self.known |= {s: np.array(rng.choice(COUNTS)) for s in plain if s.sort == "count" and s not in self.known}
        if projection is not None:
            self.known[PROJECTION] = projection
        lengths = {len(value) for value in self.known.values() if value.ndim}
        if len(lengths) > 1:
            raise InputError("The samples of the random symbols must all have the same length.")
        self.weights = np.full(max(lengths), 1 / max(lengths)) if lengths else rng.dirichlet(np.ones(OUTCOMES))
        # Next to a long sample, a free random symbol repeats its few values.
        self.sizes = {s: OUTCOMES if is_random(s) else 1 for s in plain if s not in self.known}
        self.free = rng.standard_normal(sum(self.sizes.values())) * 10 ** rng.uniform(-0.7, 0.7)

    def settled(self, free: Floats, rng: np.random.Generator) -> tuple[dict[Symbol, float], Law]:
        """Return the fixed symbols' values, and the joint law of the random ones."""
        pieces = np.split(free, np.cumsum(list(self.sizes.values()), dtype=int))
        values = self.known | dict(zip(self.sizes, pieces, strict=False))
        fixed = {symbol: float(value.item()) for symbol, value in values.items() if not is_random(symbol)}
        joint = Law({s: np.resize(v, len(self.weights)) for s, v in values.items() if is_random(s)}, self.weights)
        return fixed, _product([joint, *map(_own_law, self.independent)], rng)


def is_random(symbol: Symbol) -> bool:
    """Return whether a symbol's value depends on the outcome."""
    return symbol.sort not in ("variable", "constant", "count", "arbitrary")


def _own_law(symbol: Symbol | Index) -> Law:
    if isinstance(symbol, Index):
        return Law({symbol: np.arange(len(symbol.weights))}, np.array([float(Fraction(w)) for w in symbol.weights]))
    nodes, weights = np.polynomial.hermite_e.hermegauss(NODES)
    return Law({symbol: nodes}, weights / weights.sum())


def _product(laws: list[Law], rng: np.random.Generator) -> Law:
    """Independent laws as one."""
    laws = [law for law in laws if law.values] or [Law({}, np.ones(1))]
    sizes = [len(law.weights) for law in laws]
    if math.prod(sizes) <= max(MOST_OUTCOMES, *sizes):
        places = list(np.indices(sizes).reshape(len(sizes), -1))
        weights = np.prod([law.weights[place] for law, place in zip(laws, places, strict=True)], axis=0)
    else:
        places = [rng.choice(len(law.weights), MOST_OUTCOMES, p=law.weights) for law in laws]
        weights = np.ones(MOST_OUTCOMES)
    values = {s: column[place] for law, place in zip(laws, places, strict=True) for s, column in law.values.items()}
    return Law(values, weights / weights.sum())


def points_of(table: ProjectedTable, data: Any) -> Floats:
    """Compute a claim's points with plain numpy."""
    recipe, chosen, vectors, labels = table.points, table.points.batches, [], []
    for whole in claimed_rows(data, table.data).map(lambda part: part):
        part = whole if chosen is None else whole.within(chosen)
        x = part.x if recipe.transform is None else part.x @ _doubles(recipe.transform)
        vectors.append(
            x if recipe.regressor is None else x * (part.y - part.x @ _doubles([recipe.regressor])[0])[:, None]
        )
        labels += [] if part.codes is None else [part.labels[code] for code in part.codes]
    points: Floats = np.concatenate(vectors)
    if recipe.average:
        codes = np.unique(labels, return_inverse=True)[1]
        points = np.column_stack([np.bincount(codes, column) for column in points.T]) / np.bincount(codes)[:, None]
    return points - points.mean(axis=0) if recipe.centre else points


def projected(points: Floats, whiten: bool, rng: np.random.Generator) -> Floats:
    """Project the points on a random direction. Half the time it is a point's, since a far one may matter most."""
    direction = points[rng.integers(len(points))] * rng.integers(2)
    direction = direction if direction.any() else rng.standard_normal(points.shape[1])
    along = points @ (direction / np.abs(direction).max())
    length = np.sqrt(np.mean(along**2)) if whiten else np.linalg.norm(direction / np.abs(direction).max())
    return np.asarray(along / length)


def _doubles(rows: Any) -> Floats:
    return np.array([[float(Fraction(entry)) for entry in row] for row in rows])
