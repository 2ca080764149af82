// The paper's search, as in core/ordering.py but with no bookkeeping: a dozen variables need none.
export const TIE = 1e-6;

// Each variable's best family under the order. `families[v]` is its ranked list of {parents, score}.
export function bestNetwork(families, order) {
  const fits = (v) => (family) => family.parents.every((u) => order.indexOf(u) < order.indexOf(v));
  return families.map((ranked, v) => ranked.find(fits(v)));
}

export const total = (families, order) => bestNetwork(families, order).reduce((sum, { score }) => sum + score, 0);

export const moved = (order, from, to) => order.toSpliced(from, 1).toSpliced(to, 0, order[from]);

// Every swap of neighbours: its place, its pair, its gain, and whether it is tabu.
export function swaps(families, order, tabu) {
  return order.slice(1).map((_, at) => {
    const pair = order.slice(at, at + 2);
    const gain = total(families, moved(order, at, at + 1)) - total(families, order);
    const banned = tabu.some((other) => pair.every((v) => other.includes(v)));
    return { at, pair, gain: Math.abs(gain) < TIE ? 0 : gain, banned };
  });
}

const atRandom = (options) => options[Math.floor(Math.random() * options.length)];

// Yields the state after each swap or restart, until the search converges. Returns the best order.
export function* search(families, start, settings, pick = atRandom) {
  let order = start;
  let best = start;
  let tabu = [];
  let failures = 0;

  function make(move, { at, pair }) {
    order = moved(order, at, at + 1);
    const lead = total(families, order) - total(families, best);
    if (lead > TIE) failures = 0;
    if (lead > -TIE) best = order;
    return { move, pair, order, tabu, best };
  }

  for (;;) {
    let peak = total(families, order);
    for (let stale = 0; stale < settings.tabu; ) {
      const allowed = swaps(families, order, tabu).filter(({ banned }) => !banned);
      if (!allowed.length) break;
      const most = Math.max(...allowed.map(({ gain }) => gain));
      const swap = pick(allowed.filter(({ gain }) => gain >= most - TIE));
      tabu = [swap.pair, ...tabu].slice(0, settings.tabu);
      yield make(["downhill", "level", "uphill"][1 + Math.sign(swap.gain)], swap);
      stale = total(families, order) > peak + TIE ? 0 : stale + 1;
      peak = Math.max(peak, total(families, order));
    }
    order = best;
    tabu = [];
    failures++;
    yield { move: "restart", pair: [], order, tabu, best };
    if (failures > settings.patience) return best;
    for (let i = 0; i < settings.restart_moves; i++) yield make("shake", pick(swaps(families, order, tabu)));
  }
}
