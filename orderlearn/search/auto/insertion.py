"""Local search over orderings with longer moves than a swap: insertions, and kicks that grant a family."""

from typing import NamedTuple

import numpy as np

from orderlearn._runtime.jit import inline, inner
from orderlearn.core.families import Families, choose, first_fit, fits
from orderlearn.core.tools import ITEMS, TIE, has, put, random_below, random_state, size_of, uniform, worklist
from orderlearn.search.auto.crossover import Found
from orderlearn.search.auto.numbers import GRANTS
from orderlearn.search.method import take_any

ORDER, POSITION, CHOICE = range(3)  # rows of State.now, State.kept and State.best


class Mentions(NamedTuple):
    """Who may want v as a parent: links start[v] to start[v + 1], each a child and its families with v."""

    start: np.ndarray
    child: np.ndarray  # [link]
    first: np.ndarray  # [link]: its families are rows[first[link] : first[link + 1]], best first
    rows: np.ndarray


class State(NamedTuple):
    now: np.ndarray
    kept: np.ndarray  # the state before the last kick
    best: np.ndarray
    pending: np.ndarray  # a worklist of the variables whose family or children have changed
    gains: np.ndarray  # [i]: what one child gains from having the moving variable as a parent,
    places: np.ndarray  # [i]: if that variable goes no later than this place
    wanted: np.ndarray  # [variable]: 1 if a grant is about to move it
    score: np.ndarray  # of `now`, relative to `kept`
    effort: np.ndarray  # list entries looked at: a clock that reads the same on every machine
    random: np.ndarray


class Style(NamedTuple):
    heat: float = 0.0  # the first temperature, as a share of what a kick typically loses
    chain: float = 0.5  # the chance that a kick goes on to one more variable


GREEDY = Style()


class Climber:
    """Improves orderings over one set of families."""

    def __init__(self, families: Families) -> None:
        self.families = families
        n = len(families.start) - 1
        counts = np.bincount(families.parents.ravel() + 1, minlength=n + 1)[1:]
        ends = np.cumsum(counts)
        rows = np.empty(counts.sum(), np.int32)  # the families that mention 0, then those that mention 1, ...
        _list_rows(families.parents, ends - counts, rows)
        child = families.owners().astype(np.int32)[rows]
        begins_link = np.ones(len(rows) + 1, bool)
        begins_link[1:-1] = child[1:] != child[:-1]
        begins_link[ends] = True
        first = np.flatnonzero(begins_link)
        self.mentions = Mentions(np.searchsorted(first, np.append(0, ends)), child[first[:-1]], first, rows)

    def state(self, order: np.ndarray, seed: int) -> State:
        n = len(order)
        now = np.tile(order.astype(np.int64), (3, 1))
        now[POSITION, order] = np.arange(len(order))
        choose(self.families, now[POSITION], now[CHOICE])
        return State(
            now=now,
            kept=now.copy(),
            best=now.copy(),
            pending=worklist(n, full=True),
            gains=np.empty(n),
            places=np.empty(n, np.int64),
            wanted=np.zeros(n, np.int64),
            score=np.zeros(1),
            effort=np.zeros(1, np.int64),
            random=random_state(np.random.default_rng(seed)),
        )

    def improve(self, order: np.ndarray, seed: int = 0, effort: int = 0, style: Style = GREEDY) -> Found:
        """Climb, then kick and climb again until the effort is spent. Returns the best ordering that beat the
        first climb's, or else the last one."""
        state = self.state(order, seed)
        _iterate(self.families, self.mentions, state, effort, style)
        return Found(state.best[ORDER], state.best[CHOICE], self.families.scores[state.best[CHOICE]].sum())


@inner
def _list_rows(parents: np.ndarray, free: np.ndarray, rows: np.ndarray) -> None:
    for row in range(len(parents)):
        for p in parents[row]:
            if p >= 0:
                rows[free[p]] = row
                free[p] += 1


@inline
def _with(families: Families, mentions: Mentions, state: State, link: int, v: int) -> int:
    """The best family of the link's child if v stood before it."""
    child = np.uint32(mentions.child[link])
    position = state.now[POSITION]
    current = state.now[CHOICE, child]
    i, end = np.uint64(mentions.first[link]), mentions.first[link + 1]
    while i < end and mentions.rows[i] < current:
        state.effort[0] += 1
        if fits(families.parents[np.uint32(mentions.rows[i])], position, position[child], v):
            return int(np.int64(mentions.rows[i]))
        i += np.uint64(1)
    return current


