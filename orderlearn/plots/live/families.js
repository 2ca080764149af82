// A model's families, as in network/hybrid/families.py. Each works on a batch of draws at a time.
import { range } from "./inference.js";

const NEARLY_NONE = 1e-300;
const FARTHEST = 8;
const BODY = 3;
const LOG_ROOT_TAU = Math.log(2 * Math.PI) / 2;
const STEP = 1 / 256; // of the table of the normal distribution

// The normal distribution's lower half, summed from far out by Simpson's rule.
const TAIL = new Float64Array((FARTHEST + 2) / STEP + 1);
const ORIGIN = -FARTHEST - 2;
for (let i = 1; i < TAIL.length; i++) {
  const at = (steps) => Math.exp(-((ORIGIN + steps * STEP) ** 2) / 2 - LOG_ROOT_TAU);
  TAIL[i] = TAIL[i - 1] + ((at(i - 1) + 4 * at(i - 0.5) + at(i)) * STEP) / 6;
}

export const clip = (value, low, high) => Math.min(high, Math.max(low, value));

export function toShare(z) {
  const place = Math.max(0, (-Math.abs(z) - ORIGIN) / STEP);
  const i = Math.min(Math.floor(place), TAIL.length - 2);
  const tail = TAIL[i] + (place - i) * (TAIL[i + 1] - TAIL[i]);
  return z > 0 ? 1 - tail : tail;
}

export function toNormal(share) {
  const tail = Math.min(share, 1 - share);
  const i = segment(TAIL, tail);
  const z = Math.max(-FARTHEST, ORIGIN + STEP * (i + (tail - TAIL[i]) / (TAIL[i + 1] - TAIL[i])));
  return share > 0.5 ? -z : z;
}

// The segment between rising knots in which a value lies. The first and the last go on for ever.
export function segment(knots, value) {
  let [low, high] = [0, knots.length - 2];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (value > knots[middle + 1]) low = middle + 1;
    else high = middle;
  }
  return low;
}

function locate(knots, values) {
  if (!knots.length) return { below: new Int32Array(values) };
  const [below, share] = [new Int32Array(values.length), new Float64Array(values.length)];
  for (let i = 0; i < values.length; i++) {
    const k = segment(knots, values[i]);
    below[i] = k;
    share[i] = (values[i] - knots[k]) / (knots[k + 1] - knots[k]);
  }
  return { below, share };
}

class Family {
  constructor(saved, states) {
    Object.assign(this, saved);
    this.knots = saved.knots.map((knots) => Float64Array.from(knots));
    this.sizes = saved.knots.map((knots, p) => knots.length || states[p]);
    for (const term of [saved.logits, saved.location ?? [], saved.log_spread ?? []].flat()) {
      term.table = Float64Array.from(term.table);
    }
  }

  // [output][draw]: the sum of a predictor's terms.
  evaluate(predictor, outputs, places, n) {
    const totals = range(outputs).map(() => new Float64Array(n));
    const [at, shares] = [new Int32Array(n), new Float64Array(n)];
    for (const { parents, table } of predictor) {
      const between = parents.filter((p) => places[p].share);
      for (let corner = 0; corner < 2 ** between.length; corner++) {
        at.fill(0);
        shares.fill(1);
        for (const p of parents) {
          const [{ below, share }, size] = [places[p], this.sizes[p]];
          const up = share ? (corner >> between.indexOf(p)) & 1 : 0;
          for (let i = 0; i < n; i++) at[i] = at[i] * size + below[i] + up;
          if (share) for (let i = 0; i < n; i++) shares[i] *= up ? share[i] : 1 - share[i];
        }
        totals.forEach((total, output) => {
          const start = (output * table.length) / outputs;
          for (let i = 0; i < n; i++) total[i] += shares[i] * table[start + at[i]];
        });
      }
    }
    return totals;
  }

  // Work out the distribution in each of n draws of the parents. The other methods then take a draw's number.
  given(parents, n) {
    this.places = parents.map((values, p) => locate(this.knots[p], values));
    const logits = this.evaluate(this.logits, this.outputs, this.places, n);
    for (let i = 0; i < n; i++) {
      let [most, total] = [-Infinity, 0];
      for (let s = 0; s < logits.length; s++) most = Math.max(most, logits[s][i]);
      for (let s = 0; s < logits.length; s++) total += logits[s][i] = Math.exp(logits[s][i] - most);
      for (let s = 0; s < logits.length; s++) logits[s][i] /= total;
    }
    this.chances = logits;
  }
}

export class Categorical extends Family {
  constructor(saved, states, own) {
    super(saved, states);
    this.outputs = own;
  }

  logDensity(i, state) {
    return Math.log(this.chances[state][i] + NEARLY_NONE);
  }

