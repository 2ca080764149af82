// What the panel says of a variable or a link. `app` is the Explorer.
import { bar } from "./cards.js";
import { counted, figure, html, percent, svg } from "./elements.js";
import { range } from "./inference.js";
import { spelt } from "./values.js";

const MOST_ROWS = 100; // of a table
const MOST_TELLING = 8;
const MOST_CURVES = 6; // states of a child
const PLOT = { left: 4, right: 296, top: 16, bottom: 150 }; // pixels
export const MOST_COMPARED = 150; // variables: in a wider network only those in view are ranked

const quiet = (text) => html("p", { class: "quiet" }, text);
const share = (p) => html("td", { class: "figure", style: `--to: ${100 * p}%` }, percent(p));
const amount = (value) => html("td", { class: "figure" }, figure(value));

// Rows hold text, or cells that are already made.
function grid(heads, rows) {
  const text = (tag, words) => html(tag, {}, words);
  const cell = (each) => (typeof each === "string" ? text("td", each) : each);
  const top = html("tr", {}, heads.map((head) => text("th", head)));
  return html("div", { class: "wide" }, html("table", {}, top, rows.map((row) => html("tr", {}, row.map(cell)))));
}

export function aboutVariable(app, v) {
  if (app.nodes[v].aside) return [quiet("Set aside, as an ID, free text or a constant.")];
  const links = app.links.filter((link) => link.parent === v || link.child === v);
  const row = (link) => {
    const other = link.parent === v ? `to ${app.nodes[link.child].name}` : `from ${app.nodes[link.parent].name}`;
    const sureness = link.frequency === null ? "" : `${Math.round(100 * link.frequency)}% sure`;
    return bar(other, sureness, { click: () => app.select(link) });
  };
  return [
    html("h4", {}, "What tells most about it"),
    ...telling(app, v),
    html("h4", {}, counted(links.length, "link")),
    ...links.map(row),
    html("h4", {}, app.nodes[v].said ? "Its model" : "Its table"),
    ...(app.nodes[v].said ? [html("p", {}, app.nodes[v].said)] : (app.gaussian ? regression : probabilities)(app, v)),
  ];
}

function telling(app, v) {
  if (app.evidence.has(v)) return [quiet("It is observed, so there is nothing left to tell.")];
  const everyone = app.nodes.length <= MOST_COMPARED;
  const pool = everyone ? range(app.nodes.length) : [...app.layout.boxes.keys()];
  const others = pool.filter((u) => u !== v && !app.evidence.has(u));
  const found = app.answering.information(v, others, app.evidence);
  if (!found) return [quiet("This cannot be worked out exactly here. In Python, use drivers().")];
  const ranked = range(others.length).filter((i) => found[i] > 1e-6).sort((i, j) => found[j] - found[i]);
  const row = (i) => {
    const attributes = { class: "bar telling", click: () => app.select(others[i]) };
    return bar(app.nodes[others[i]].name, found[i].toFixed(3), attributes, found[i] / found[ranked[0]]);
  };
  const among = everyone ? "" : ", among the variables in view";
  const given = app.evidence.size ? ", given what is observed" : "";
  const caption = `${ranked.length ? "Mutual information in nats" : "Nothing does"}${among}${given}.`;
  return [...ranked.slice(0, MOST_TELLING).map(row), quiet(caption)];
}

function probabilities(app, v) {
  const { parents, states, table, cases } = app.nodes[v];
  if (!table) return [quiet("It is too large for this page. In Python, use table().")];
  const all = range(table.length / states.length);
  if (cases && all.length > MOST_ROWS) all.sort((a, b) => cases[b] - cases[a]);
  const strides = parents.map((_, i) => app.model.size(parents.slice(i + 1)));
  const row = (j) => [
    ...parents.map((u, i) => app.nodes[u].states[Math.floor(j / strides[i]) % app.model.arity[u]]),
    ...states.map((_, state) => share(table[j * states.length + state])),
    ...(cases ? [amount(cases[j])] : []),
  ];
  const heads = [...parents.map((u) => app.nodes[u].name), ...states, ...(cases ? ["rows"] : [])];
  const cut = `The ${cases ? "commonest" : "first"} ${MOST_ROWS} of ${counted(all.length, "setting")} of its parents.`;
  return [grid(heads, all.slice(0, MOST_ROWS).map(row)), all.length > MOST_ROWS && quiet(cut)];
}

function regression(app, v) {
  const { parents, table, cases } = app.nodes[v];
  const terms = [...parents.map((u) => `slope on ${app.nodes[u].name}`), "intercept", "sd"];
  return [...terms.map((term, i) => bar(term, figure(table[i]))), cases && bar("rows", figure(cases[0]))];
}

