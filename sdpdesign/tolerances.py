"""Every tolerance and limit, with its reason. The checker stands alone, so it keeps its own limits."""

# Verdicts
VERDICT = 1e-6  # the default `tol`: a design this close to efficiency 1 is called optimal
LEAST_VERDICT = 1e-9  # the solver promises no more than this, so a smaller `tol` could not be decided
WITNESS_MARGIN = 5e-11  # U lies this far above the highest peak found: room for rounding in the proof
NIL = 1e-40  # an efficiency proved to be below this is reported as nil
COMPLETING_WEIGHT = 1e-10  # makes a singular design regular, and costs this much efficiency
ESTIMABLE = 1e-11  # a target this close to the range of M is estimable but for the rounding of doubles
MULTIPLE = 1e-6  # eigenvalues this close, relative to their size, count as one
WEIGHT_SUM = 0.05  # ten weights typed to two decimals miss a sum of 1 by no more
SAME_NUMBER = 1e-14  # a level or an end written with 15 digits, as spreadsheets do, is still that number
SAME_TARGET = 1e-8  # a best variance is known this well, and so is the K in a certificate of version 1
DOMINANT = 0.99  # a parameter with this share of the variances decides an E- or A-optimal design by its units
NEARBY = 0.01  # the most weight, or the longest move of the whitened regressors, that repairs a singular design

# The whitened basis and its grid
ROUNDING = 3e-12  # doubles may be off by this in the whitened regressors; past it, balls take over
CALLABLE_ROUNDING = 1e-7  # a callable has only doubles: past this its answer would be noise
GRID_STEP = 0.1  # the whitened regressors, of size 1, change by no more between neighbours
SAME_POINT = 1e-6  # points whose whitened regressors differ by less carry the same information
BESIDE_JUMP = 1e-13  # relative: a point this far from a jump is on its own side, however either is rounded
CONVERGED_TAIL = 1e-14  # regressors this close to their limit stand for the point at infinity
FAINT_DIRECTION = 1e-26  # a direction with this share of the moments of I moves the bound by the root of it

# The conic side
GAP = 4e-10  # the search stops at this duality gap: with the margin and the completing weight, within 1e-9
NOISE = 2e-11  # a difference in value, weight or height that ROUNDING could account for
CONIC = 1e-10  # asked of the conic solver; Newton's method supplies the remaining digits
CONIC_FAILURE = 1e-5  # a duality gap past this is too wide to show the support, so another solver is tried
SOFTNESS = 1e-11  # the duality gap at which the central path ends
WITHIN_LIMITS = 1e-9  # a share of the runs that is missed by less is put right when the design is made exact
NEWTON = 1e-13  # a residual of the optimality conditions at the level of rounding
DUST = 1e-6  # a lighter point stays only if the design needs it
RANK = 1e-9  # a singular value of the whitened regressors below this, relative to the largest, is a zero

# Uncertain guesses
BOX_GAP = 2e-8  # no value in a box is worse for the optimum, by more, than those on which it was solved
QUADRATURE = 1e-7  # an average has settled once a finer rule changes it by less; that rule is then far better still
UNSETTLED = 0.01  # an average that the finest rule still changes by this much may not exist
MAX_NODES = 4_100  # of a rule that refinement reaches: some seconds, and four nodes for each of six names

# The Chebyshev side
REMEZ_STEP = 1e-9  # Newton's method squares a last step of this size, relative to the gaps, to beyond 16 digits
CELL_STEP = 1e-6  # the same for a cell of a map, which reports 10 digits
CELL_ROUNDING = (
    3e-12  # jitter, of several times the rounding, may move a cell's numbers by this; past it, balls take over
)
EQUIOSCILLATION = 1e-8  # a polynomial that passes 1 by more on the grid is not the Chebyshev polynomial
ZERO_WEIGHT = 1e-13  # a candidate's weight this small is a zero that symmetry put there
BOUNDARY = 1e-12  # relative width of a located boundary: two digits beyond the ten that are reported
TRACED_BOUNDARY = 1e-4  # the same on a map in two names, relative to a cell
RESOLUTION = 1 / 256  # the default least side of a proved box: a boundary then leaves about 1 % undecided
LEAST_RESOLUTION = 1e-12  # a table gives a box's ends as doubles, which must still tell them apart

# Limits, all far above real use
MAX_PARAMETERS = 300
MAX_FACTORS = 100
MAX_PRECISION = 4_096  # bits; regressors that this cannot tell apart count as dependent
MAX_CANDIDATES = 5_000_000
MAX_CANDIDATE_NUMBERS = 100_000_000  # candidates × parameters: 800 MB of doubles
MAX_SCENARIO_ENTRIES = 2_500_000  # scenarios × regressors²: each has several such matrices, in balls
MAX_PROVED_NUMBERS = 1_000_000  # listed candidates × factors in one certificate
MAX_PROVED_WORST = 200  # scenarios. Each takes a solve and a proof of its own; past this, a search finds the worst.
MAX_SUPPORT = 20_000  # settings that the solver keeps in use, where scenarios or caps call for many
MAX_RUNS = 1_000_000_000
MAX_CELLS = 10_000_000
MAX_PROVED_NAMES = 3  # of a region; each further name multiplies the boxes along a boundary by 1/resolution
MAX_BOUNDARY_BOXES = 70_000  # (1/resolution)^(names − 1), which allows three names at the default resolution
MAX_END_LENGTH = 1_000  # characters of a range's end as a fraction: every box repeats them
MAX_PROBLEM_BYTES = 10_000_000
NARROWEST_INTERVAL = 1e-10  # relative to its ends; doubles cannot place points in a narrower one
LARGEST_FACTOR = 1e300  # a factor's values are doubles
