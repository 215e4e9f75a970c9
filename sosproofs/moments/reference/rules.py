"""The rules that a reference keeps without exception, and the coordinates in which the rest of it varies."""

from fractions import Fraction

import numpy as np

from certificates.data import Floats, Rows
from certificates.moments import Relation, Varying, constant_batches, whole_columns
from certificates.rationals import rational_text
from sosproofs.moments.coordinates import STRETCH_OF_DOUBLES, Whitening, whiten
from sosproofs.moments.reference.columns import categories_of
from sosproofs.moments.units import Units

# The variance of a rarer category is mostly chance, and would widen every bound. So only its share is bounded.
LEAST_CATEGORY_SHARE = 0.05
# A relation may miss by this many times its worst miss in the reference, and by this share of the size of its terms.
RELATION_SLACK, RELATION_PRECISION = 10.0, 2.0**-40
# In a smaller reference, a column may hold only whole numbers by chance.
LEAST_WHOLE_ROWS = 30
# A column must vary within batches only if neighbouring rows of a batch seldom tie, and only in batches so long that
# chance would make one of the reference's constant this seldom.
MOST_TIES, CHANCE_OF_CONSTANT = 0.1, 0.01
# Ties come in runs, so the batch must also be this many times as long as the reference's longest constant one.
BEYOND_LONGEST_CONSTANT = 3


def whiten_rows(units: Units, mean: Floats, spread: Floats) -> tuple[Floats, Floats, tuple[Relation, ...]]:
    """Return a matrix that whitens the rows, one for their rare categories, and the relations that the rows keep.

    The relations are, in order: that a text column's indicators add up to 1, which an unseen category breaks; that a
    column is constant; and that a column is a combination of others.
    """
    rows, identity = units.rows, np.eye(len(mean))
    groups = list(categories_of(rows.recipe).values())
    numeric = np.array([term.level is None for term in rows.recipe.features])
    used, common = spread > 0, numeric | (mean >= LEAST_CATEGORY_SHARE)
    used[[group[int(mean[group].argmax())] for group in groups]] = False
    scaling, rare = (identity[:, chosen] / spread[chosen] for chosen in (used & common, used & ~common))

    def covariance(left: Floats, right: Floats) -> Floats:
        parts = rows.map(lambda part: ((part.x - mean) @ left).T @ ((part.x - mean) @ right))
        return np.asarray(sum(parts) / len(units.codes))

    def whitening(scaled: Floats) -> Whitening:
        return whiten(lambda w: covariance(scaled @ w, scaled @ w), scaled.shape[1], STRETCH_OF_DOUBLES)

    found = whitening(scaling)
    vectors = [identity[group].sum(axis=0) for group in groups] + list(identity[numeric & (spread == 0)])
    for group in found.dependent:
        *others, last = scaling.T[group]
        basis = np.array(others).T
        weights = last - basis @ np.linalg.lstsq(covariance(basis, basis), covariance(basis, last[:, None]))[0][:, 0]
        vectors.append(weights / np.abs(last).max())
    relations = tuple(_relation(units, weights, mean, spread) for weights in vectors)
    return scaling @ found.matrix, rare @ whitening(rare).matrix, relations


def _relation(units: Units, weights: Floats, mean: Floats, spread: Floats) -> Relation:
    level = sum(Fraction(weight) * Fraction(centre) for weight, centre in zip(weights, mean, strict=True))
    miss = np.abs(units.each_row(lambda x: (x - mean) @ weights)).max()
    size = np.abs(weights) @ (np.abs(mean) + spread) or 1.0
    slack = Fraction(float(RELATION_SLACK * miss + RELATION_PRECISION * size))
    return Relation(tuple(map(rational_text, weights.tolist())), *map(rational_text, (level - slack, level + slack)))


def whole_features(rows: Rows, spread: Floats) -> tuple[str, ...]:
    """Return the numeric columns that vary and hold only whole numbers."""
    whole = whole_columns(rows) if rows.reference.rows >= LEAST_WHOLE_ROWS else frozenset()
    features = zip(rows.recipe.features, spread, strict=True)
    return tuple(term.name for term, varies in features if term.level is None and varies and term.name in whole)


def varying_features(units: Units) -> tuple[Varying, ...]:
    """Return the columns that vary within every batch, each with the length from which a constant batch is a fault."""
    if not units.labels:
        return ()
    ties, pairs = np.ones(len(units.rows.recipe.names)), 2

    def count_ties(x: Floats, codes: Floats) -> tuple[Floats, int]:
        order = np.argsort(codes, kind="stable")
        together = np.diff(codes[order]) == 0
        return (x[order][1:] == x[order][:-1])[together].sum(axis=0), int(together.sum())

    for more_ties, more_pairs in units.rows.map(lambda part: count_ties(part.x, np.asarray(part.codes))):
        ties, pairs = ties + more_ties, pairs + more_pairs
    by_chance = 1 + np.log(CHANCE_OF_CONSTANT / units.count) / np.log(ties / pairs)
    lengths = np.maximum(np.ceil(by_chance), BEYOND_LONGEST_CONSTANT * constant_batches(units.rows)[1].max(axis=0))
    return tuple(
        Varying(term.name, int(length))
        for term, share, length in zip(units.rows.recipe.features, ties / pairs, lengths, strict=True)
        if term.level is None and share <= MOST_TIES and length <= units.sizes.max()
    )
