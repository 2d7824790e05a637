"""Every size at which the way of working changes, with its reason.

A name in brackets is the section of ``python -m benchmarks.speed`` that shows the
effect. Tolerances and the constants of one algorithm stay beside that algorithm.
"""

# Targets

# Up to this n a sparse or Gram target is formed anyway: that is quicker, and the proof
# is sharper. [growth]
ALWAYS_DENSE = 200
# Beyond this n no target is formed: one array takes 5 GB, and a solve needs several.
MAX_DENSE = 25_000

# Beyond this n, the 2 n**2 + 6 n + 1 numbers of workspace for LAPACK's evd overflow its
# 32-bit count, and evr takes over.
MAX_DIVIDE_AND_CONQUER = 32_766

# No rank limit

# Up to this n the interpreter takes most of the time. Dual Newton then forms its
# Hessian, and skips single precision, the thin repair and limits on threads. [small]
SMALL_DUAL = 50
# Below this n an eigendecomposition costs less than a Lanczos probe. [negative-share]
PROBE_FROM = 300
# The probe has a vector for so many variables, up to a limit. It often finds a crowd of
# negative eigenvalues, so it may cost only a small part of the solve. [negative-share]
VARIABLES_PER_PROBE, MAX_PROBES = 35, 20
# Up to this share of negative eigenvalues, the thin repair is the cheaper way to end.
# [negative-share]
THIN_SHARE = 1 / 12
# The basis of GMRES may take this many bytes, or 1.5 n x n arrays if that is more: a
# longer basis saves restarts, but large problems must stay under 20 arrays. [memory]
GMRES_BYTES = 16e6

# One descent

# Up to these n a dense eigensolver is the quicker way to a rough and to an exact start.
# [lbfgs, oblique]
DENSE_ROUGH_START, DENSE_EXACT_START = 120, 1000
# With fewer variables than these for each column, a dense eigensolver is the quicker
# way to an exact start at any n.
VARIABLES_PER_EXACT_COLUMN = 10
# With more than this for each column, it pays to ask LAPACK for only the leading pairs.
VARIABLES_PER_LEADING_PAIR = 6
# Entry weights are worked through in strips of this many rows, which stay in the cache
# and follow a band closely. [uneven]
STRIP_ROWS = 128
# A strip's calls take as long as this many of its entries, and an entry in a list as
# long as that many. So a list wins where under 8% of the weights count. [sparse]
TILE_ENTRIES, EDGE_ENTRIES = 8000, 12
# The most numbers kept in the rows' own blocks: 240 MB.
OWN_BLOCKS_NUMBERS = 3e7
# After this many operations, a descent that gains very little is ended. Half of the
# interpreter's time is not counted, so that small problems can finish. [valley]
VALLEY_OPERATIONS = 1.5e11

# The search

# The most floating-point operations, and evaluations, that a default search takes. They
# hold it to seconds. [search, uneven-search]
SEARCH_OPERATIONS, SEARCH_WORK = 4e11, 20_000
# The eigenvalues of a matrix take as long as this many operations, times n**3.
EIGENVALUE_OPERATIONS = 10
# Up to this many signs, a user's cost is called for each of the 2,048 choices.
EXACT_SIGNS = 12
# A distance is worked out for every choice at once, if the choices times the different
# kinds of entry are fewer than this. That allows 20 free signs, or 15 under any ties.
SIGN_TABLE_OPERATIONS = 6e8
# A rank-2 solution is rounded to signs in this many directions over n, from 4 to 100:
# each rounding costs passes over the target.
SIGN_ROUNDINGS = 50_000

# Gaps, ranges, rounding and rank correlations

# Where the limits leave no interior, gaps are filled by a dense barrier method. Up to
# the first number of operations a step, that is as a rule quicker than finding the
# distance first. Beyond the second it would take minutes. [singular-fill]
EARLY_BARRIER_OPERATIONS, MAX_BARRIER_OPERATIONS = 5e8, 4e9
# With more unknowns than this, one range takes many minutes and gigabytes. [ranges]
MAX_PROGRAM = 6000
# The search on the grid may take this many operations, over n**3 for a factorisation,
# and at any n 300 of them. [rounding]
ROUNDING_OPERATIONS = 1.2e10
# SciPy's Kendall's tau takes as long for a pair as this many products of signs, and
# this many more for each row. The quicker way is taken. [rank-correlations]
KENDALL_CALL, KENDALL_ROW = 2e6, 3000
# To form a sign takes as long as this many products.
KENDALL_SIGN = 60

# Certificates and reports

# Better multipliers get 15 eigendecompositions at this n, falling as 1 / n**2, so that
# reading a certificate takes less time than the search. [search]
FULL_TUNING = 500
# Beyond this n, the eigenvalues for a sharp bound take far longer than the solve.
MAX_SHARP_BOUND = 6000
# Beyond this n, so does the optimum without a rank limit. [bounds]
MAX_CONVEX_BOUND = 1500
# The most iterations for that optimum, where it only serves a problem with a limit.
RELAXED_ITERATIONS = 100
# Beyond this n, Lanczos and Cholesky find the summary's least eigenvalue sooner than a
# full decomposition does, and a sparse target is not formed for it.
MAX_EXACT_EIGENVALUE = 2000
# Beyond this n, a matrix-free target is not scanned for the largest changes: that would
# take time in n**2, where the solve took time in n.
MAX_SCANNED = 10_000
# `diagnose` prunes a conflict of at most this many variables, since m of them take m
# factorisations of that size.
MAX_CONFLICT = 200

# Linear limits

# Their coefficients are held as a sparse array if a dense one would have so many times
# the entries, and this many more. [linear]
SPARSE_SAVING, SPARSE_OVERHEAD = 10, 100_000
# However small the matrix, a projection on them takes as long as so many entries do.
PROJECTION_ENTRIES = 20_000

# Linear and convex costs

# With at most this share of nonzero coefficients, sweeps over a sparse matrix are
# quicker than L-BFGS on a dense one, beyond the n of ALWAYS_DENSE. [density]
SPARSE_SHARE = 0.08
# A linear cost starts with at most so many columns. More gain little on a graph whose
# proof is out of reach, and take memory. [large-graph]
MAX_FIRST_COLUMNS = 32
# Up to this n, a sparse cost on which sweeps are slow is made dense: the inverse of its
# slack matrix then takes about 400 MB to build. [cliques]
MAX_SLACK_INVERSE = 3000
# A round of sparse elimination takes as long as this many of LAPACK's operations, and
# this many more for each entry. Rounds go on while they save more than that. [max-cut]
ROUND_OPERATIONS, ROUND_ENTRY_OPERATIONS = 3e7, 1000
# A sparse matrix may fill up to this many entries, and leave this many numbers to
# LAPACK, which take 400 MB. Beyond that the proof is out of reach. [large-graph]
MAX_FILL, MAX_CORE_NUMBERS = 6e6, 5e7
# A factorisation is begun if it fits in the time left at this speed, or else takes less
# than this many seconds.
OPERATIONS_PER_SECOND, PROOF_GRACE = 1e10, 0.02

# Batches

# No further target is taken from a generator while so many tasks, or so many bytes of
# their input, wait on an executor, unless a worker would then have nothing to do.
IN_FLIGHT_TASKS, IN_FLIGHT_BYTES = 256, 64e6
