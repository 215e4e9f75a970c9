"""The thresholds and limits that several modules of this package share, each with its reason."""

# No solver here finishes a larger block, or more products of hypotheses, in minutes.
MAX_SIDE = 500
MAX_PRODUCTS = 1000
# This many monomials may be listed before the polytope or the sparsity pattern thins them out.
MAX_LISTED = 200_000
# A variable is rescaled only if its natural size is off by this many bits.
WORTH_SCALING = 3
# An equality such as a + b = 1 settles the sizes, so its terms outweigh a few tiny ones in the goal by this factor.
EQUALITY_WEIGHT = 30
# Programs whose patterns cost at most this solve in about a second, and blocks up to this side gain little from being
# split. Term sparsity, which can weaken a bound, is tried only above both.
CHEAP_COST = 20_000_000
SMALL_SIDE = 30
# Products of more hypotheses than this add much size and little strength.
MAX_FACTORS = 3
# A claim goes to the sparse method first if a dense identity would have more monomials than this.
SPARSE_FROM_MONOMIALS = 200
# One sparse program may take this share of the time that is left, so that the next still gets a turn.
PATTERN_SHARE = 0.6
# A point replaces a simpler one only if it is lower by this share of the tolerance.
POINT_SHARE = 0.01
