"""Every number that steers the default search, and how it was chosen.

"Seconds" here are estimates, from the table's shape and from counted steps. They are never read off a clock,
so the search takes the same course on every machine.
"""

# Exact search
EXACT_VARIABLES = 22  # up to here, solving exactly takes less time than becoming sure by searching
QUICK_VARIABLES = 16  # up to here it takes milliseconds, so no early answer is needed

# Getting families
FIRST_ROUNDS = 4  # a round adds one parent, and few variables of the published networks have more
EXHAUSTIVE_SECONDS = 2.0  # for scoring every small family: a wait that a notebook's user accepts
EXHAUSTIVE_SHARE = 1 / 6  # of a time limit, for the same; estimates can be out by a factor of three
MOST = 2000  # families of one size kept for a variable: longer lists slow every move
KEEP = 8  # extensions kept of one base, on each side of the child; by judgement
SHORTLIST = 10  # best single parents whose subsets are all scored: the paper's fewest candidates
LAST_CALL = 0.85  # of a time limit: the rest goes into using what has been scored

# Searching
MEMBERS = 4  # fixed, so that the answer does not depend on the number of cores
GRANTS = 0.7  # the share of kicks that grant a family; notebook 4 shows why they matter
HEATS = (0.0, 0.1, 0.3)  # no one style suits all tables, so each turn draws a heat
CHAINS = (0.3, 0.6, 0.85)  # and a chance of going on with a kick
EFFORT_SECONDS = 8e-9  # what one unit of a Climber's effort takes; measured
MAX_EFFORT = 8_000_000  # of one turn, so that Ctrl-C is seen within about 0.1 s
STALE = 1e-5  # a member that gains less than this share of its score in a turn starts afresh

# Stopping
PROGRESS = 1.5e-4  # a smaller share of the score is not progress
STALL_STEPS = 80  # it stops after so many steps without progress,
STALL_SECONDS = 3.0  # or so many seconds if that is sooner,
STALL_SHARE = 0.5  # but never before this share of the work up to the last progress;
CONFIRMATIONS = 15  # or when so many random restarts have arrived at the best score
