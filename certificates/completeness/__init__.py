"""Claims about how many batches can fit one regressor, and the exact steps that a search for their proofs reuses."""

from certificates.completeness import costs
from certificates.completeness.blocks import (
    MAX_SET,
    MAX_SETS,
    BatchBlock,
    Exclusion,
    SetTests,
    check_block,
    extensions,
    summed,
)
from certificates.completeness.counting import CountProof, Parts
from certificates.completeness.distance import (
    DISTANCE,
    SHARED_DISTANCE,
    CentredGroup,
    DistanceClaim,
    SharedDistanceClaim,
    far_form,
    shared_distance,
)
from certificates.completeness.forms import MIXING_BITS, Forms, IntegerMatrix, IntegerRows, diagonal
from certificates.completeness.hidden import HIDDEN, POPULATION, HiddenClaim, PopulationClaim, fitted_batches
from certificates.completeness.semidefinite import margin
from certificates.completeness.squares import FORM_BITS, MomentForms, Moments, Offset, gram_of, moment_bound
from certificates.completeness.verdict import (
    completeness_verdict,
    distance_sentence,
    is_telling,
    misfit_count,
    population_size,
)

__all__ = [
    "FORM_BITS",
    "MAX_SET",
    "MAX_SETS",
    "MIXING_BITS",
    "RULES",
    "BatchBlock",
    "CentredGroup",
    "CountProof",
    "DistanceClaim",
    "Exclusion",
    "Forms",
    "HiddenClaim",
    "IntegerMatrix",
    "IntegerRows",
    "MomentForms",
    "Moments",
    "Offset",
    "Parts",
    "PopulationClaim",
    "SetTests",
    "SharedDistanceClaim",
    "check_block",
    "completeness_verdict",
    "costs",
    "diagonal",
    "distance_sentence",
    "extensions",
    "far_form",
    "fitted_batches",
    "gram_of",
    "is_telling",
    "margin",
    "misfit_count",
    "moment_bound",
    "population_size",
    "shared_distance",
    "summed",
]

RULES = (HIDDEN, POPULATION, DISTANCE, SHARED_DISTANCE)
