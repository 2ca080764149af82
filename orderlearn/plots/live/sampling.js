// A model's answers, by adaptive importance sampling as in network/hybrid/inference.py. Evidence is a Map from a
// variable to its state, its value, or a range [low, high]. A measurement's answer is {mean, sd, shares}, with
// a share for each bar of its histogram.
import { Categorical, clip, Measurement, segment, toNormal, toShare } from "./families.js";
import { ancestry, range, sum } from "./inference.js";

const BATCH = 1024; // draws
const ENOUGH = 4000; // effective draws: with fewer, an answer is rough
const AMPLE = 10000; // and with so many, sampling stops
const MOST_DRAWS = 2 ** 20;
const PILOTS = 8;
const DEFENCE = 8; // one draw in so many comes from the prior
const WIDER = 1.15;
const TURN = 50; // milliseconds of sampling, after which the page shows what it has
const QUANTILES = 16 * BATCH; // of the normal distribution, from which draws are picked

const NORMALS = Float64Array.from(range(QUANTILES), (i) => toNormal((i + 0.5) / QUANTILES));

// Seeded numbers in (0, 1), from Lehmer's generator.
function generator() {
  let state = 20050726;
  return () => (state = (state * 48271) % 2147483647) / 2147483647;
}

// One variable of a Latin hypercube: a normal draw from each of n equal slices, in a random order.
function normals(random, n) {
  const z = new Float64Array(n);
  for (let i = 0; i < n; i++) {
    const j = Math.floor(random() * (i + 1));
    z[i] = z[j];
    z[j] = NORMALS[Math.floor(((i + random()) * QUANTILES) / n)];
  }
  return z;
}

function weighted(logs, power = 1) {
  const most = logs.reduce((a, b) => Math.max(a, b));
  const weights = logs.map((log) => Math.exp(power * (log - most)));
  return { weights, effective: sum(weights) ** 2 / sum(weights.map((w) => w * w)) };
}

// The Gaussian of the weighted z, as its mean and Cholesky factor. Weights are tempered until enough draws count.
function refitted(z, logs) {
  let power = 1;
  while (weighted(logs, power).effective < Math.max(4 * z.length, BATCH / 16) && power > 1e-12) power /= 2;
  const { weights } = weighted(logs, power);
  const total = sum(weights);
  const mean = z.map((row) => row.reduce((dot, x, i) => dot + x * weights[i], 0) / total);
  const root = z.map(() => []);
  z.forEach((row, a) => {
    for (let b = 0; b <= a; b++) {
      let left = 0;
      for (let i = 0; i < BATCH; i++) left += (weights[i] * (row[i] - mean[a]) * (z[b][i] - mean[b])) / total;
      for (let k = 0; k < b; k++) left -= root[a][k] * root[b][k];
      root[a][b] = a === b ? Math.sqrt(Math.max(left, 1e-12)) : left / root[b][b];
    }
  });
  return { mean, root: root.map((row) => row.map((x) => x * WIDER ** Math.min(1, 3 / z.length))) };
}

// Weighted draws for one question. Those of little weight are thinned out, so that they take little memory.
class Draws {
  constructor(model, members, evidence) {
    Object.assign(this, { model, members, evidence, random: generator(), drawn: 0, total: 0, squares: 0 });
    this.informed = ancestry(model.nodes, evidence.keys());
    this.steered = this.informed.filter((v) => typeof evidence.get(v) !== "number");
    this.values = new Map(members.map((v) => [v, []]));
    this.weights = [];
    const size = this.steered.length;
    let gaussian = { mean: Array(size).fill(0), root: range(size).map((a) => range(a + 1).map((b) => +(a === b))) };
    this.gaussian = gaussian;
    for (let pilot = 0, best = 0; pilot < PILOTS && size && size < BATCH / 16 && best < 0.4 * BATCH; pilot++) {
      const { z, logs } = this.batch(gaussian, this.informed);
      const { effective } = weighted(logs);
      if (effective > best) [best, this.gaussian] = [effective, gaussian];
      gaussian = refitted(z, logs);
    }
  }

  get effective() {
    return this.total ** 2 / this.squares;
  }

  get finished() {
    return this.effective >= AMPLE || this.drawn >= MOST_DRAWS;
  }

