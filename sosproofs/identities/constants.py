"""The thresholds and limits that several modules of this package share, each with its reason."""

# No solver here finishes a larger block in minutes.
MAX_SIDE = 500
# A symmetric group can split a larger one. But a certificate writes out every square, so it grows as the side squared.
MAX_SYMMETRIC_SIDE = 1000
# This many monomials may be listed before the polytope or the sparsity pattern thins them out.
MAX_LISTED = 200_000
# Programs whose shapes cost at most this solve in about a second, and blocks up to this side gain little from being
# split. Term sparsity, which can weaken a bound, is tried only above both.
CHEAP_COST = 20_000_000
SMALL_SIDE = 30
# Products of more hypotheses than this add much size and little strength.
MAX_FACTORS = 3
# Cliques and term sparsity are tried first if a full identity would have more monomials than this.
SPARSE_FROM_MONOMIALS = 200
# One program may take this share of the time that is left, so that the next still gets a turn.
PROGRAM_SHARE = 0.6
# A point replaces a simpler one only if it is lower by this share of the tolerance.
POINT_SHARE = 0.01
