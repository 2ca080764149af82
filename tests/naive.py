"""Slow, obvious twins of the kernels, and random tables to try them on. Nothing here imports the package.

A table is an array [variable, row]. A network is a list of parent tuples. `local(child, parents)` is a score.
"""

import math
from collections import Counter
from functools import cache
from graphlib import CycleError, TopologicalSorter
from itertools import combinations, permutations

import numpy as np
import pandas as pd
from scipy.stats import multivariate_t, norm


def discrete_table(seed, arities, rows):
    """Each variable is skewed noise, or in most rows a random function of up to two others."""
    rng = np.random.default_rng(seed)
    codes, order = np.zeros((len(arities), rows), np.int16), rng.permutation(len(arities))
    for at, v in enumerate(order):
        noise = rng.choice(arities[v], rows, p=rng.dirichlet(np.full(arities[v], 2.0)))
        a, b = rng.choice(order[: max(at, 1)], 2)
        signal = rng.integers(arities[v], size=(arities[a], arities[b]))[codes[a], codes[b]]
        codes[v] = np.where(rng.random(rows) < 0.7 * (at > 0), signal, noise)
    return codes


def gaussian_table(seed, n, rows):
    """The values, and the network that made them."""
    rng = np.random.default_rng(seed)
    values, order, network = rng.normal(size=(n, rows)), rng.permutation(n), [()] * n
    for at, v in enumerate(order):
        network[v] = tuple(rng.choice(order[:at], min(at, rng.integers(1, 4)), replace=False).tolist())
        for p in network[v]:
            values[v] += rng.choice([-1, 1]) * rng.uniform(0.4, 0.9) * values[p]
    return values + rng.normal(size=(n, 1)), network


def frame(codes, arities):
    """Every state is declared, whether or not it occurs."""
    return pd.DataFrame({v: pd.Categorical(codes[v], range(r)) for v, r in enumerate(arities)})


def subsets(items, largest):
    return [chosen for size in range(largest + 1) for chosen in combinations(items, size)]


def counts(codes, arities, variables):
    table = np.zeros([arities[v] for v in variables], np.int64)
    for row in codes[list(variables)].T.tolist():
        table[tuple(row)] += 1
    return table


def _rows_of_counts(codes, arities, child, parents):
    return counts(codes, arities, [*parents, child]).reshape(-1, arities[child]).tolist()


def _dirichlet(table, prior):
    total = 0.0
    for row in table:
        total += math.lgamma(prior * len(row)) - math.lgamma(prior * len(row) + sum(row))
        total += sum(math.lgamma(prior + count) - math.lgamma(prior) for count in row)
    return total


def bdeu(codes, arities, child, parents, ess=5.0):
    table = _rows_of_counts(codes, arities, child, parents)
    return _dirichlet(table, ess / (len(table) * arities[child]))


def k2(codes, arities, child, parents):
    return _dirichlet(_rows_of_counts(codes, arities, child, parents), 1.0)


def bic(codes, arities, child, parents):
    table = _rows_of_counts(codes, arities, child, parents)
    fit = sum(count * math.log(count / sum(row)) for row in table for count in row if count)
    return fit - math.log(codes.shape[1]) / 2 * len(table) * (arities[child] - 1)


def mutual_information(x, y):
    rows, of_x, of_y = len(x), Counter(x.tolist()), Counter(y.tolist())
    pairs = Counter(zip(x.tolist(), y.tolist(), strict=True))
    return sum(count / rows * math.log(count * rows / (of_x[a] * of_y[b])) for (a, b), count in pairs.items())


def gaussian_bic(values, child, parents, discount=1):
    design = np.column_stack([np.ones(values.shape[1]), *values[list(parents)]])
    residuals = values[child] - design @ np.linalg.lstsq(design, values[child])[0]
    fit = norm.logpdf(residuals, scale=residuals.std()).sum()
    return fit - discount * math.log(len(residuals)) / 2 * (len(parents) + 2)


def bge(values, child, parents, alpha_mu=1.0, alpha_w=None):
    """By the chain rule: predict each row from those before it, under the normal-Wishart prior."""
    n = len(values)
    alpha_w = alpha_w or n + 2

    def evidence(variables):
        mean, weight, freedom = values[variables].mean(axis=1), alpha_mu, alpha_w - n + 1
        scatter, total = np.eye(len(variables)) * alpha_mu * (alpha_w - n - 1) / (alpha_mu + 1), 0.0
        for row in values[variables].T:
            total += multivariate_t.logpdf(row, mean, scatter * (weight + 1) / (weight * freedom), freedom)
            scatter = scatter + weight / (weight + 1) * np.outer(row - mean, row - mean)
            mean, weight, freedom = (weight * mean + row) / (weight + 1), weight + 1, freedom + 1
        return total

    return evidence([*parents, child]) - (evidence(list(parents)) if parents else 0.0)