  // z for the variables that have evidence below them, mostly from the Gaussian, and the log weights for that.
  propose({ mean, root }) {
    const plain = BATCH / DEFENCE;
    const [z, noises, ratios] = [[], [], new Float64Array(BATCH)];
    root.forEach((row, a) => {
      const [own, noise] = [new Float64Array(BATCH).fill(mean[a]), new Float64Array(BATCH)];
      const [prior, logScale] = [normals(this.random, plain), Math.log(row[a])];
      noise.set(normals(this.random, BATCH - plain), plain);
      noises.forEach((earlier, b) => {
        for (let i = 0; i < BATCH; i++) own[i] += row[b] * earlier[i];
      });
      for (let i = 0; i < BATCH; i++) {
        if (i < plain) noise[i] = (prior[i] - own[i]) / row[a];
        own[i] += row[a] * noise[i];
        ratios[i] += (own[i] ** 2 - noise[i] ** 2) / 2 - logScale;
      }
      z.push(own);
      noises.push(noise);
    });
    return {
      z,
      logs: ratios.map((ratio) => -Math.log((1 + (DEFENCE - 1) * Math.exp(Math.min(ratio, 600))) / DEFENCE)),
    };
  }

  batch(gaussian, members) {
    const { z, logs } = this.propose(gaussian);
    const values = new Map();
    for (const v of members) {
      const [family, seen, own] = [this.model.families[v], this.evidence.get(v), new Float64Array(BATCH)];
      family.given(this.model.nodes[v].parents.map((u) => values.get(u)), BATCH);
      values.set(v, own);
      if (typeof seen === "number") {
        own.fill(seen);
        for (let i = 0; i < BATCH; i++) logs[i] += family.logDensity(i, seen);
        continue;
      }
      const noise = z[this.steered.indexOf(v)] ?? normals(this.random, BATCH);
      if (!seen) for (let i = 0; i < BATCH; i++) own[i] = family.draw(i, noise[i]);
      const [low, high] = seen?.map((end) => clip(end, ...family.possible)) ?? [];
      for (let i = 0; seen && i < BATCH; i++) {
        const below = family.cdf(i, low, true);
        const inside = Math.max(0, family.cdf(i, high, false) - below);
        own[i] = clip(family.quantile(i, below + inside * toShare(noise[i])), low, high);
        logs[i] += Math.log(inside + 1e-300);
      }
    }
    return { z, values, logs };
  }

  // Add batches until there are enough, or the clock passes `until`.
  extend(until) {
    while (!this.drawn || (!this.finished && performance.now() < until)) {
      const { values, logs } = this.batch(this.gaussian, this.members);
      this.unit ??= logs.reduce((a, b) => Math.max(a, b));
      const weights = logs.map((log) => Math.exp(Math.min(log - this.unit, 300)));
      this.drawn += BATCH;
      this.total += sum(weights);
      this.squares += sum(weights.map((w) => w * w));
      const least = this.squares / this.total / 8;
      const kept = range(BATCH).filter((i) => weights[i] > least * this.random());
      kept.forEach((i) => this.weights.push(Math.max(weights[i], least)));
      for (const [v, own] of values) {
        const all = this.values.get(v);
        for (const i of kept) all.push(own[i]);
      }
    }
  }
}

// The shares of the weights that fall on each of `size` codes.
function tally(codes, weights, size) {
  const [totals, total] = [Array(size).fill(0), sum(weights)];
  for (let i = 0; i < weights.length; i++) totals[codes[i]] += weights[i];
  return totals.map((each) => each / total);
}

export class Hybrid {
  constructor(nodes) {
    this.nodes = nodes;
    this.families = nodes.map(({ family, parents, states, edges }) => {
      const Kind = edges ? Measurement : Categorical;
      return new Kind(family, parents.map((u) => nodes[u].states.length), states.length);
    });
    this.known = new Map(); // the draws for the latest question, and for the one without evidence
  }

  // As in Discrete.
  unconnected(v) {
    const level = [{ parents: [], table: Array(this.families[v].outputs).fill(0) }];
    return { family: { ...this.nodes[v].family, knots: [], logits: level, location: level, log_spread: level } };
  }

