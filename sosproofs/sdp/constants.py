"""The thresholds and limits that several modules of this package share, each with its reason."""

# The entries of a change of coordinates have this many bits.
RESCALING_BITS = 26
# A double holds this many bits of a solution, one correction gains the second number, and keeps the third.
FLOAT_BITS = 50
GAINED_BITS = 30
STEP_BITS = 40
# A rounded factor gets this many bits beyond the margin, which pay for the conditioning of the pivots.
SPARE_BITS = (16, 32, 80)
# A program past either limit would need gigabytes: the coefficients of its equations, and the entries of its Schur
# complement, which has a dense square for the equations of each block.
MAX_COEFFICIENTS = 3_000_000
MAX_SCHUR_ENTRIES = 40_000_000
# Each Newton direction is corrected this many times against the exact equations, which undoes that regularisation.
REFINEMENTS = 2
# It aims for a duality gap of this share of the tolerance, and no lower, since rounding needs the room.
GAP_SHARE = 0.1
# The dual's equations count as met within this, so that its value estimates the optimum.
DUAL_FEASIBLE = 1e-7
# An iterate is worth an attempt at rounding if it misses the equations by less than this.
NEARLY_FEASIBLE = 1e-7
# An iterate that has grown past this size is following a ray, so the program is infeasible or unbounded.
DIVERGED = 1e13
# Below this least eigenvalue, on a unit diagonal, a Cholesky factor in doubles is too inaccurate to round.
ROUNDABLE = 1e-14
# This limits equations times Gram entries. The precision method holds a few arrays of this many words.
MAX_ENTRIES = 40_000_000