export function aboutLink(app, link) {
  const { frequency, direction, gain, undecided } = link;
  const ends = [link.parent, link.child].map((v) => bar(app.nodes[v].name, "›", { click: () => app.select(v) }));
  const verdict = frequency >= app.sure ? "Sure" : "Doubtful";
  const pointed = frequency ? ` Of those, ${percent(direction)} point this way; 50% would say nothing.` : "";
  const measured = `${verdict}: found in ${percent(frequency ?? 0)} of the replicates.${pointed}`;
  const sureness = frequency === null ? "Not measured. The replicates of discover measure it." : measured;
  const rank = `It is number ${app.links.indexOf(link) + 1} of ${counted(app.links.length, "link")}.`;
  return [
    ...ends,
    html("h4", {}, "How sure"),
    html("p", {}, sureness, undecided && " The arrow could point either way."),
    gain !== null && html("h4", {}, "How strong"),
    gain !== null && html("p", {}, `Without it the score would lose ${figure(gain)} nats. ${rank}`),
    html("h4", {}, "Which way"),
    ...(app.gaussian ? slope(app, link) : contrast(app, link)),
    quiet("This is what goes together in the network. It does not show that one causes the other."),
  ];
}

function slope(app, { parent, child }) {
  const { parents, table, name } = app.nodes[child];
  const value = table[parents.indexOf(parent)];
  const change = `${name} is ${figure(Math.abs(value))} ${value < 0 ? "lower" : "higher"}`;
  const held = parents.length > 1 ? ", with its other parents the same" : "";
  return [html("p", {}, `Where ${app.nodes[parent].name} is 1 higher, ${change}${held}.`)];
}

function contrast(app, { parent, child }) {
  const found = app.model.effect(parent, child);
  if (!found) return [quiet("This is too costly for this page. In Python, use table().")];
  const [from, to] = [app.nodes[parent], app.nodes[child]];
  const alone = to.parents.length === 1;
  const subject = to.edges ? `The mean of ${to.name}, and the range of 90% of it` : `The chances of ${to.name}`;
  const caption = quiet(`${subject}${alone ? "" : ", adjusted for its other parents"}:`);
  const unadjusted = `with nothing adjusted, as when ${from.name} is observed`;
  if (from.edges) return [caption, ...curves(from, to, found, alone), !alone && quiet(`The dots are ${unadjusted}.`)];
  const scale = to.edges && (to.edges.at(-1) - to.edges[0]) / 4;
  const cells = (row) =>
    to.edges ? row.map((value) => html("td", { class: "figure" }, spelt(to, value, scale))) : row.map(share);
  const table = (rows) => {
    const lines = rows.map((row, state) => row && [from.states[state], ...cells(row)]).filter(Boolean);
    return grid([from.name, ...(to.edges ? ["mean", "from", "to"] : to.states)], lines);
  };
  return [
    caption,
    table(found.adjusted),
    ...(alone || !found.plain.length ? [] : [quiet(`And ${unadjusted}:`), table(found.plain)]),
  ];
}

// The child against a measured parent: its mean within a band, or a line for each of its likeliest states.
function curves(from, to, { adjusted, plain }, alone) {
  const { settings } = from;
  const dots = alone ? [] : plain;
  const heights = [...adjusted.flat(), ...dots.filter(Boolean).map((row) => row[0])];
  const [low, high] = to.edges ? [Math.min(...heights), Math.max(...heights)] : [0, 1];
  const x = (i) =>
    PLOT.left + ((PLOT.right - PLOT.left) * (settings[i] - settings[0])) / (settings.at(-1) - settings[0] || 1);
  const y = (value) => PLOT.bottom - ((PLOT.bottom - PLOT.top) * (value - low)) / (high - low || 1);
  const points = (k) => adjusted.map((row, i) => [x(i), y(row[k])]);
  const peak = (k) => Math.max(...adjusted.map((row) => row[k]));
  const likeliest = range(to.states.length).sort((a, b) => peak(b) - peak(a));
  const lines = to.edges ? [0] : likeliest.slice(0, MOST_CURVES).sort((a, b) => a - b);
  const line = (k, n) => {
    const marks = dots.map((row, i) => row && svg("circle", { cx: x(i), cy: y(row[k]), r: 2 }));
    return svg("g", { class: `series-${n}` }, svg("polyline", { points: points(k) }), marks);
  };
  const text = (words, at, height, anchor) => svg("text", { x: at, y: height, "text-anchor": anchor }, words);
  const across = (i) => spelt(from, settings[i], (settings.at(-1) - settings[0]) / 4);
  const up = (value) => (to.edges ? spelt(to, value, (high - low) / 4) : percent(value));
  const plot = svg(
    "svg",
    { class: "curve", viewBox: "0 0 300 182", role: "img", "aria-label": `${to.name} against ${from.name}` },
    to.edges && svg("polygon", { points: [...points(1), ...points(2).reverse()] }),
    [low, high].map((value) => svg("line", { x1: PLOT.left, x2: PLOT.right, y1: y(value), y2: y(value) })),
    lines.map(line),
    [low, high].map((value) => text(up(value), PLOT.left, y(value) - 4, "start")),
    text(across(0), PLOT.left, 164, "start"),
    text(across(settings.length - 1), PLOT.right, 164, "end"),
    text(from.label, 150, 178, "middle"),
  );
  plot.dataset.values = JSON.stringify(adjusted.map((row, i) => [settings[i], ...row]));
  const key = lines.map((k, n) => html("b", { class: `series-${n}` }, `— ${to.states[k]} `));
  return [plot, !to.edges && html("p", {}, key)];
}