  draws(wanted, evidence) {
    const until = performance.now() + TURN;
    const members = ancestry(this.nodes, [...wanted, ...evidence.keys()]);
    let draws = this.known.get(evidence.size > 0);
    const same =
      draws && String([...draws.evidence]) === String([...evidence]) && members.every((v) => draws.values.has(v));
    if (!same) this.known.set(evidence.size > 0, (draws = new Draws(this, members, new Map(evidence))));
    return Object.assign(draws, { until });
  }

  // Each value's state, or its place among rising `edges`.
  coded(values, edges) {
    return edges ? values.map((value) => segment(edges, value)) : values;
  }

  summary(v, values, weights) {
    const { edges, states } = this.nodes[v];
    const shares = tally(this.coded(values, edges), weights, edges ? edges.length - 1 : states.length);
    if (!edges) return shares;
    const [total, unit] = [sum(weights), edges.at(-1) - edges[0]];
    const mean = values[0] + values.reduce((dot, x, i) => dot + (x - values[0]) * weights[i], 0) / total;
    const variance = values.reduce((dot, x, i) => dot + ((x - mean) / unit) ** 2 * weights[i], 0) / total;
    return { mean, sd: unit * Math.sqrt(variance), shares };
  }

  // As in Discrete. While the answers are `unfinished`, asking again makes them better.
  marginals(wanted, evidence) {
    const draws = this.draws(wanted, evidence);
    draws.extend(draws.until);
    if (draws.summarised !== `${draws.drawn} ${wanted}`) {
      draws.answers = new Map(wanted.map((v) => [v, this.summary(v, draws.values.get(v), draws.weights)]));
      draws.summarised = `${draws.drawn} ${wanted}`;
    }
    const failure = draws.effective >= ENOUGH ? null : draws.finished ? "rough" : "sampling";
    return { answers: draws.answers, unfounded: [], failure, unfinished: !draws.finished };
  }

  information(target, others, evidence) {
    const draws = this.draws([target, ...others], evidence);
    if (!draws.drawn) draws.extend(draws.until);
    const sliced = (v) => {
      const { slices, states } = this.nodes[v];
      const [codes, size] = [this.coded(draws.values.get(v), slices), slices ? slices.length - 1 : states.length];
      return [codes, size, tally(codes, draws.weights, size)];
    };
    const [own, width, mine] = sliced(target);
    const filled = (shares) => shares.filter(Boolean).length - 1;
    return others.map((v) => {
      const [codes, size, theirs] = sliced(v);
      const pairs = tally(codes.map((code, i) => code * width + own[i]), draws.weights, size * width);
      const found = sum(pairs.map((p, k) => p && p * Math.log(p / (mine[k % width] * theirs[Math.floor(k / width)]))));
      const freedom = filled(mine) * filled(theirs);
      const excess = found - freedom / (2 * draws.effective);
      return excess > (3 * Math.sqrt(freedom)) / draws.effective ? excess : 0; // less could be chance
    });
  }

  // {adjusted, plain}: for each state or bar of the parent, the child's probabilities or [mean, low, high].
  // `adjusted` sets the parent while the others vary as usual, and `plain` is among the draws that have it.
  effect(parent, child) {
    const draws = this.draws([child], new Map());
    draws.extend(draws.until);
    const [{ edges, states, settings }, family] = [this.nodes[parent], this.families[child]];
    const summary = (values) => {
      if (values.length < 20) return null;
      const found = this.summary(child, values, values.map(() => 1));
      const sorted = Float64Array.from(values).sort();
      return found.shares ? [found.mean, ...[0.05, 0.95].map((p) => sorted[Math.floor(p * sorted.length)])] : found;
    };
    const z = normals(generator(), BATCH);
    const usual = this.nodes[child].parents.map((u) => [u, Float64Array.from(draws.values.get(u).slice(0, BATCH))]);
    const adjusted = (settings ?? range(states.length)).map((setting) => {
      family.given(usual.map(([u, values]) => (u === parent ? values.fill(setting) : values)), BATCH);
      if (family instanceof Categorical) return family.chances.map((chances) => sum(chances) / BATCH);
      return summary(range(BATCH).map((i) => family.draw(i, z[i])));
    });
    const codes = this.coded(draws.values.get(parent), edges);
    const plain = range(adjusted.length).map((code) =>
      summary(draws.values.get(child).filter((_, i) => codes[i] === code)),
    );
    return { adjusted, plain };
  }
}
