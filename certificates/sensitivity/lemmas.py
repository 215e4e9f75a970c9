"""Sums of squares that bound the total of any k functions from a list, and the maximum of a concave quadratic.

For any threshold t, the total of at most k numbers h is at most k t + k max(-t, 0) + the sum of max(h - t, 0) over the
whole list. Each lemma replaces those positive parts by squares. Floating point only proposes the squares: any choice
gives a true bound, and what a choice leaves over is computed as an enclosure and added.

A quadratic form stands for p' M p, where the first entry of p is 1 unless said otherwise.
"""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Any

import numpy as np

from certificates.data import Floats
from certificates.errors import InvalidCertificate, require
from certificates.sensitivity.enclosure import Enclosure, exact, joined, pieces
from certificates.sensitivity.records import FormThreshold, LinearThreshold, QuarticThreshold

# `maximum` raises a form by this share of its size, to leave room for the rounding of a Cholesky factor.
CHOLESKY_SLACK = 2.0**-44
# Squares are steep where their widths are small, so their sum keeps more bits than other products do.
SUM_BITS = 54


def total_of_forms(forms: Iterable[Enclosure], side: int, k: int, proof: FormThreshold) -> Enclosure:
    """Return a form that is at least the sum of any k or fewer of `forms`, which come in stacks, at every p.

    Each form less the threshold is written as a difference of two sums of squares, and the second sum is dropped.
    """
    threshold, metric = exact(array(proof.threshold, side, side)), array(proof.metric, side, side)
    require(np.array_equal(threshold.values, threshold.values.T), "A threshold must be a symmetric matrix.")

    def positive_parts(stack: Enclosure) -> tuple[Enclosure, float]:
        excess = stack - threshold
        try:
            values, vectors = np.linalg.eigh(metric.T @ excess.values @ metric)
            roots = np.linalg.inv(metric).T @ vectors * np.sqrt(np.abs(values))[:, None, :]
        except np.linalg.LinAlgError:
            raise InvalidCertificate("A metric must be an invertible matrix.") from None
        rest = excess - exact(roots * np.sign(values)[:, None, :]) @ exact(roots).transposed
        return _squares(exact(roots.swapaxes(1, 2)[values > 0])), _norm(rest)

    below_zero, left_over = positive_parts(exact(np.zeros((1, side, side))))
    total = exact(k) * (threshold + below_zero)
    for stack in forms:
        squares, rest = positive_parts(stack)
        total, left_over = total + squares, max(left_over, rest)
    return total + exact(k) * exact(left_over * np.eye(side))


def total_of_affine(functions: Iterable[Enclosure], side: int, k: int, proof: LinearThreshold) -> Enclosure:
    """Return a form that is at least the sum of any k or fewer of the `functions` h.p, which come in stacks of rows.

    For every s > 0, the square (s x + 1 / (4 s))^2 is at least max(x, 0).
    """
    threshold, spread = exact(array(proof.threshold, side)), array(proof.spread, -1, side)
    require(len(spread) <= side, "A spread may have no more rows than columns.")
    one = exact(np.eye(1, side))

    def positive_parts(stack: Enclosure) -> Enclosure:
        excess = stack - threshold
        widths = np.sqrt(np.square(excess.values @ spread.T).sum(axis=1) + proof.smoothing**2)
        slopes = 0.5 / np.sqrt(widths[:, None])
        return _squares(exact(slopes) * excess + Enclosure.near(0.25 / slopes) * one)

    total = exact(k) * (affine_form(threshold) + positive_parts(exact(np.zeros((1, side)))))
    for stack in functions:
        total += positive_parts(stack)
    return total


def total_on_sphere(forms: Iterable[Enclosure], side: int, k: int, proof: QuarticThreshold) -> Enclosure:
    """Return a multiple of the identity that is at least the sum of any k or fewer of `forms`, at every p.

    For a unit vector p, each form is an affine function of Z = p p' - I / side, and the squares of the entries of Z
    add up to 1 - 1 / side. So the proof is a sum of squares of degree 4 in p.
    """
    counts = 2.0 - np.equal(*np.triu_indices(side))
    total = total_of_affine(map(lifted, forms), len(counts) + 1, k, proof.linear)
    sphere = Enclosure.near(np.diag(np.r_[(side - 1) / side, -counts]))
    top = maximum(total + exact(proof.multiplier) * sphere)
    return exact(np.nextafter(float(top), np.inf) * np.eye(side))


