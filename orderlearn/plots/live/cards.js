// A variable's bars. `app` is the Explorer. Each function gives {element, show(answer, baseline)}.
import { html, percent } from "./elements.js";
import { range } from "./inference.js";
import { observation, parsed, spelt } from "./values.js";

// A bar's children are its label, its figure, its fill and its baseline.
export function bar(label, value, attributes = {}, share = 0) {
  const texts = [html("span", { class: "clipped" }, label), html("span", {}, value)];
  const marks = [html("i", { class: "fill" }), html("i", { class: "baseline" })];
  stretch(marks[0], 0, share);
  return html(attributes.click ? "button" : "div", { class: "bar", ...attributes }, texts, marks);
}

// Make a mark run from one share of its bar's length to another.
function stretch(mark, from, to) {
  const [start, end] = [from, to].map((share) => Math.min(1, Math.max(0, share || 0)));
  mark.style.insetInline = `${100 * start}% ${100 * (1 - end)}%`;
}

// Bars that are `upright` make a small histogram, scaled to its highest bar.
export function stateBars(app, v, upright = false, names = app.nodes[v].brief) {
  const { states } = app.nodes[v];
  const toggle = (state) => app.observe(v, app.evidence.get(v) === state ? null : state);
  const bars = names.map((name, state) => bar(name, "", { click: () => toggle(state) }));
  const show = (answer, baseline) => {
    const full = upright ? Math.max(...(answer ?? []), ...(baseline ?? [])) : 1;
    const moved = Boolean(app.evidence.size && baseline);
    bars.forEach((element, state) => {
      const text = answer ? percent(answer[state]) : "?";
      const [, value, fill, line] = element.children;
      value.textContent = text;
      stretch(fill, 0, answer?.[state] / full);
      stretch(line, 0, moved ? baseline[state] / full : 0);
      element.dataset.value = answer?.[state] ?? "";
      element.title = `${states[state]}: ${text}${moved ? `; with nothing observed, ${percent(baseline[state])}` : ""}`;
      element.setAttribute("aria-pressed", app.evidence.get(v) === state);
    });
  };
  return { element: html("div", upright ? { class: "upright" } : {}, bars), show };
}

// Where a measurement is typed. Text that cannot be read is refused in words, and changes nothing.
function field(app, v) {
  const node = app.nodes[v];
  const change = () => {
    const seen = parsed(node, input.value);
    const [least, most] = app.model.families?.[v].possible ?? [];
    const ends = Array.isArray(seen) && [Math.max(seen[0], least), Math.min(seen[1], most)];
    const example = node.edges
      ? observation(node, node.edges.slice(1, 3).map(node.family.whole ? Math.ceil : Number))
      : "";
    let refusal = null;
    if (seen === null || (ends && !node.edges))
      refusal = `Type a ${node.unit || "number"}${example && `, or a range such as ${example}`}.`;
    else if (ends && (node.family.whole ? Math.ceil(ends[0]) > ends[1] : ends[0] > ends[1]))
      refusal = "It has no values there.";
    if (!input.value.trim()) app.observe(v, null);
    else if (refusal) app.say(`“${input.value}” was not taken for ${node.name}. ${refusal}`);
    else app.observe(v, seen);
    input.setAttribute("aria-invalid", Boolean(refusal && input.value.trim()));
  };
  const placeholder = node.edges ? "value or range" : "give a value";
  const input = html("input", { placeholder, "aria-label": `A value for ${node.name}`, change });
  let shown; // so that what is being typed is left alone until the evidence changes
  const show = () => {
    const seen = app.evidence.get(v);
    if (seen !== shown) input.value = seen === undefined ? "" : observation(node, seen);
    if (seen !== shown) input.removeAttribute("aria-invalid");
    shown = seen;
  };
  return { input, show };
}

// The size of type in which figures fit across a card.
const fitting = (node, text, most) => `${Math.min(most, (node.size[0] - 14) / (0.64 * text.length))}px`;

