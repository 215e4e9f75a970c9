"""The decoder's constants, each with its reason. A "part" is a multiple of alpha, the promised clean share."""

from certificates.regression import LEAST_MASS
from certificates.regression import LOSING_SHARE as EXACT_LOSING_SHARE

# Sizes of populations
# --------------------
# A candidate meets alpha if it holds this part. It is the mass that the paper's pruning asks for.
CLEAN_PART = float(LEAST_MASS)
# A population is listed from this part on, since the clean one can lose half its batches to those that overlap it.
LISTED_PART = 0.4
# Smaller ones are tracked down to this part, since decoys must be known before they can be set aside.
TRACKED_PART = 0.1
# The list holds at most LIST_FACTOR / alpha candidates. The pruning inequalities allow fewer than the second figure.
LIST_FACTOR, PRUNED_LIST_FACTOR = 1.2, 1.19
# With the alternatives, it holds at most FITS_FACTOR / alpha fits.
FITS_FACTOR = 2.0
# The parts of a set are tighter populations if each has less than this share of its noise.
TIGHTER = 0.75
# Pieces of one real population differ in their noise by less than this factor.
UNLIKE_NOISE = 2.5
# When alpha is not given, these are tried in turn. Each halving about doubles the time.
TRIED_ALPHAS = (0.8, 0.4, 0.2, 0.1, 0.05)

# Floating point
# --------------
# A value this many times its column's unit could overflow once it is multiplied by a coefficient and squared.
EXTREME = 1e30
# Residuals this much smaller than y are rounding, since files often hold a dozen digits.
RESOLUTION = 1e-11
# Differences below this part of a number's size can come from floating-point arithmetic alone.
ROUNDING = 1e-14
# A column is aliased if earlier columns leave less than this part of its spread.
ALIASED = 1e-10
# This is added to the diagonal of a correlation matrix, so that collinear columns can be solved for.
RIDGE = 1e-12
# This is added to variances and shares, and keeps their logarithms and ratios finite.
TINY = 1e-80
# Longer odds than this change nothing, and their exponentials would underflow, which is slow.
LARGEST_LOG_ODDS = 100.0
# A size below this part of the usual one counts as zero.
NOTHING = 1e-4
# Losses this close count as a tie, so that the kernel's exact check of a witness agrees with floating point.
MARGIN = 1e-5

# The sample
# ----------
# The search wants this many clean batches, or this many for each column if that is more.
CLEAN_BATCHES, CLEAN_BATCHES_PER_COLUMN = 500, 12
# Its sample holds at most this many numbers (160 MB). In a wide design, unusually large batches are cut to this depth.
SAMPLE_NUMBERS, SAMPLE_DEPTH = 20_000_000, 32
# Units are read off this many batches, which finds a share of a thousandth.
UNIT_BATCHES = 20_000
# A distance between regressors is read off this many batches, which gives it to about a tenth.
DISTANCE_BATCHES = 64
# In the search a batch counts for at most this many times the median batch's leverage, so none can steer a fit.
INFLUENCE_CAP = 4.0
# Each step of Tyler's iteration undoes most of what outlying batches did to the step before.
TYLER_STEPS = 3

# The paper's algorithm
# ---------------------
# A candidate that is closing in at all halves its radius several times in a round, so few rounds are needed.
ROUNDS, RECENTRINGS = 4, 5
# When the algorithm runs alone, nothing follows to rescue a candidate that is stuck, so it gets this many rounds.
UNREFINED_ROUNDS = 10
# With fresh batches, a round needs this many clean rows for each column before its mean is worth anything.
FRESH_ROWS_PER_COLUMN = 4
# Batches are picked for agreeing with a candidate, which holds their mean back. A longer stride, and some of the last
# move, make up for that. At two or three rows a batch they about double the populations that a run finds.
STRIDE, MOMENTUM = 2.5, 0.6
# A candidate whose gain rises by less than this share in a round has converged.
CONVERGED = 0.03
# A regressor that is still off leaves residuals with far heavier tails than the noise has. Below 3 degrees of freedom a
# variance means little. The background is tried with such tails, and with nearly Gaussian ones.
HEAVY_TAIL, BACKGROUND_TAILS = 3.0, (3.0, 30.0)
# The filter looks at the batches that favour a candidate, up to this many times the clean number.
NEIGHBOURHOOD = 2
# Power ascent need only find a heavy direction, not the heaviest, since later rounds correct it.
ASCENT_STARTS, ASCENT_STEPS = 2, 6
# In parts: the fewest points that the filter splits, the fewest that it trims, and one trim.
ROOM_FOR_TWO, LEAST_KEPT, TRIM = 1.5, 0.85, 0.1
# The relaxation runs in as many leading directions as keep its matrix within this side (10 at k = 2, 5 at k = 3), and
# after this many steps its bound is within a few percent of the optimum.
RELAXATION_SIDE, RELAXATION_STEPS = 56, 8
# In the pruning inequalities, a rival may win this times alpha of a candidate's weight.
LOSING_SHARE = float(EXACT_LOSING_SHARE)
# Proposals that have this share of their batches in common are the same.
SAME_MEMBERS = 0.7

