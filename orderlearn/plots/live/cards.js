// A variable's bars. `app` is the Explorer. Each function gives {element, show(answer, baseline)}.
import { figure, html, percent } from "./elements.js";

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
export function stateBars(app, v, upright = false) {
  const { states } = app.nodes[v];
  const toggle = (state) => app.observe(v, app.evidence.get(v) === state ? null : state);
  const bars = states.map((name, state) => bar(name, "", { click: () => toggle(state) }));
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

// The mean and one sd either side, on a scale of three baseline sds either side of the baseline mean.
export function spreadBar(app, v) {
  const change = () => input.validity.valid && app.observe(v, input.value === "" ? null : input.valueAsNumber);
  const about = `A value for ${app.nodes[v].name}`;
  const kind = { type: "number", step: "any", placeholder: "give a value" };
  const input = html("input", { ...kind, "aria-label": about, change });
  const band = bar("", "");
  const [middle, width, fill, line] = band.children;
  const show = ([mean, sd], [centre, spread]) => {
    const place = (value) => 0.5 + (value - centre) / (6 * spread);
    stretch(fill, Math.min(0.98, place(mean - sd) - 0.01), Math.max(0.02, place(mean + sd) + 0.01));
    stretch(line, 1 / 3, app.evidence.size ? 2 / 3 : 1 / 3);
    middle.textContent = figure(mean, spread);
    width.textContent = `± ${figure(sd, spread)}`;
    band.title = `With nothing observed, ${figure(centre, spread)} ± ${figure(spread)}`;
    Object.assign(band.dataset, { mean, sd });
    input.value = app.evidence.get(v) ?? "";
  };
  return { element: html("div", {}, band, input), show };
}
