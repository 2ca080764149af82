// Exact inference, as in network/joint.py. Variables are numbered parents first, and evidence is a Map from
// a variable to its state or value. An answer is a list of probabilities, or [mean, sd].

const MOST_CELLS = 2 ** 25; // in all the cliques of one question: a second or two of work
const TINY = 1e-100; // a product this small is scaled up, before it can underflow
const FEWEST_CASES = 0.5; // a row of a table with fewer had none

export const range = (n) => [...Array(n).keys()];
export const sum = (values) => values.reduce((total, value) => total + value, 0);

function normalised(values) {
  const total = sum(values);
  return values.map((value) => value / total);
}

export function ancestry(nodes, variables) {
  const found = new Set(variables);
  for (const v of found) nodes[v].parents.forEach((parent) => found.add(parent));
  return [...found].sort((a, b) => a - b);
}

export class Discrete {
  constructor(nodes) {
    this.nodes = nodes;
    this.arity = nodes.map((node) => node.states.length);
    this.plans = new Map();
  }

  family(v) {
    return [...this.nodes[v].parents, v];
  }

  size(scope) {
    return scope.reduce((cells, v) => cells * this.arity[v], 1);
  }

  // The cliques of a greedy elimination (least weight of added edges first); null if they are too large.
  plan(members) {
    const near = new Map(members.map((v) => [v, new Set()]));
    const join = (group) => group.forEach((a) => group.forEach((b) => a !== b && near.get(a).add(b)));
    const cost = (v) => {
      const around = [...near.get(v)];
      const size = this.size([v, ...around]);
      if (size > MOST_CELLS) return Infinity;
      const added = around.map((a) => sum(around.map((b) => (a < b && !near.get(a).has(b) ? this.size([a, b]) : 0))));
      return sum(added) + size / MOST_CELLS; // size breaks ties
    };
    members.forEach((v) => join(this.family(v)));
    const costs = new Map(members.map((v) => [v, cost(v)]));
    const cliques = [];
    let cells = 0;
    while (costs.size) {
      const [v] = [...costs].reduce((best, each) => (each[1] < best[1] ? each : best));
      const separator = [...near.get(v)];
      cells += this.size([v, ...separator]);
      if (cells > MOST_CELLS) return null;
      cliques.push({ v, separator, scope: [v, ...separator] });
      costs.delete(v);
      separator.forEach((u) => near.get(u).delete(v));
      join(separator);
      new Set(separator.flatMap((u) => [u, ...near.get(u)])).forEach((u) => costs.set(u, cost(u)));
    }
    const turn = new Map(cliques.map((clique, i) => [clique.v, i]));
    return { cliques, cells, home: (scope) => Math.min(...scope.map((v) => turn.get(v))) };
  }

  // The plan for a question about these variables. Only their ancestors matter.
  planFor(variables) {
    const members = ancestry(this.nodes, variables);
    const key = members.join();
    if (!this.plans.has(key)) {
      this.plans.set(key, members.every((v) => this.nodes[v].table) ? this.plan(members) : null);
    }
    return this.plans.get(key);
  }

  // For each cell of a table over `scope`, its place in a table over `part`. The last variable runs fastest.
  places(scope, part) {
    const places = new Int32Array(this.size(scope));
    let filled = 1;
    for (const v of [...scope].reverse()) {
      const stride = part.includes(v) ? this.size(part.slice(part.indexOf(v) + 1)) : 0;
      const end = filled * this.arity[v];
      for (let i = filled; i < end; i++) places[i] = places[i - filled] + stride;
      filled = end;
    }
    return places;
  }

  // Multiply a table by a smaller one, in place, and return its total.
  multiply(values, scope, factor, part) {
    const places = this.places(scope, part);
    const factors = Float64Array.from(factor); // one type of array keeps the loop quick
    let total = 0;
    for (let i = 0; i < values.length; i++) {
      values[i] *= factors[places[i]];
      total += values[i];
    }
    return total;
  }

  project(values, scope, part) {
    const places = this.places(scope, part);
    const sums = new Float64Array(this.size(part));
    for (let i = 0; i < values.length; i++) sums[places[i]] += values[i];
    return sums;
  }

