"""Tables whose truth is known, and a brute-force posterior to hold a model's answers against."""

import numpy as np
import pandas as pd

import orderlearn as ol

EDGES = [("kind", "size"), ("size", "area"), ("size", "gauge"), ("kind", "cost"), ("area", "cost")]
EDGES += [("size", "visits"), ("cost", "sold"), ("load", "sold"), ("load", "gauge")]


def shop(n=1500, seed=0):
    """Two sharp links, skew, a mass at zero, counts, bounds and a logistic family."""
    rng = np.random.default_rng(seed)
    kind = rng.choice(3, n, p=[0.5, 0.3, 0.2])
    size = rng.normal(kind - 0.7, 0.8)
    load = rng.beta(2, 1.5, n)
    area = size**2 + rng.normal(0, 0.03, n)
    cost = np.exp(3 + 0.4 * kind + 0.2 * area + rng.normal(0, 0.3, n)) * (rng.random(n) < 0.6 + 0.15 * kind)
    sold = rng.random(n) < 1 / (1 + np.exp(cost / 20 - 4 * load + 1))
    columns = {"kind": np.array(["flat", "house", "shed"])[kind], "size": size, "load": load, "area": area}
    columns |= {"gauge": size + 2 * load + rng.normal(0, 0.03, n), "cost": cost}
    columns |= {"visits": rng.poisson(np.exp(1.5 + 0.6 * size)), "sold": np.where(sold, "yes", "no")}
    return pd.DataFrame(columns)


def shop_model():
    return ol.fit(shop(), EDGES, numbers=True)


QUESTIONS = [
    {},
    {"area": 1.5},  # two sharp peaks in size
    {"area": 1.5, "gauge": 2.1, "kind": "house"},
    {"gauge": 0.4, "sold": "no"},
    {"cost": 0, "visits": 9},
    {"cost": (40, 70), "kind": "house"},
    {"visits": (None, 1), "load": (0.7, None), "sold": "yes"},
    {"kind": "shed", "load": 0.5, "gauge": 2.5, "visits": 6},
]


def by_rejection(rows, evidence):
    """The sampled `rows` that agree with the evidence. A number that seldom repeats needs only be near."""
    kept = np.ones(len(rows), bool)
    for label, value in evidence.items():
        if isinstance(value, tuple):
            kept &= rows[label].between(-np.inf if value[0] is None else value[0], value[1] or np.inf)
        elif isinstance(value, float):
            kept &= abs(rows[label] - value) < 0.02
        else:
            kept &= rows[label] == value
    return rows[kept]


def by_weighting(model, evidence, draws=400_000):
    """Plain likelihood weighting: {label: probabilities, or [mean, sd]}, and the effective draws."""
    rng = np.random.default_rng(1)
    values, weights = {}, np.ones(draws)
    for v in model._dag.order:
        column = model._columns[v]
        own = model._families[v].given([values[u] for u in model._dag.parents[v]])
        seen = evidence.get(column.label)
        if seen is None or isinstance(seen, tuple):
            values[v] = own.quantile(rng.random((1, draws)))
            low, high = seen or (None, None)
            weights *= (values[v][0] >= (low or -np.inf)) & (values[v][0] <= (high or np.inf))
        else:
            values[v] = np.full(
                (1, draws), float(column.states.index(seen) if isinstance(seen, str) else seen)
            )
            weights *= np.exp(own.log_density(values[v]))[0]
    weights /= weights.sum()
    found = {}
    for v, column in enumerate(model._columns):
        x = values[v][0]
        if column.numeric:
            found[column.label] = [weights @ x, np.sqrt(weights @ (x - weights @ x) ** 2)]
        else:
            found[column.label] = np.bincount(x.astype(int), weights, len(column.states))
    return found, 1 / (weights @ weights)


def assert_close(found, reference, model):
    """Within 0.02 of each probability, and a twentieth of the posterior's sd of each mean.

    The `reference` is what `by_weighting` returned, and is allowed a standard error of its own.
    """
    expected, effective = reference
    for column in model._columns:
        got, right = found[column.label], expected[column.label]
        if column.numeric:
            assert abs(got[0] - right[0]) <= right[1] * (0.05 + effective**-0.5) + 1e-9, (
                column.label,
                got,
                right,
            )
            assert abs(got[1] - right[1]) <= right[1] / 8 + 1e-9, (column.label, got, right)
        else:
            assert np.abs(np.subtract(got, right)).max() <= 0.02, (column.label, got, right)
