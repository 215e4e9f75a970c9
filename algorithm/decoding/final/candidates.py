"""The list as the user gets it: regressors in their units, with their batches and pruning witnesses."""

import math

import numpy as np
from joblib import Parallel

from algorithm.decoding.batchwise.drawing import Reader
from algorithm.decoding.batchwise.noise_fitting import TAILS
from algorithm.decoding.final.allotment import Allotment, Contest, allot
from algorithm.decoding.final.catchment import Catchment
from algorithm.decoding.final.entries import Entry
from algorithm.decoding.final.finish import finish
from algorithm.decoding.populations.mixture import Mixture
from algorithm.decoding.results import Candidate, PruningWitness
from algorithm.decoding.search.pruning import far_from, solve_inequalities
from algorithm.decoding.settings import Settings
from certificates import InputError
from certificates.data import Floats


def candidates_of(
    entries: list[Entry], mixture: Mixture, reader: Reader, settings: Settings, parallel: Parallel
) -> tuple[tuple[Candidate, ...], list[str]]:
    """Finish the entries on the whole table and share its batches out. Also returns notes for the user."""
    contest = Contest(
        np.array([fit.coefficients for fit in mixture.populations]),
        [fit.noise for fit in mixture.populations],
        np.array([*mixture.shares, mixture.stray_share]),
        mixture.field.origin if settings.alpha < 1 else None,
        mixture.field.sample.metric,
    )
    fits = [(entry.fit.coefficients, 0) for entry in entries]
    if settings.finish:
        fits = finish(reader, contest, entries, parallel)
    regressors, undetermined = map(np.array, zip(*fits, strict=True))
    # A favour helps a fit, but is no reason to take a batch from a likelier owner.
    allotment = allot(reader, contest, [Catchment(entry.catchment.parts) for entry in entries], regressors, parallel)

    if allotment.owners.max() < 0:
        # The list is never empty, and a candidate with no batches could not be audited.
        allotment.owners[entries[0].own.numbers] = 0
    support = np.bincount(allotment.owners + 1, minlength=len(entries) + 1)[1:]
    order = np.argsort(-support, kind="stable")[: np.count_nonzero(support)].tolist()
    candidates = tuple(_candidate(entries[p], p, order, regressors, allotment, reader) for p in order)
    return candidates, _notes(allotment, np.flatnonzero(undetermined[order]).tolist())


def _candidate(
    entry: Entry, place: int, order: list[int], regressors: Floats, allotment: Allotment, reader: Reader
) -> Candidate:
    coefficients = reader.units.restore(regressors[place])
    if not np.isfinite(coefficients).all():
        raise InputError("A coefficient is beyond the range of floating point. Rescale the target or the features.")
    own = np.flatnonzero(allotment.owners == place)
    sigma = math.sqrt(allotment.losses[place, own].sum() / reader.batches.sizes[own].sum())
    far = far_from(entry.own, np.arange(len(entry.own)), regressors[place], regressors[order], sigma, reader.alpha)
    weights = solve_inequalities([allotment.losses[p] for p in order], order.index(place), far, reader.alpha)
    witness = None if weights is None else PruningWitness(weights, tuple(np.flatnonzero(far).tolist()))
    # A batch's own slopes show, to one who does not model them, as a noise level of its own.
    tail = TAILS[0] if entry.fit.noise.slopes else entry.fit.noise.tail
    return Candidate(coefficients, sigma * reader.units.y, own, witness, tail, entry.fit.noise.offsets)


def _notes(allotment: Allotment, undetermined: list[int]) -> list[str]:
    notes = []
    if wild := int(np.isinf(allotment.losses[0]).sum()):
        notes.append(
            f"{wild} of the batches hold values more than thirty orders of magnitude from the others', and belong to "
            "no candidate."
        )
    if undetermined:
        notes.append(
            f"The batches of candidate{'s' * (len(undetermined) > 1)} {', '.join(str(p + 1) for p in undetermined)} "
            "do not determine every coefficient: on them a column is constant, absent or collinear with others. Of the "
            "fits that predict alike, the shortest is given."
        )
    return notes
