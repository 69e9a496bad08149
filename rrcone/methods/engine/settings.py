"""What tunes the engine and the schedule, each with its reason. None affects a bound's validity.

The data is normalised to order 1. A kernel keeps its own numerical safeguards.
"""

from typing import NamedTuple


class Stopping(NamedTuple):
    """When the cutting-plane loop ends, short of closing the gap.

    Attributes
    ----------
    rounds, steps
        The most rounds, and the most steps of the master in each.
    patience
        It has converged after this many rounds in a row that find no violated cut.
    window, share, least
        It has tailed off once the last ``window`` rounds narrow the bracket by less than ``share``
        of its width, which counts for at most a tenth of the regret, or by ``least`` of the regret.
    """

    rounds: int
    steps: int = 5
    patience: int = 2
    window: int = 0
    share: float = 0.0
    least: float = 0.0


# Random starts can miss a worse case once, but seldom twice.
SEARCH = Stopping(30)
# Enumeration ends by itself, when it has no cut left.
ENUMERATION = Stopping(200, steps=30, patience=200)
# A prior of hundreds of drawn rivals always has a violated cut, so only tailing off ends it.
DRAWS = Stopping(20, steps=1, window=1, share=0.035)
# Each round bounds new weights, and one poor round says little.
LEVELS = Stopping(20, steps=4, patience=20, window=2, least=0.005)

# The oracle.

# The most numbers in a batch of Newton's method, between two looks at the clock.
BATCH = 150_000
# With more means than this, a solve at their average pays for itself as a warm start.
FEW = 3
# A riskless asset, and a factor, feel this share of a typical asset's proximal pull.
FAINT = 0.01
# A coordinate with less curvature than this needs proximal-point steps, with these weights.
FLAT_CURVATURE = 1e-5
PROXIMAL_WEIGHTS = (1.0, 0.1, 1e-2, 1e-3, 1e-4, *[1e-5] * 5)
# Over scenarios with their own factor models: the most steps on their multipliers before a cone
# program takes over, and the first damping, as a share of the curvature if nothing bound.
MIXING_STEPS, MIXING_DAMPING = 40, 1e-5
# The multiples of the pull that are tried, to put an interior point on its bounds.
FIRMNESS = (10.0, 1e3)
# A response that is only a start for another needs this accuracy.
ROUGH = 1e-3
# An exact response may miss its own dual bound by this much.
TIGHT = 2e-9
# The most that a return may weigh beside the variance: beyond it the problem is a linear program.
LARGEST_REWARD = 1e4
# The least ratio that sets an aversion to risk, which keeps a program convex if its mean loses.
LEAST_RATIO = 0.01
# The least multiplier that curves a step under a limit on risk, or it is a slow linear program.
SOFTEST = 0.01

# The ascent.

# The starts of a search by gradient steps. One by exact responses costs `DEAR` times as much.
STARTS, DEAR = 200, 8
# The most steps of a climb: by gradient steps, by exact responses, and for a final worst case.
GRADIENT_STEPS, EXACT_STEPS, FINAL_STEPS = 40, 8, 30
# The cases from which the search for a final worst case starts.
LEADERS = 8

# The pool.

# Rivals on a dense covariance that agree to about this are one. Broad ones differ by less.
ALIKE, BROAD_ALIKE = 1e-3, 1e-7
# The cases kept besides the prior's: this many, and on a dense covariance four for each asset.
CAPACITY, BROAD_CAPACITY = 100, 180
# The most scenarios that join in one round.
SCENARIOS = 256
# The cases passed to a later solve, besides the prior's.
LENT = 50

# Ranges for the weights of signals.

# The vertices that are solved for each coefficient of the fit of their prices.
FITTED = 3
# The most vertices that are solved before the weights may move.
DOUBTFUL = 64
# A proof over this many coordinates in all takes about a second, so even a stopped run gives one.
BRIEF = 1e7

# The master.

# At least this many cases join its program at a time, the worst first.
JOINING = 40
# Duals below these shares of the largest are a solver's residue, unless the bound needs them.
RESIDUES = (1e-6, 1e-11)
# The shares of a quadratic step that are tried, in turn.
LENGTHS = (1.0, 0.5, 0.2, 0.05, 0.01)
# That step is only a model's, so a case may exceed its level by this share of the promised gain.
OVERLOOKED = 0.1
# A distance or a regret is taken to be at least this share of its like, to keep a step scaled.
SMALL = 1e-3
# Up to this many dense columns of ``M`` get a coordinate each, which makes a norm's Hessian exact.
THIN = 64
# After an interior-point step, the prior's cases stay: at least and at most so many. The next step
# costs the square of their number.
RETAINED, MOST_RETAINED = 60, 200

# Rivals that are drawn from the separable relaxation.

# The fewest and the most draws in a round; between them, about this many coordinates in all.
DRAW_RANGE, DRAWN = (32, 112), 3e5
# How many of the likeliest rivals climb again beside them.
REDRAWN = 48
# The draws need moments that are this accurate, whatever the tolerance.
ROUGHEST_MOMENTS = 2e-4
# The share of the bound that is worth mending in a draw.
MENDED = 0.02
# The proximal pull on a typical rival, as a share of what it gains from the uncertainty.
STIFFNESS, STIFFNESS_RANGE = 0.1, (1e-4, 1e4)
# A gap that shows a loose relaxation, whose rivals are of little use to the next bound.
LOOSE = 0.25
# After a warm start, a gap up to this multiple of the cold solve's needs no draws.
AS_NARROW = 1.25
# Branching follows a gap half as wide again as this one, and ends at it, or after so many cuts.
BRANCHED, BRANCHES = 0.01, 16
# It needs at most so many assets to cause the gap, and has stalled if four cuts leave this share.
JUMPERS, STALLED = 12, 0.88
# For a ratio: the most levels of risk, how many of the worst give rivals in a round, and how many.
MOST_LEVELS, DRAWING_LEVELS, LEVEL_DRAWS = 16, 3, 32

# Signals.

# Evident widths that overstate a set by less than this share suit the separable bound.
ENCLOSED = 0.15
# The most columns of ``M`` that the affine bound keeps as signals. Its time grows as their fourth
# power, but enclosing even the three smallest of 15 has doubled its gap.
MOST_SIGNALS = 40
# By its dimension, the gap that a polytope reaches in seconds. Its facets grow as the gap to the
# power of minus half the dimension.
POLYTOPE_GAPS = (0.0, 1e-6, 1e-5, 0.002, 0.006, 0.0095, 0.027, 0.1)
# The gap of a first polytope, which is a global search and an early bound.
COARSE = 0.3
# With more facets than this, a polytope settles for a wider gap.
FACETS = 250_000
# Weights are clearly worse than others if the regret found for them is higher by this share. A
# named solver's weights get more room, since they are what its user compares with other tools.
CLEARLY, CLEARLY_IF_NAMED = 0.01, 0.05

# The schedule. Costs are counts of arithmetic.

SECOND = 1e9
# What a later bound may cost at any gap, and at a gap of 100%. Whoever gives a factor form expects
# an answer in seconds, while with a dense matrix minutes are usual.
FACTORED_BUDGET, DENSE_BUDGET = (1e9, 1e12), (2e11, 3e17)
# On a factor form, a costly bound stops once only this share of the gap that paid for it is left.
LEFT = 0.1
# A gap that deserves a remark.
WIDE = 0.1