def lifted(forms: Enclosure) -> Enclosure:
    """Write each form p' S p, for unit p, as an affine function of the upper triangle of p p' - I / side."""
    side = forms.values.shape[-1]
    first, second = np.triu_indices(side)
    means = forms[:, range(side), range(side)].transposed.means(np.array([side])).transposed
    entries = (forms[:, first, second] - means * exact(first == second)) * exact(2.0 - (first == second))
    return joined(np.hstack, means, entries)


def maximum(form: Enclosure) -> Fraction:
    """Return a number that is at least p' M p for every p whose first entry is 1.

    This is the one test of definiteness: the form, raised a little, equals that number less a sum of squares.

    >>> round(float(maximum(exact([[1, 2], [2, -1]]))), 9)  # 1 + 4 z - z^2
    5.0
    """
    side = len(form.values)
    slack = 2 * side * (form.error + side * CHOLESKY_SLACK * form.peak)
    for _ in range(3):
        raised = form + exact(slack * np.eye(side))
        try:
            factor = np.linalg.cholesky(-raised.values[1:, 1:])
            roots = np.vstack([np.linalg.solve(factor, -raised.values[1:, 0]), factor])
        except np.linalg.LinAlgError:
            break
        top = raised.values[0, 0] + roots[0] @ roots[0]
        rest = _norm(raised - exact(top) * corner(side) + _squares(exact(roots.T)))
        if rest <= slack:
            return Fraction(top)
        slack = 2 * rest
    raise InvalidCertificate("A form that must be negative definite is not, so it proves no bound.")


def largest_eigenvalue(matrix: Enclosure) -> float:
    """Return a number that no eigenvalue of a symmetric matrix exceeds.

    >>> round(largest_eigenvalue(exact([[2, 1], [1, 2]])), 3)
    3.0
    """
    side = len(matrix.values)
    top = float(np.linalg.eigvalsh(matrix.values)[-1]) + 2.0**-20 * matrix.peak + 8 * side * matrix.error
    excess = matrix - exact(top * np.eye(side))
    # A form has a maximum only if its quadratic part is negative semidefinite.
    maximum(Enclosure(np.pad(excess.values, (1, 0)), excess.error))
    return top


def affine_form(function: Enclosure) -> Enclosure:
    """Return the symmetric form whose value is h.p."""
    half = exact(np.eye(len(function.values), 1) / 2) * function
    return half + half.transposed


def corner(side: int) -> Enclosure:
    """Return the form whose value is 1."""
    return exact(np.diag(np.eye(side)[0]))


def stacks(forms: Enclosure, chosen: Any) -> Iterator[Enclosure]:
    """Yield the forms at the chosen places, a few at a time."""
    return (forms[chosen[piece]] for piece in pieces(len(chosen), forms.values[0].size))


def array(numbers: tuple[Any, ...], *shape: int) -> Floats:
    """Read a vector or a matrix of a proof, which must have this shape. A length of -1 stands for any."""
    rows = numbers if len(shape) == 2 else (numbers,)
    fits = shape[0] in (-1, len(numbers)) and all(len(row) == shape[-1] for row in rows)
    require(fits, "A vector or a matrix in the proof has a wrong shape.")
    result = np.array(numbers, dtype=np.float64).reshape(shape)
    require(exact(result).peak < 2.0**100, "A number in this proof is out of range.")
    return result


def _squares(rows: Enclosure) -> Enclosure:
    """Return the form that adds up (r.p)^2 over the rows r."""
    return rows.transposed.times(rows, SUM_BITS)


def _norm(matrices: Enclosure) -> float:
    """Bound the spectral norm of each matrix by its side times its largest entry."""
    return int(matrices.values.shape[-1]) * (matrices.peak + matrices.error) * (1 + 2.0**-40)
