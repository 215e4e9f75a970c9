"""The thresholds and limits that several modules of this package share, each with its reason."""

# For the tactic that is expected to succeed.
MAIN_SHARE = 0.8
# For one of several tactics that are about as likely.
CHOICE_SHARE = 0.5
# For a sign or a small program, which is quick if it works at all.
SIDE_CONDITION_SHARE = 0.2
# Enough to catch a false subgoal nearly always, and few enough to evaluate a large polynomial in milliseconds.
SAMPLES = 1500
# The relative rounding error of a double, and the length of a number that surely fits in one.
EPSILON = 2e-16
DOUBLE_BITS = 1000
# Within these shares of the size of its terms, a hypothesis is on its boundary, and a denominator is at its pole.
ON_BOUNDARY = 1e-13
NEAR_POLE = 1e-7
# A subgoal that fails by this share of the size of its terms is false, whatever the rounding.
CLEAR_MISS = 1e-9
# Past these, a subgoal is given up, since neither subdivision nor a solver would finish it.
MAX_SUBGOAL_DEGREE = 72
MAX_PRODUCT_TERMS = 2_000_000
# A failing sample is rounded to each of these numbers of digits, and this many samples are tried at each.
ROUNDING_DIGITS = (1, 2, 4, 7, 10, 14)
ROUNDED_POINTS = 4
# A local minimum within this share of zero may be a point of equality, or hide a failure.
NEARLY_TIGHT = 1e-6
# Points of equality are evaluated to this many bits. Slopes there come from steps of the second number of bits, and
# a value is zero below the third. A limit at the boundary is approached to the fourth.
PRECISE_BITS = 1200
STEP_BITS = 110
ZERO_BITS = 170
LIMIT_BITS = 400
# A fit with more unknown coefficients than this gives lemmas that are too large to prove.
MAX_UNKNOWNS = 120
# It stops at this share of the margin that the program promises. No coefficient may pass this many times M's.
SETTLED_MARGIN = 0.6
FIT_REACH = 1000
# The semidefinite search, whose proofs are single identities, has this share of the time limit to itself, and at most
# this many seconds. Then proofs by cases get one turn, with the last share of what is left.
SQUARES_FIRST_SHARE = 0.25
SQUARES_FIRST_SECONDS = 5.0