@inline
def _without(families: Families, state: State, child: int, v: int) -> int:
    """The best family of the child if v stood after it."""
    row = current = state.now[CHOICE, child]
    if has(families.parents[np.uint64(row)], v):
        position = state.now[POSITION]
        at = position[v]
        position[v] = len(position)
        row = first_fit(families, row, position, position[child])
        position[v] = at
        state.effort[0] += row - current
    return row


@inline
def _ask_children(families: Families, mentions: Mentions, state: State, v: int) -> tuple[int, int]:
    """Fill in `gains` and `places` for the variables that want v as a parent.

    Returns how many they are, and the latest place for v: a child may have no family without it.
    """
    position = state.now[POSITION]
    here = position[v]
    count = 0
    latest = len(position) - 1
    for link in range(mentions.start[v], mentions.start[v + 1]):
        child = np.int64(mentions.child[link])
        at = position[child]
        current = state.now[CHOICE, child]
        other = (
            _with(families, mentions, state, link, v) if at < here else _without(families, state, child, v)
        )
        if other == current:
            continue
        gain = abs(families.scores[other] - families.scores[current])
        if gain == np.inf:
            latest = min(latest, at - 1)
        else:
            state.gains[count] = gain
            state.places[count] = at if at < here else at - 1  # later variables move up when v is taken out
            count += 1
    state.effort[0] += mentions.start[v + 1] - mentions.start[v]
    return count, latest


@inline
def _earliest_place(parents: np.ndarray, position: np.ndarray, here: int) -> int:
    """The first place that is after all these parents, for the variable that now stands `here`."""
    first = 0
    for p in parents:
        if p >= 0:
            at = position[np.uint32(p)]
            first = max(first, at + 1 if at < here else at)
    return first


@inner
def best_place(families: Families, mentions: Mentions, state: State, v: int) -> int:
    """Price every place for v in one pass. Returns the best, or its present place if none is better.

    Moving later lets v choose among more parents, and costs each child that it passes its gain from v. So
    the best place is just after the last parent of one of v's families. A place's price is the score of
    v's family there, and the gains of the children that still come after.
    """
    position, scores = state.now[POSITION], families.scores
    here = position[v]
    count, latest = _ask_children(families, mentions, state, v)
    all_gains = 0.0
    to_beat = scores[state.now[CHOICE, v]] + TIE
    for i in range(count):
        all_gains += state.gains[i]
        if state.places[i] >= here:
            to_beat += state.gains[i]
    to_beat += 1e-14 * (abs(to_beat) + all_gains)  # never mistake rounding for a gain

    low, high = here, here  # the best places, which all have the same price
    earliest = latest + 1
    row = families.start[v]
    while scores[row] + all_gains > to_beat:  # the families get worse, so after that none can win
        first = _earliest_place(families.parents[np.uint64(row)], position, here)
        if first < earliest:  # a worse family is of use only if it lets v go earlier
            earliest = first
            price = scores[row]
            last = latest
            for i in range(count):
                if state.places[i] >= first:
                    price += state.gains[i]
                    last = min(last, state.places[i])
            if price > to_beat:
                to_beat = price
                low, high = first, last
        row += 1
    state.effort[0] += 10 + row - families.start[v]
    return low + random_below(state.random, high - low + 1)


@inline
def _adopt(families: Families, state: State, v: int, row: int) -> None:
    """A family is replaced even when the score stays the same, or the network could hold a cycle."""
    old = state.now[CHOICE, v]
    if row != old:
        state.now[CHOICE, v] = row
        state.score[0] += families.scores[row] - families.scores[old]
        put(state.pending, v)
        for family in (old, row):
            for p in families.parents[family]:
                if p >= 0:
                    put(state.pending, np.int64(p))


