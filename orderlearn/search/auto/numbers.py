"""The numbers that steer the default search, and how each was chosen. The counters keep their own.

"Seconds" here are estimates, from the table's shape and from counted steps. They are never read off a clock,
so the search takes the same course on every machine. "Tuned" means on samples and seeds that no reported
figure uses, with two exceptions: WIDENING was chosen on the yeast genes and SMALL_HEATS on alarm2, so figures
on those tables may flatter the search. "By judgement" means that no other value was tried.
"""

# Exact search; measured
EXACT_VARIABLES = 22  # up to here, solving exactly takes less time than becoming sure by searching
QUICK_VARIABLES = 16  # up to here it takes milliseconds, so no early answer is needed

# Getting families; by judgement
FIRST_ROUNDS = 4  # a round adds one parent, and few variables of the published networks have more
EXHAUSTIVE_SECONDS = 2.0  # for scoring every small family: a wait that a notebook's user accepts
BRIEF_SECONDS = 0.3  # the same, where growth will be needed anyway: a wait that nobody notices
EXHAUSTIVE_SHARE = 1 / 6  # of a time limit, for the same; estimates can be out by a factor of three
MOST = 2000  # families of one size kept for a variable: longer lists slow every move
KEEP = 8  # extensions kept of one base, on each side of the child
SHORTLIST = 7  # best single parents whose subsets are all scored: about a hundred families
LAST_CALL = 0.85  # of a time limit: the rest goes into using what has been scored

# Wide tables; tuned on one random network each of 2,500, 4,000, 8,000 and 10,000 variables
WIDE = 1500  # from so many variables on, a round of growth by every variable takes many seconds
NEAR = 10  # a variable is near the parents in so many of its best families
NEAR_CHILDREN = 8  # children in one task: fewer cost time in Python, and more cost needless counting
NEAR_SECONDS = 1e-3  # what such a task costs in Python; measured
WEAK_SHARE = 0.2  # of the families: those that may exchange their weakest parent for any variable
SINGLES = (4, 8, 16, 32, 64)  # each variable's single parents that are grown by all others, round by round,
WIDENING = 4e-4  # for as long as a round raises the score by this share; tuned on the yeast genes
CREEPING = 0.25  # they begin once a round gains over this share of the last one's gain; by judgement
BREADTHS = (16, 32, 128, 512)  # single parents that a probe tries for one variable, round by round
PROBES = 1  # single parents that a round of probes tries, for each variable of the table
TEAMS = 16  # pairs of parents that a probe goes on from
CHAIN_LENGTH = 4  # a variable that gains little casts doubt so far down a chain of single parents
CHAIN_NATS = 5.0  # by which each step lessens that doubt, or a hub's children would take all the probes

# Searching lists of families; by judgement unless said
MEMBERS = 4  # fixed, so that the answer does not depend on the number of cores
GRANTS = 0.7  # the share of kicks that grant a family; notebook 4 shows why they matter
HEATS = (0.0, 0.1, 0.3)  # no one style suits all tables, so each turn draws a heat
CHAINS = (0.3, 0.6, 0.85)  # and a chance of going on with a kick
SMALL_HEATS = (0.0, 0.3, 2.0)  # more heat left a deep trap on alarm2 more often, but lost score on
SMALL = 100  # tables of hundreds of variables: so it is for up to this many
EFFORT_SECONDS = 8e-9  # what one unit of a Climber's effort takes; measured
POLISH_EFFORT = 1000  # for each variable, between two of the first rounds: a few kicks
TURN_EFFORT = 15_000  # for each variable, in one turn; 6,000 was no quicker to converge
FAMILY_EFFORT = 50  # or so much for each family, if that is more
MAX_EFFORT = 8_000_000  # of one turn, so that Ctrl-C is seen within about 0.1 s
STALE = 1e-5  # a member that gains less than this share of its score in a turn starts afresh

# Stopping; by judgement
PROGRESS = 1.5e-4  # a smaller share of the score is not progress
STALL_STEPS = 80  # it stops after so many steps without progress,
STALL_SECONDS = 3.0  # or so many seconds if that is sooner,
STALL_SHARE = 0.5  # but never before this share of the work up to the last progress

# Stopping sooner; tuned on seven samples of six published networks, where it lost no score
FEWEST_HITS = 4  # it also stops when so many random restarts have arrived at the best score,
PER_MISS = 0.3  # and so many more for each that has stuck below it,
MOST_HITS = 10  # up to this many
PER_END = 0.5  # or when FEWEST_HITS restarts, and so many for each distinct end, have repeated an end,
LONG_NATS = 1000  # if the score is over this for each variable. On a short table, soybean, that lost score

# The Gaussian search; tuned on three samples each of the benchmark's Gaussian networks
LISTED_PARENTS = 4  # up to this limit, Gaussian tables get lists of families too; by judgement
REVERSALS = 0.8  # the share of kicks that reverse an edge; 0.4 to 1 did alike
GAUSSIAN_CHAIN = 0.6  # the chance of going on with a kick; at 0.2 it stuck on dense networks
HOPELESS = 4.0  # a slide gives up after losing this times ln(rows): as good as full slides in half the time
STEP_SECONDS = 6e-10  # what one unit of a Climb's effort takes; measured
TURN_SECONDS = 2e-4  # for each variable: about one kick
LONGEST_TURN = 0.08  # so that Ctrl-C is seen in time
COPY_SECONDS = 5e-9  # more for each pair of variables, so that entering the bonds stays a small part
ROUNDING = 1e-9  # times the rows: what rounding can do to a score
GAUSSIAN_PROGRESS = 0.01  # nats for each variable; a tenth of it took twice as long for no real gain
STALL_KICKS = 8  # it stops after so many kicks for each variable without progress,
FEW_VARIABLES = 60  # and counts at least so many variables, as small tables are quick anyway

# The brief search of bootstrap replicates; tuned until sharing made them agree no more than
# fresh brief searches do, on Insurance and Alarm with 500 rows
BRIEF_DEPTH = 4  # families at the top of each list that are grown too
BRIEF_EFFORT = 0.15  # the share of a turn that each member gets
ADDITIONS = 3  # variables that a shortlist offers to each family near the network; by judgement
BRIEF_PATIENCE = 0.02  # of the Gaussian search: the first climb and a few steps
TINY_VARIABLES = 10  # up to here, solving exactly is as brief; measured
NUDGE = 1e-3  # nats at most, to break ties: far above rounding, and far below any evidence