  quantile(i, share) {
    let state = 0;
    for (let below = 0; state < this.outputs - 1; state++) if ((below += this.chances[state][i]) >= share) break;
    return state;
  }

  draw(i, z) {
    return this.quantile(i, toShare(z));
  }
}

export class Measurement extends Family {
  constructor(saved, states) {
    super(saved, states);
    this.outputs = 1 + this.atoms.length;
    [this.own, this.scaled] = this.scale.map((each) => Float64Array.from(each));
    [this.tails, this.skew] = this.noise;
    [this.low, this.high] = this.bounds;
    const w = Math.exp(this.tails ** 2);
    this.mean = Math.sqrt(w) * Math.sinh(this.skew);
    this.sd = Math.sqrt(((w - 1) * (w * Math.cosh(2 * this.skew) + 1)) / 2);
    this.possible = [Math.min(this.low, ...this.atoms), Math.max(this.high, ...this.atoms)];
  }

  given(parents, n) {
    super.given(parents, n);
    [this.middle] = this.evaluate(this.location, 1, this.places, n);
    [this.spread] = this.evaluate(this.log_spread, 1, this.places, n);
    const [least, most] = this.spreads;
    for (let i = 0; i < n; i++) this.spread[i] = Math.exp(clip(this.spread[i], least, most));
  }

  // The z that stands for a value. Its derivative is left in `this.derivative`.
  normal(i, value) {
    const { own, scaled } = this;
    const k = segment(own, value);
    const slope = (scaled[k + 1] - scaled[k]) / (own[k + 1] - own[k]);
    const residual = (scaled[k] + slope * (value - own[k]) - this.middle[i]) / this.spread[i];
    const sinh = this.mean + this.sd * clip(residual, -1e100, 1e100);
    const z = (Math.asinh(sinh) - this.skew) / this.tails;
    const beyond = Math.max(1, Math.abs(z) / BODY);
    const grown = beyond > 1 ? Math.sqrt(1 + 2 * Math.log(beyond)) : 1;
    this.derivative = (slope * this.sd) / (this.spread[i] * this.tails * Math.sqrt(1 + sinh * sinh) * grown * beyond);
    return (z * grown) / beyond;
  }

  // The z below which the draws away from the atoms are this value or less.
  bound(i, value) {
    if (value < this.low || value >= this.high) return value < this.low ? -Infinity : Infinity;
    return this.normal(i, this.whole ? Math.floor(value) + 0.5 : value);
  }

  logDensity(i, exact) {
    const value = this.whole ? Math.round(exact) : exact;
    const atom = this.atoms.indexOf(value);
    const chance = Math.log(this.chances[atom + 1][i] + NEARLY_NONE);
    if (atom >= 0) return chance;
    if (!this.whole) return chance - this.normal(i, value) ** 2 / 2 - LOG_ROOT_TAU + Math.log(this.derivative);
    const inside = clip(value, this.low, this.high);
    const [low, high] = [this.bound(i, inside - 1), this.bound(i, inside)];
    return chance + Math.log(toShare(Math.min(high, -low)) - toShare(Math.min(low, -high)) + NEARLY_NONE);
  }

  // The probability of a value or less, or `strictly` less.
  cdf(i, value, strictly) {
    const whole = strictly && this.whole ? Math.ceil(value) - 1 : value;
    const out = strictly && value <= this.low;
    let total = out ? 0 : this.chances[0][i] * toShare(this.bound(i, whole));
    this.atoms.forEach(
      (atom, a) => (total += atom < value || (atom === value && !strictly) ? this.chances[a + 1][i] : 0),
    );
    return total;
  }

  quantile(i, share) {
    const { atoms, chances } = this;
    const within = (share - (atoms[0] < this.low ? chances[1][i] : 0)) / (chances[0][i] + NEARLY_NONE);
    if (within < 0 || (within > 1 && atoms.at(-1) > this.high)) return within < 0 ? atoms[0] : atoms.at(-1);
    return this.rest(i, toNormal(Math.min(within, 1)));
  }

  draw(i, z) {
    return this.atoms.length ? this.quantile(i, toShare(z)) : this.rest(i, clip(z, -FARTHEST, FARTHEST));
  }

  rest(i, z) {
    const { own, scaled } = this;
    const far = Math.abs(z) > BODY ? Math.sign(z) * BODY * Math.exp(((z / BODY) ** 2 - 1) / 2) : z;
    const y = this.middle[i] + (this.spread[i] * (Math.sinh(this.tails * far + this.skew) - this.mean)) / this.sd;
    const k = segment(scaled, y);
    const value = own[k] + ((own[k + 1] - own[k]) * (y - scaled[k])) / (scaled[k + 1] - scaled[k]);
    return clip(this.whole ? Math.round(value) : value, this.low, this.high);
  }
}