# The model of a population
# -------------------------
# Student's degrees of freedom start at FIRST_TAIL. They range from HEAVY_TAIL, for very unequal noise levels, to
# MOST_TAIL.
FIRST_TAIL, MOST_TAIL = 8.0, 300.0
# From this many degrees of freedom on, noise counts as Gaussian.
GAUSSIAN_TAIL = 20.0
# In estimating them, a batch's mean square counts as at least LEAST_LEVEL of the usual one, so that a few exact fits
# do not decide. From MANY_ROWS on, it has next to no sampling error.
LEAST_LEVEL, MANY_ROWS = 1e-5, 1000
# The batches' offsets have nearly Gaussian tails, so that two levels do not pass for one.
OFFSET_TAIL = 15.0
# Own offsets and slopes are modelled if the evidence is this many standard errors, and rests on this many rows.
COMPONENT_SIGNIFICANCE, FEWEST_ROWS = 2.0, 5
# A population has offsets if they make up this share of its variance.
PANEL_OFFSETS = 0.03
# An outlying batch's noise level is log-uniform over this many natural logarithms. If it has a regressor of its own,
# its noise has this share of the variance.
OUTLIER_SPAN, OUTLIER_NOISE = 10.0, 0.01
# This share of the outliers is taken to have regressors of the usual length, so that a crowd needs no
# populations to explain it.
CROWD_SHARE = 0.8
# Outliers always keep this share, so that a batch unlike any population is never forced on one.
LEAST_OUTLIER_SHARE = 1e-3
# A batch is turned away if its population's noise gives so large a loss with less than this probability.
MISFIT = 1e-5

# The search for the best mixture
# -------------------------------
# A population below FULL_PART pays up to SIZE_PENALTY nats for each of its batches. The allowance below CLEAN_PART is
# for shares that are misjudged where populations overlap.
FULL_PART, SIZE_PENALTY = 0.75, 1.5
# A batch with less responsibility than this is left out of a population's fit, which keeps the fits cheap.
NEGLIGIBLE = 0.03
# A move is tried with this many steps of expectation-maximisation. Steps stop once one gains under SETTLED a batch.
TRIAL_STEPS, SETTLED = 3, 2e-3
# The quick estimate of what a population is worth runs high. Above this many penalties it is not checked.
PLAINLY_NEEDED = 5.0
# Batches are a crowd if differing slopes make up this share of their residual variance, by this many standard errors.
CROWD_DISAGREEMENT, CROWD_SIGNIFICANCE = 0.3, 3.5

# The list
# --------
# A batch is enormous if it has this many times the rows of the median batch, and also this share of all the rows.
# Real tables seldom have such a batch, so their fits are plain least squares.
ENORMOUS_SIZE, ENORMOUS_SHARE = 10.0, 0.05
# No more populations than this are named beside the list, since nobody would read on.
MOST_UNLISTED = 8
# A note says that a fit explains little if its R squared is below this.
WEAK_FIT = 0.05
# Of new batches this share is expected to belong to no candidate, and their noise levels may vary at least as much as
# with these degrees of freedom, since sigma was measured on others.
NEW_OUTLIERS, NEW_TAIL = 0.2, 30.0

# Tables without batches
# ----------------------
# Below this share of clean batches the list could hold over 120 candidates, which nobody can choose from.
LEAST_SHARE = 0.01
# Larger batches are easier to decode but fewer are clean. The default size keeps this share clean, and is at most
# LARGEST_DEFAULT_SIZE, beyond which the rows lost to mixed batches cost more than the size gains.
COMFORTABLE_SHARE, LARGEST_DEFAULT_SIZE = 0.2, 4
# With fewer clean batches than this in expectation, there may well be none.
LEAST_CLEAN_BATCHES = 3
# Beyond the 16th moment, a sample's moment is that of its single largest point.
MAX_K = 8
