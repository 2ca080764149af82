// A variable's bars. `app` is the Explorer. Each function gives {element, show(answer, baseline)}.
import { figure, html, percent } from "./elements.js";

export function bar(label, value, attributes) {
  const parts = [html("span", { class: "clipped" }, label), html("span", {}, value)];
  return html(attributes.click ? "button" : "div", { class: "bar", ...attributes }, parts);
}

// The ends of the fill, and those of the baseline, are shares of the bar's length.
function paint(element, { from, to, start, end, moved }) {
  for (const [name, share] of Object.entries({ from, to, start, end })) {
    element.style.setProperty(`--${name}`, `${100 * Math.min(1, Math.max(0, share || 0))}%`);
  }
  element.classList.toggle("moved", moved);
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
      paint(element, { to: answer?.[state] / full, end: baseline?.[state] / full, moved });
      element.lastChild.textContent = text;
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
  const band = bar("", "", {});
  const show = ([mean, sd], [centre, spread]) => {
    const place = (value) => 0.5 + (value - centre) / (6 * spread);
    const from = Math.min(0.98, place(mean - sd) - 0.01);
    const to = Math.max(0.02, place(mean + sd) + 0.01);
    paint(band, { from, to, start: 1 / 3, end: 2 / 3, moved: app.evidence.size > 0 });
    band.firstChild.textContent = figure(mean, spread);
    band.lastChild.textContent = `± ${figure(sd, spread)}`;
    band.title = `With nothing observed, ${figure(centre, spread)} ± ${figure(spread)}`;
    Object.assign(band.dataset, { mean, sd });
    input.value = app.evidence.get(v) ?? "";
  };
  return { element: html("div", {}, band, input), show };
}