// A bar that says "mean ± sd".
function band(node) {
  const element = bar("", "", { class: "bar band" });
  const show = (mean, sd, centre, spread) => {
    const texts = [spelt(node, mean, spread), `± ${spelt(node, sd, spread, true)}`];
    texts.forEach((text, i) => (element.children[i].textContent = text));
    element.style.fontSize = fitting(node, element.textContent, 12);
    element.title = `With nothing observed, ${spelt(node, centre, spread)} ± ${spelt(node, spread, spread, true)}`;
    Object.assign(element.dataset, { mean, sd });
  };
  return { element, show };
}

// The mean and one sd either side, on a scale of three baseline sds either side of the baseline mean.
export function spreadBar(app, v) {
  const [typed, figures] = [field(app, v), band(app.nodes[v])];
  const [, , fill, line] = figures.element.children;
  const show = ([mean, sd], [centre, spread]) => {
    const place = (value) => 0.5 + (value - centre) / (6 * spread);
    stretch(fill, Math.min(0.98, place(mean - sd) - 0.01), Math.max(0.02, place(mean + sd) + 0.01));
    stretch(line, 1 / 3, app.evidence.size ? 2 / 3 : 1 / 3);
    figures.show(mean, sd, centre, spread);
    typed.show();
  };
  return { element: html("div", {}, figures.element, typed.input), show };
}

// A measurement in its own units. A click picks one bar's range and a drag several; the outer bars have no end.
export function histogram(app, v) {
  const node = app.nodes[v];
  const { edges } = node;
  const count = edges.length - 1;
  const [typed, figures] = [field(app, v), band(node)];
  const ranged = (first, last) => {
    const [low, high] = [first ? edges[first] : -Infinity, last < count - 1 ? edges[last + 1] : Infinity];
    return node.family.whole ? [Math.ceil(low), Math.floor(high)] : [low, high];
  };
  const bars = range(count).map(() =>
    html("div", { class: "bin" }, html("i", { class: "fill" }), html("i", { class: "baseline" })),
  );
  const press = (pressed) => bars.forEach((element, i) => element.classList.toggle("pressed", pressed(i)));
  let start = null;
  const reached = ({ clientX }) => {
    const { left, width } = strip.getBoundingClientRect();
    const at = Math.min(count - 1, Math.max(0, Math.floor((count * (clientX - left)) / width)));
    return [at, start ?? at].sort((a, b) => a - b);
  };
  const pointerdown = (event) => {
    start = null;
    [start] = reached(event);
    strip.setPointerCapture(event.pointerId);
  };
  const pointermove = (event) => {
    const [first, last] = reached(event);
    if (strip.hasPointerCapture(event.pointerId)) press((i) => first <= i && i <= last);
  };
  const pointerup = (event) => {
    if (!strip.hasPointerCapture(event.pointerId)) return;
    const [low, high] = ranged(...reached(event));
    const seen = low === high ? low : [low, high];
    app.observe(
      v,
      String(seen) === String(app.evidence.get(v)) || (low === -Infinity && high === Infinity) ? null : seen,
    );
  };
  const strip = html("div", { class: "histogram", pointerdown, pointermove, pointerup }, bars);
  const ends = [edges[0], edges.at(-1)].map(node.family.whole ? Math.ceil : Number);
  const axis = html(
    "div",
    { class: "axis" },
    ends.map((end) => html("span", {}, spelt(node, end, edges[1] - edges[0]))),
  );
  axis.style.fontSize = fitting(node, axis.textContent, 10);
  const show = ({ mean, sd, shares }, before) => {
    const full = Math.max(...shares, ...before.shares);
    bars.forEach((element, i) => {
      element.children[0].style.height = `${(100 * shares[i]) / full}%`;
      element.children[1].style.height = app.evidence.size ? `${(100 * before.shares[i]) / full}%` : 0;
      element.title = `${observation(node, ranged(i, i))}: ${percent(shares[i])}`;
      element.dataset.value = shares[i];
    });
    press((i) => app.evidence.has(v) && shares[i] > 0);
    figures.show(mean, sd, before.mean, before.sd);
    typed.show();
  };
  return { element: html("div", {}, strip, axis, figures.element, typed.input), show };
}
