"""Estimates, in the units of `certificates.work`, of what the steps of a sensitivity proof cost to check."""

from certificates.sensitivity.records import LossBasis, QuarticThreshold, RemovalCase, SensitivityProof, TangentSplit
from certificates.sensitivity.table import BatchRows
from certificates.work import grant, spend

# A proof may make some hundred passes over the batches' forms, and each entry of the table allows for its part.
WORK_PER_ENTRY = 200_000
# Each bound makes several dozen calls to numpy, however small its arrays are.
WORK_PER_BOUND = 1_500_000
# An enumeration takes few bytes to ask for, so it has an allowance of its own: about twenty seconds.
ENUMERATION_WORK = 20e9


def allow_for(table: BatchRows, proof: SensitivityProof) -> None:
    """Add the allowances for the table and for an enumeration to the budget of the check."""
    rows, width = table.x.shape
    grant(WORK_PER_ENTRY * rows * (width + 1) + (0 if proof.enumeration is None else ENUMERATION_WORK))


def pay_for(bases: tuple[LossBasis, ...], cases: tuple[RemovalCase, ...], table: BatchRows) -> None:
    """Pay for the check of some cases in advance, from the shapes alone."""
    (rows, width), count = table.x.shape, len(table.sizes)
    spend(100_000 + 10 * rows)
    sides = [len(basis.whitening) + 1 for basis in bases]
    for basis, side in zip(bases, sides, strict=True):
        spend(basis_work(table, side, len(basis.absorbed)))
    for case in cases:
        side = sides[case.basis]
        if isinstance(case.curvature, QuarticThreshold):
            spend(quartic_work(count, side - 1))
        elif case.curvature is not None:
            spend(forms_work(count, side - 1))
        spend(len(case.path) * (50_000 + 10 * side**2) + 100 * count)
        for bound in case.bounds:
            method = expansion_work if isinstance(bound.method, TangentSplit) else forms_work
            spend(20 * rows * width + method(count, side))


def basis_work(table: BatchRows, side: int, absorbed: int) -> int:
    """Estimate the work of computing the batches' forms, if each absorbed column makes a group."""
    rows, width = map(int, table.x.shape)
    groups = int(table.absorbed[0].max()) if len(table.absorbed) == 1 else absorbed
    forms = len(table.sizes) * (side**2 * (30 + groups // 3) + (10 * groups if table.absorbed else 0))
    return WORK_PER_BOUND + rows * ((width + side) * (50 + side) + 300 * side * len(table.absorbed)) + forms


def forms_work(count: int, side: int) -> int:
    """Estimate the work of `total_of_forms`, which splits one matrix a batch by its eigenvalues."""
    return WORK_PER_BOUND + count * side**2 * (250 + side)


def expansion_work(count: int, side: int) -> int:
    """Estimate the work of a bound by `total_of_affine`."""
    return WORK_PER_BOUND + 30 * count * side**2 + 2 * side**3


def quartic_work(count: int, side: int) -> int:
    """Estimate the work of `total_on_sphere`."""
    pairs = side * (side + 1) // 2
    return WORK_PER_BOUND + (count + 2 * pairs) * pairs * (30 + pairs // 6)
