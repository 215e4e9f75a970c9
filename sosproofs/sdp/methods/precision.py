"""Facial reduction: an exact point of greatest rank in a cone, or an exact proof that it holds only zero."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sosproofs.limits import Deadline
from sosproofs.sdp.faces import face_of
from sosproofs.sdp.integers import Integers, independent_rows, product
from sosproofs.sdp.methods.cone import Cone
from sosproofs.sdp.methods.cone_rounding import exact_squares
from sosproofs.sdp.methods.scaling import Centre, ScaledCone, balancing, root_of, spectra
from sosproofs.sdp.program import vectors_of
from sosproofs.sdp.rounding import SparseSquares

# Each rescaling adds about eight digits to the eigenvalues, and four to the kernel.
MAX_RESCALINGS = 12
# After this many rescalings, a block with no rational part in sight is given up.
SETTLED_RESCALINGS = 5
# This many faces of one cone may turn out to be empty before the cone is given up.
MAX_DEAD_ENDS = 4
# A separating functional is rounded to the first of these numbers of bits at which it works.
FUNCTIONAL_BITS = (4, 8, 16, 32, 52)

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Interior:
    """A face, and an exact point inside it as squares in the cone's first coordinates."""

    face: Cone
    squares: SparseSquares


def interior(cone: Cone, deadline: Deadline, needed: int | None = None) -> Interior | None:
    """Solve; round if the solution is definite; otherwise recognise its kernel, and go on in that face.

    A face without the block `needed` is of no use.
    """
    if not (cone := cone.pruned()).matrices or needed not in (None, *cone.matrices):
        return None
    cone = cone.without_redundancy()
    scales = balancing(cone)
    balanced = cone.restricted(scales)
    base, dead_ends = ScaledCone(Cone(balanced.matrices, cone.identities), deadline), []
    for view, centre in _successive_centres(base, deadline):
        logger.debug("Sides %s, rescaling %d: margin %.1e", list(cone.sides.values()), view.rescalings, centre.margin)
        if centre.is_separated:
            break
        if centre.is_interior and (squares := exact_squares(base, view, centre)):
            lifted: SparseSquares = {}
            for label, listed in squares.items():
                vectors = vectors_of(product(balanced.bases[label], np.array([vector for _, vector in listed]).T))
                lifted[label] = [(weight, vector) for (weight, _), vector in zip(listed, vectors, strict=True)]
            return Interior(cone, lifted)
        faces = _faces(scales, view, centre)
        if faces and (guess := {label: face.tolist() for label, face in faces.items()}) not in dead_ends:
            if found := interior(cone.restricted(faces), deadline, needed):
                return found
            dead_ends.append(guess)
            if len(dead_ends) > MAX_DEAD_ENDS:
                break
    return None


def separations(cone: Cone, deadline: Deadline) -> Iterator[dict[int, int]]:
    """Ever finer roundings of a weight for each equation, such that their sum is positive definite."""
    rows = independent_rows(cone.flat())
    for view, centre in _successive_centres(
        ScaledCone(cone.with_rows(rows).restricted(balancing(cone)), deadline), deadline
    ):
        if centre.is_separated:
            for bits in FUNCTIONAL_BITS:
                yield dict(zip(rows, map(int, view.exact_combination(centre.combination, bits)), strict=True))
        if centre.is_separated or centre.is_interior:
            return


def _successive_centres(view: ScaledCone, deadline: Deadline) -> Iterator[tuple[ScaledCone, Centre]]:
    while True:
        guess = view.projected_identity()
        centre = guess if guess.is_decisive else view.centre(deadline)
        if centre is None:
            return
        yield view, centre
        if view.rescalings == MAX_RESCALINGS:
            return
        view = view.rescaled(
            {label: root_of(*spectrum) for label, spectrum in spectra(centre.blocks).items()}, deadline
        )


def _faces(scales: dict[int, Integers], view: ScaledCone, centre: Centre) -> dict[int, Integers]:
    faces = {}
    for label, (values, vectors) in spectra(centre.blocks).items():
        before = product(scales[label], view.cone.bases[label])
        face = face_of(before, root_of(values, vectors), values, view.rescalings >= SETTLED_RESCALINGS)
        if face is not None:
            faces[label] = face
    return faces