  // A function from some members of one family to their joint distribution given the evidence; or why not.
  solve(wanted, evidence) {
    const plan = this.planFor([...wanted, ...evidence.keys()]);
    if (!plan) return "costly";
    const { cliques, home } = plan;
    const beliefs = cliques.map(({ scope }) => new Float64Array(this.size(scope)).fill(1));
    const absorb = (factor, part) => {
      const belief = beliefs[home(part)];
      const total = this.multiply(belief, cliques[home(part)].scope, factor, part);
      if (total > 0 && total < TINY) belief.set(normalised(belief));
    };
    for (const [v, state] of evidence) absorb(this.certain(v, state), [v]);
    for (const { v } of cliques) absorb(this.nodes[v].table, this.family(v));
    const messages = cliques.map(({ scope, separator }, i) => {
      const message = this.project(beliefs[i], scope, separator);
      if (separator.length) absorb(message, separator);
      return message;
    });
    if (messages.some((message) => !sum(message))) return "impossible";
    const joint = (part) => normalised(this.project(beliefs[home(part)], cliques[home(part)].scope, part));
    for (const i of range(cliques.length).reverse()) {
      const { scope, separator } = cliques[i];
      const known = separator.length ? joint(separator) : [1];
      this.multiply(beliefs[i], scope, messages[i].map((sent, j) => sent && known[j] / sent), separator);
    }
    return joint;
  }

  // {answers, unfounded, failure}: each variable's answer, those whose own table is read mostly where it had no
  // cases, and why any answers are missing.
  marginals(wanted, evidence) {
    const found = { answers: new Map(), unfounded: [], failure: null };
    const answer = (network, variables, known) => {
      const joint = network.solve(variables, known);
      if (typeof joint === "string") return joint;
      variables.forEach((v) => found.answers.set(v, joint([v])));
      found.unfounded.push(...variables.filter((v) => network.isUnfounded(v, joint, known)));
      return null;
    };
    found.failure = wanted.length + evidence.size ? answer(this, wanted, evidence) : null;
    if (found.failure !== "costly") return found;
    // One variable at a time needs far less of the network, above all where observed ones shield it.
    const cut = evidence.size ? this.cut(evidence) : this;
    const alone = [...evidence.keys()].map((v) => cut.solve([v], cut.bearingOn(v, evidence)));
    if (alone.includes("impossible")) return { ...found, failure: "impossible" };
    found.failure = null;
    for (const v of wanted) {
      if (evidence.has(v)) found.answers.set(v, this.certain(v, evidence.get(v)));
      else found.failure = answer(cut, [v], cut.bearingOn(v, evidence)) ?? found.failure;
    }
    return found;
  }

  // What a variable has in place of its table once its arrows in are cut. Any will do, as it is then observed.
  unconnected(v) {
    return { table: Array(this.arity[v]).fill(1 / this.arity[v]), cases: null };
  }

  certain(v, state) {
    return range(this.arity[v]).map((each) => Number(each === state));
  }

  isUnfounded(v, joint, evidence) {
    const { parents, cases } = this.nodes[v];
    if (!cases?.some((count) => count < FEWEST_CASES) || this.family(v).every((u) => evidence.has(u))) return false;
    const chances = parents.length ? joint(parents) : [1];
    return sum(chances.filter((_, row) => cases[row] < FEWEST_CASES)) > 0.5;
  }

  // The network with no edges out of observed variables: their children's tables keep only the rows that apply.
  cut(evidence) {
    const sliced = (node, v) => {
      const seen = node.parents.filter((u) => evidence.has(u));
      if (!seen.length || !node.table) return node;
      const setting = seen.reduce((index, u) => index * this.arity[u] + evidence.get(u), 0);
      const settings = this.places(node.parents, seen);
      return {
        ...node,
        parents: node.parents.filter((u) => !evidence.has(u)),
        table: node.table.filter((_, cell) => settings[Math.floor(cell / this.arity[v])] === setting),
        cases: node.cases?.filter((_, row) => settings[row] === setting),
      };
    };
    return new Discrete(this.nodes.map(sliced));
  }

  // The observations that are connected to `v` through shared ancestors. In a cut network no others matter.
  bearingOn(v, evidence) {
    const reached = new Set(ancestry(this.nodes, [v]));
    const bearing = new Map();
    for (let grown = true; grown; ) {
      grown = false;
      for (const [u, state] of evidence) {
        const own = bearing.has(u) ? [] : ancestry(this.nodes, [u]);
        if (!own.some((each) => reached.has(each))) continue;
        own.forEach((each) => reached.add(each));
        bearing.set(u, state);
        grown = true;
      }
    }
    return bearing;
  }

