"""Right answers to the lessons' exercises, written in other ways than the solutions.

For each lesson and check: an expression to hand to the check, or lines that define the function.
"""

OTHERS = {
    ("1b", "check_1"): ["5.8", "'5.76%'", "100 * 0.8 * 0.25 * 0.9 * 0.8 * 0.4"],
    ("1b", "check_2"): ["25.0", "1 / 0.2**2", "'25'"],
    ("1b", "check_blocked"): [
        """
def blocked(path, observed):
    for i in range(1, len(path) - 1):
        collider = {path[i - 1], path[i + 1]} <= set(parents[path[i]])
        if downstream(path[i]).isdisjoint(observed) if collider else path[i] in observed:
            return 1
    return 0
""",
        """
def blocked(path, observed):
    if len(path) < 3:
        return False
    a, middle, b = path.pop(), path[-1], path[-2]
    if a in parents[middle] and b in parents[middle]:
        return not any(v in observed for v in downstream(middle)) or blocked(path, observed)
    return middle in observed or blocked(path, observed)
""",
    ],
    ("1b", "check_v_structures"): [
        """
def v_structures(graph):
    for child, family in graph.items():
        for a, b in product(family, family):
            if a != b and a not in graph[b] and b not in graph[a]:
                yield [a, child, b]
""",
        "lambda g: {(b, c, a) for c in g for a, b in combinations(g[c], 2) if not {a, b} & {*g[a], *g[b]}}",
    ],
    ("1c", "check_1"): ["'50%'", "100 * (0.8 * 12 / 30 + 0.2 * 18 / 20)"],
    ("1c", "check_2"): ["'40 %'", "40.0", "100 * school.marginals()['behind']['yes']"],
    ("1c", "check_adjusted"): [
        """
def adjusted(table, tutor):
    table.index = table.pop("behind")
    rates = (table.passes / table.students)[table.tutor == tutor]
    return round((rates * table.students.groupby("behind").sum()).sum() / table.students.sum(), 2)
""",
        """
def adjusted(table, tutor):
    from fractions import Fraction
    rows = table.values.tolist()
    size = {state: sum(row[2] for row in rows if row[0] == state) for state in ("yes", "no")}
    return sum(Fraction(size[b] * p, n) for b, t, n, p in rows if t == tutor) / sum(size.values())
""",
        """
def adjusted(table, tutor):
    n = pd.concat([table.passes, table.students - table.passes], ignore_index=True)
    network = ol.fit(counts[list(causes)], causes, weights=n * 1000)
    network.undecided = []
    return network.do({"tutor": tutor}).marginals()["passed"]["yes"]
""",
    ],
    ("2", "check_1"): ["-15.2", "'−15.24'", "rain + wet + slip"],
    ("2", "check_2"): ["2.0**6", "np.int64(64)"],
    ("2", "check_3"): ["len(order)", "'8'"],
    ("2", "check_4"): ["factorial(3)", "6.0"],
    ("2b", "check_family_score"): [
        """
def family_score(table, child, parents, ess):
    from collections import Counter
    r = len(set(table[child]))
    a = ess / r / prod(len(set(table[parent])) for parent in parents)
    seen, score = Counter(), 0
    for _, row in table.iterrows():
        setting = tuple(row[parent] for parent in parents)
        score += log((seen[setting, row[child]] + a) / (seen[setting] + r * a))
        seen.update([setting, (setting, row[child])])
    return round(score, 2)
""",
        """
def family_score(table, child, parents, ess):
    from scipy.special import gammaln
    table["all"] = 0
    counts = pd.crosstab([table[v] for v in ("all", *parents)], table[child]).to_numpy()
    r = counts.shape[1]
    a = ess / (r * table[list(parents)].nunique().prod())
    return (gammaln(r * a) - gammaln(r * a + counts.sum(1))).sum() + (gammaln(a + counts) - gammaln(a)).sum()
""",
    ],
    ("2b", "check_best_network"): [
        """
def best_network(menu, order):
    network = {}
    while order:
        child = order.pop()
        network[child] = max((p for p in menu[child] if all(v in order for v in p)), key=menu[child].get)
    return network
""",
        "lambda m, row: {v: [p for p in m[v] if all(row.index(u) < row.index(v) for u in p)][0] for v in m}",
    ],
    ("2b", "check_swap_gain"): [
        """
def swap_gain(menu, order, i):
    def both():
        return sum(menu[order[j]][best_family(menu, order[j], order[:j])] for j in (i, i + 1))
    before = both()
    order[i], order[i + 1] = order[i + 1], order[i]
    return round(both() - before, 2)
""",
    ],
    ("2b", "check_walk"): [
        """
def walk(menu, order, length):
    path, made = [tuple(order)], []
    while True:
        scores = [total(menu, row) for row in path]
        free = [i for i in range(len(order) - 1) if frozenset(order[i : i + 2]) not in made[-length:]]
        if not free or len(path) - 1 - scores.index(max(scores)) == length:
            return path
        i = max(free, key=lambda i: total(menu, swap(order, i)))
        made.append(frozenset(order[i : i + 2]))
        order = swap(order, i)
        path.append(tuple(order))
""",
        """
def walk(menu, order, length):
    last, now, peak, step, peaked = {}, 0, 0, 0, 0
    yield order[:]
    while step - peaked < length:
        step += 1
        gains = [(swap_gain(menu, order, i), i) for i, pair in enumerate(pairwise(order))
                 if last.get(frozenset(pair), -length) < step - length]
        if not gains:
            return
        gain, i = max(gains)
        last[frozenset(order[i : i + 2])] = step
        order[i : i + 2] = order[i + 1], order[i]
        yield order[:]
        now += gain
        if now > peak + TIE:
            peak, peaked = now, step
""",
    ],
    ("2b", "check_search"): [
        """
def search(menu, start, length, moves, patience):
    def best():  # goes through all the walks, every time
        return max((row for path in walks for row in path), key=lambda row: total(menu, row))
    walks, failures = [walk(menu, start, length)], 0
    while failures < patience:
        order, before = best(), total(menu, best())
        for _ in range(moves):
            order = swap(order, random.randint(0, len(order) - 2))
        walks.append(walk(menu, order, length))
        failures = 0 if total(menu, best()) > before else failures + 1
    return walks
""",
        """
def search(menu, start, length, moves, patience):
    record, left = -np.inf, patience
    while left:
        path = walk(menu, start, length)
        yield path
        left -= 1
        for row in path:
            if total(menu, row) > record + TIE:
                left = patience
            if total(menu, row) > record - TIE:  # an equal takes over
                best, record = row, total(menu, row)
        start = list(best)
        for i in np.random.default_rng().integers(len(start) - 1, size=moves):
            start[i], start[i + 1] = start[i + 1], start[i]
""",
    ],
    ("3", "check_1"): ["2.0", "counts['no', 'no', 'yes']"],
    ("3", "check_2"): ["int(np.log2(1000))", "'9'"],
    ("3", "check_3"): ["1 + 20 + 20 * 19 / 2"],
    ("3", "check_prune"): [
        """
def prune(scores):
    kept = []
    for parents in sorted(scores, key=lambda parents: (-scores[parents], len(parents))):
        if not any(other < set(parents) for other in kept):
            kept.append(set(parents))
    return kept
""",
        """
def prune(scores):
    for parents, score in sorted(scores.items(), key=lambda item: item[1])[::-1]:
        subsets = [each for size in range(len(parents)) for each in combinations(parents, size)]
        if all(scores.get(each, -np.inf) < score for each in subsets):
            yield list(parents)
""",
    ],
    ("4", "check_1"): ["2 * 2.0"],
    ("4", "check_2"): ["'81'"],
    ("4", "check_3"): ["'a b c d'", "'A, B, C, D'", "list('ABCD')"],
    ("4", "check_climb"): [
        """
def climb(order):
    for variable in order:
        for row in insertions(order, variable):
            if total(row) > total(order):
                return climb(row)
    return list(order)
""",
    ],
    ("4", "check_5"): ["2.0"],
    ("5", "check_shuffle"): [
        "lambda table, rng: table.apply(rng.permutation)",
        "lambda table, rng: pd.DataFrame(rng.permuted(table.to_numpy(), axis=0), columns=table.columns)",
        "lambda table, rng: table.apply(lambda gene: gene.sample(frac=1, random_state=rng).to_numpy())",
    ],
    ("5", "check_resample"): [
        "lambda table, rng: table.sample(frac=1, replace=True, random_state=rng)",
        "lambda table, rng: pd.DataFrame(rng.choice(table.to_numpy(), len(table)), columns=table.columns)",
    ],
    ("5", "check_3"): ["63.3", "'63%'", "100 * (1 - (172 / 173) ** 173)"],
}