def remembered(formula, *table):
    """`local(child, parents)` for this table, with the parents in any order."""
    known = cache(lambda child, parents: formula(*table, child, parents))
    return lambda child, parents: known(int(child), tuple(sorted(map(int, parents))))


def total(local, network):
    return sum(local(v, parents) for v, parents in enumerate(network))


def all_families(local, n, max_parents):
    """For each variable, {parents: score}."""
    pools = [[u for u in range(n) if u != v] for v in range(n)]
    return [{s: local(v, s) for s in subsets(pools[v], max_parents)} for v in range(n)]


def undominated(scores, tie=0.0):
    """The sets of {parents: score} that beat all their subsets."""
    return {s for s in scores if all(scores[s] > scores[t] + tie for t in scores if set(t) < set(s))}


def order_score(families, order):
    """The score of the best network whose edges follow the ordering."""
    score, before = 0.0, set()
    for v in order:
        score += max((x for parents, x in families[v].items() if before.issuperset(parents)), default=-np.inf)
        before.add(v)
    return score


def optimum(families):
    return max(order_score(families, order) for order in permutations(range(len(families))))


def moved(order, v, to):
    rest = [u for u in order if u != v]
    return [*rest[:to], v, *rest[to:]]


def acyclic(network):
    try:
        TopologicalSorter(network if isinstance(network, dict) else dict(enumerate(network))).prepare()
    except CycleError:
        return False
    return True


def toggled(network, u, v):
    """With the edge u -> v added or deleted."""
    return [tuple(sorted({*parents} ^ {u})) if w == v else parents for w, parents in enumerate(network)]


def best_reinsertion(local, network, v, max_parents):
    """The best score from rewiring v alone, over all choices of parents and children."""
    others, best = [u for u in range(len(network)) if u != v], -np.inf
    for parents in subsets(others, max_parents):
        for children in subsets(others, len(others)):
            trial = [tuple({*old} - {v}) + (v,) * (u in children) for u, old in enumerate(network)]
            trial[v] = parents
            if max(map(len, trial)) <= max_parents and acyclic(trial):
                best = max(best, total(local, trial))
    return best


def obeys(child, parents, required=(), forbidden=(), tiers=()):
    tier = {v: level for level, members in enumerate(tiers) for v in members}
    return (
        all(a in parents for a, b in required if b == child)
        and not any((p, child) in forbidden for p in parents)
        and not any(tier[p] > tier[child] for p in parents if p in tier and child in tier)
    )


def random_knowledge(rng, n, max_parents):
    """Knowledge that some network obeys: it all agrees with one hidden ordering."""
    order = rng.permutation(n).tolist()
    required = [
        (a, b)
        for at, b in enumerate(order)
        for a in [a for a in order[:at] if rng.random() < 0.2][:max_parents]
    ]
    forbidden = [edge for edge in permutations(order, 2) if edge not in required and rng.random() < 0.2]
    tiers = [[v for v in part.tolist() if rng.random() < 0.7] for part in np.array_split(order, 3)]
    return {"required": required, "forbidden": forbidden, "tiers": tiers if rng.random() < 0.6 else []}


def ridge_gain(own, given, ridge, bayesian):
    """The log-likelihood that features [feature, row] gain from a ridge regression, and its slopes' cost."""
    width, rows = own.shape
    moments = given @ given.T / rows + np.diag(ridge)
    shared = given @ own.T / rows
    left = 1.0001 * np.eye(width) - shared.T @ np.linalg.inv(moments) @ shared
    odds = np.linalg.slogdet(moments)[1] - np.log(ridge).sum() if bayesian else len(given) * np.log(rows)
    cost = width * odds / 2 * rows / (rows - len(given) - width)
    return -rows / 2 * np.linalg.slogdet(left / 1.0001)[1], cost


def last_given_rest(values):
    """The marginal likelihood of the last variable given the others, one row after another.

    The prior is normal-Wishart: mean 0 worth one row, scale I / 2, and two more degrees than variables.
    """
    from scipy.stats import multivariate_t

    def evidence(part):
        k = len(part)
        mean, scale, total = np.zeros(k), np.eye(k) / 2, 0.0
        for seen, row in enumerate(part.T if k else (), 1):
            total += multivariate_t(mean, scale * (seen + 1) / (seen * (seen + 2)), df=seen + 2).logpdf(row)
            scale = scale + seen / (seen + 1) * np.outer(row - mean, row - mean)
            mean = mean + (row - mean) / (seen + 1)
        return total

    return evidence(values) - evidence(values[:-1])