  // The mutual information of `target` with each of the others, in nats; null if that is too costly.
  information(target, others, evidence) {
    const wanted = [target, ...others];
    const plan = this.planFor([...wanted, ...evidence.keys()]);
    if (!plan || plan.cells * this.arity[target] > MOST_CELLS) return null;
    const joint = this.solve(wanted, evidence);
    if (typeof joint === "string") return null;
    const found = others.map(() => 0);
    joint([target]).forEach((chance, state) => {
      const given = chance && this.solve(wanted, new Map([...evidence, [target, state]]));
      if (typeof given !== "function") return;
      others.forEach((v, i) => {
        const before = joint([v]);
        found[i] += chance * sum(given([v]).map((p, s) => p && p * Math.log(p / before[s])));
      });
    });
    return found;
  }

  // {adjusted, plain}, each [parent's state][child's state]. `adjusted` is the child's table, averaged over the
  // usual settings of its other parents. `plain` is what the bars show when the parent is observed.
  effect(parent, child) {
    const { parents, table } = this.nodes[child];
    const joint = this.solve([child], new Map());
    const usual = this.nodes[child].cases ?? (typeof joint === "string" ? null : joint(parents));
    if (!table || !usual) return null;
    const family = this.family(child);
    const others = parents.filter((v) => v !== parent);
    const weighted = Float64Array.from(table);
    this.multiply(weighted, family, this.project(usual, parents, others), others);
    const width = this.arity[child];
    const rows = (pairs) =>
      range(this.arity[parent]).map((state) => [...pairs.slice(state * width, (state + 1) * width)]);
    const shares = (pairs) => rows(pairs).map((row) => (sum(row) ? normalised(row) : null));
    const plain = typeof joint === "string" ? [] : shares(joint([parent, child]));
    return { adjusted: shares(this.project(weighted, family, [parent, child])), plain };
  }
}

const dot = (a, b) => a.reduce((total, value, i) => total + value * b[i], 0);

// A table is [a slope per parent..., intercept, sd]. Each variable is its mean plus a weighted sum of
// independent standard noises, so observing one removes a direction from the weights of all the others.
export class Gaussian {
  constructor(nodes) {
    this.nodes = nodes;
    this.means = [];
    for (const { parents, table } of nodes) {
      this.means.push(table.at(-2) + sum(parents.map((parent, i) => table[i] * this.means[parent])));
    }
  }

  // The mean and weights of `v`, given what is `observed`.
  given(v, observed) {
    const weights = new Float64Array(this.nodes.length);
    weights[v] = 1;
    for (let u = v; u >= 0; u--) {
      const { parents, table } = this.nodes[u];
      parents.forEach((parent, i) => (weights[parent] += table[i] * weights[u]));
      weights[u] *= table.at(-1);
    }
    let mean = this.means[v];
    for (const { direction, surprise } of observed) {
      const along = dot(weights, direction);
      mean += along * surprise;
      direction.forEach((value, i) => (weights[i] -= along * value));
    }
    return { mean, weights, sd: Math.sqrt(dot(weights, weights)) };
  }

  unconnected(v) {
    return { table: [this.means[v], this.nodes[v].table.at(-1)] };
  }

  observe(evidence) {
    const observed = [];
    for (const [v, value] of evidence) {
      const { mean, weights, sd } = this.given(v, observed);
      observed.push({ direction: weights.map((weight) => weight / sd), surprise: (value - mean) / sd });
    }
    return observed;
  }

  marginals(wanted, evidence) {
    const observed = this.observe(evidence);
    const answer = (v) => {
      const { mean, sd } = this.given(v, observed);
      return evidence.has(v) ? [evidence.get(v), 0] : [mean, sd];
    };
    return { answers: new Map(wanted.map((v) => [v, answer(v)])), unfounded: [], failure: null };
  }

  information(target, others, evidence) {
    const observed = this.observe(evidence);
    const own = this.given(target, observed);
    return others.map((v) => {
      const { weights, sd } = this.given(v, observed);
      const correlation = dot(weights, own.weights) / (sd * own.sd);
      return -Math.log(Math.max(1 - correlation ** 2, Number.EPSILON)) / 2;
    });
  }
}