@inner
def move(families: Families, mentions: Mentions, state: State, v: int, to: int) -> None:
    """Take v out of the ordering and put it in at place `to`. Only those that it passes change family."""
    order, position = state.now[ORDER], state.now[POSITION]
    here = position[v]
    if to == here:
        return
    for link in range(mentions.start[v], mentions.start[v + 1]):
        child = np.int64(mentions.child[link])
        if to <= position[child] < here:
            _adopt(families, state, child, _with(families, mentions, state, link, v))
        elif here < position[child] <= to:
            _adopt(families, state, child, _without(families, state, child, v))
    step = 1 if to > here else -1
    for at in range(here, to, step):
        other = order[np.uint64(at)] = order[np.uint64(at + step)]
        position[np.uint64(other)] = at
    order[to] = v
    position[v] = to
    start = families.start[v] if to > here else state.now[CHOICE, v]
    row = first_fit(families, start, position, to)
    _adopt(families, state, v, row)
    state.effort[0] += 10 + row - start + (abs(to - here) + mentions.start[v + 1] - mentions.start[v]) // 4


@inner
def grant(families: Families, mentions: Mentions, state: State, v: int, row: int) -> None:
    """Let v have this family: bring its parents before v, with their ancestors that stand after v."""
    order, position = state.now[ORDER], state.now[POSITION]
    wanted = state.wanted
    last = here = position[v]
    for p in families.parents[row]:
        if p >= 0 and position[p] > here:
            wanted[p] = 1
            last = max(last, position[p])
    for at in range(last, here, -1):
        if wanted[order[at]]:
            for p in families.parents[state.now[CHOICE, order[at]]]:
                if p >= 0 and position[p] > here:
                    wanted[p] = 1
    for at in range(here + 1, last + 1):
        u = order[at]
        if wanted[u]:
            wanted[u] = 0
            move(families, mentions, state, u, position[v])
    state.effort[0] += (last - here) // 4


@inner
def _climb(families: Families, mentions: Mentions, state: State) -> None:
    """Move each pending variable to its best place, until none is left."""
    while size_of(state.pending):
        v = take_any(state.pending, state.random)
        move(families, mentions, state, v, best_place(families, mentions, state, v))


@inline
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for row in range(3):
        for i in range(source.shape[1]):
            target[row, i] = source[row, i]


@inline
def _kick(families: Families, mentions: Mentions, state: State, chain: float) -> None:
    """Grant a variable a better family, or move it at random; perhaps go on to one that this touched."""
    n = len(state.gains)
    v = random_below(state.random, n)
    while True:
        better = state.now[CHOICE, v] - families.start[v]
        if better and uniform(state.random) < GRANTS:
            rank = int((better + 1) ** uniform(state.random)) - 1  # the best families most often
            grant(families, mentions, state, v, families.start[v] + rank)
        else:
            move(families, mentions, state, v, random_below(state.random, n))
        if uniform(state.random) >= chain or not size_of(state.pending) or not np.isfinite(state.score[0]):
            return
        v = state.pending[ITEMS, random_below(state.random, size_of(state.pending))]


@inner
def _iterate(families: Families, mentions: Mentions, state: State, effort: int, style: Style) -> None:
    """Keep a kick unless it loses more than a temperature allows, which falls to zero as effort is spent.

    The temperature is measured in typical losses, so it suits scores of any scale.
    """
    ahead = 0.0  # how far `kept` is above the first climb's score
    record = 0.0  # the same for `best`
    log_losses, losses = 0.0, 0  # a typical loss is their geometric mean
    _climb(families, mentions, state)
    _copy(state.now, state.kept)
    while state.effort[0] < effort:
        state.score[0] = 0
        _kick(families, mentions, state, style.chain)
        if np.isfinite(state.score[0]):  # or else the kick left some variable with no family at all
            _climb(families, mentions, state)
        change = state.score[0] if np.isfinite(state.score[0]) else -np.inf
        if -np.inf < change < -TIE:
            log_losses += np.log(-change)
            losses += 1
        temperature = style.heat * np.exp(log_losses / max(losses, 1)) * max(0, 1 - state.effort[0] / effort)
        if change > temperature * np.log(1 - uniform(state.random)) - TIE:
            _copy(state.now, state.kept)
            ahead += change
            if ahead > record + TIE:
                record = ahead
                _copy(state.now, state.best)
        else:
            _copy(state.kept, state.now)
        state.effort[0] += 10 + len(state.gains) // 4
    if ahead > record - TIE or record == 0:
        _copy(state.kept, state.best)
