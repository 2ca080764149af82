// The live picture of a network. explore.py says what the payload holds.
import { histogram, spreadBar, stateBars } from "./cards.js";
import { counted, html, svg } from "./elements.js";
import { Discrete, Gaussian } from "./inference.js";
import { aboutLink, aboutVariable, MOST_COMPARED } from "./panel.js";
import { Hybrid } from "./sampling.js";
import { arrow, Camera, COMFORTABLE, LEGIBLE, neighbourhood, TALLEST, zoomToFit } from "./stage.js";
import { observation, spelt } from "./values.js";

const USUAL_WIDTH = 900; // of a notebook, in pixels
const PHONE = 600; // in a narrower picture, the panel lies below the stage
const BUSY = 2.5; // links for each variable, beyond which arrows cannot be traced
const NAMED_DOTS = 16;
const FAR = 0.5; // of a column's range in the table: evidence farther outside it gets a warning
const ASSUMED = "Setting a variable assumes that arrows are causes, and that no common cause is missing.";
const FAILURES = {
  impossible: "Impossible: the network gives these observations together no chance. Take one back.",
  sampling: "These answers are still rough. Sampling goes on…",
  rough: "These answers are rough, for few samples fit the observations. A range in place of a value may help.",
  costly: "Where a ? stands, an exact answer is too costly for this page. Observing its parents may help.",
};

export function start(root, payload) {
  new Explorer(root, payload).open();
}

function unpacked(numbers) {
  if (typeof numbers !== "string") return numbers;
  return new Float32Array(Uint8Array.from(atob(numbers), (letter) => letter.charCodeAt(0)).buffer);
}

class Explorer {
  constructor(root, { nodes, links, wholes, gaussian, sure, centre, early }) {
    Object.assign(this, { root, links, gaussian, sure });
    this.nodes = nodes.map((node) => ({ ...node, table: unpacked(node.table), cases: unpacked(node.cases) }));
    this.nodes.forEach((node) => (node.degree = 0));
    links.forEach((link) => [link.parent, link.child].forEach((v) => this.nodes[v].degree++));
    this.sampled = Boolean(nodes[0].family);
    const Exact = gaussian ? Gaussian : Discrete;
    this.Engine = this.sampled ? Hybrid : Exact;
    this.model = this.answering = new this.Engine(this.nodes);
    this.set = new Set(); // the observed variables that are set instead, as by an experiment
    this.wholes = wholes.map((whole) => {
      const routes = links.map((link, i) => [link, whole.routes[i]]).filter(([, route]) => route);
      return { ...whole, boxes: new Map(whole.boxes), routes: new Map(routes) };
    });
    this.busiest = [...this.nodes.keys()].sort((a, b) => this.nodes[b].degree - this.nodes[a].degree);
    this.camera = new Camera(this.part("stage"), this.part("world"));
    this.slider = root.querySelector("#sureness input");
    // What was observed in an early picture, while the replicates ran, passes to the one that takes its place.
    const handOver = Symbol.for(JSON.stringify(nodes.map(({ name, states, parents }) => [name, states, parents])));
    this.evidence = window[handOver] ?? new Map();
    window[handOver] = early ? this.evidence : undefined;
    this.centre = centre; // the variable whose neighbourhood is shown; null for the whole network
    this.pointed = null;
    this.selected = null; // a variable's number, or a link
  }

  part(id) {
    return this.root.getElementById(id);
  }

  open() {
    const on = (id, event, act) => this.part(id).addEventListener(event, act);
    const rated = this.links.some((link) => link.frequency !== null);
    this.part("names").append(...this.nodes.map(({ name }) => html("option", { value: name })));
    this.part("sureness").hidden = !rated;
    this.slider.value = 0;
    on("search", "change", ({ target }) => this.find(target));
    on("search", "keydown", ({ target, key }) => key === "Enter" && this.find(target));
    on("sureness", "input", () => this.draw());
    on("view", "click", () => this.look(this.centre === null ? (this.variable() ?? this.busiest[0]) : null));
    on("in", "click", () => this.camera.magnify(1.25));
    on("out", "click", () => this.camera.magnify(0.8));
    on("fit", "click", () => this.fit(0));
    this.root.addEventListener("keydown", ({ key }) => key === "Escape" && this.select(null));
    let fitted = 0; // the width: a picture that is hidden and shown again keeps its view
    const resized = ([{ contentRect }]) => {
      if (!contentRect.width || contentRect.width === fitted) return;
      fitted = contentRect.width;
      if (this.whole !== this.suited()) this.draw();
      this.fit();
    };
    new ResizeObserver(resized).observe(this.part("key"));
    const width = Math.max(USUAL_WIDTH, this.part("key").clientWidth);
    const small = Math.max(...this.wholes.map(({ size }) => zoomToFit(size, width, TALLEST))) < LEGIBLE;
    const busy = this.links.length > BUSY * this.nodes.length && this.nodes.length > 12;
    const unreadable = this.wholes[0].dots || (this.links.length > 0 && (small || busy));
    this.look(this.centre ?? (unreadable ? this.busiest[0] : null));
  }

  // The layout of the whole network that comes out largest on this screen.
  suited() {
    const zoom = ({ size }) => Math.min(1, zoomToFit(size, this.part("key").clientWidth || USUAL_WIDTH));
    return this.wholes.reduce((best, each) => (zoom(each) > zoom(best) ? each : best));
  }

  variable() {
    return typeof this.selected === "number" ? this.selected : null;
  }

  find(field) {
    const text = field.value;
    const names = this.nodes.map(({ name }) => name);
    const near = names.findIndex((name) => name.toLowerCase().includes(text.toLowerCase()));
    if (text && near < 0) this.say(`No variable's name holds “${text}”.`);
    if (!text || near < 0) return;
    field.value = "";
    this.select(names.includes(text) ? names.indexOf(text) : near);
  }

  say(warning) {
    this.part("message").replaceChildren(html("b", {}, warning));
  }

  look(centre) {
    this.centre = centre;
    this.draw();
    this.fit();
  }

  fit(least = this.part("key").clientWidth < PHONE ? COMFORTABLE : LEGIBLE) {
    this.camera.fit(this.layout.size, this.layout.dots ? 0 : least);
    const box = this.layout.boxes.get(this.variable() ?? this.selected?.child ?? this.centre);
    if (box) this.camera.reveal(box);
    this.uncrowd();
  }

  // Of the dots' names that would overlap, keep the busiest.
  uncrowd() {
    const taken = [];
    for (const v of this.layout.dots ? this.busiest.filter((each) => this.cards.has(each)).slice(0, NAMED_DOTS) : []) {
      const { element } = this.cards.get(v);
      element.classList.add("named");
      const own = element.querySelector("span").getBoundingClientRect();
      const clear = (other) =>
        own.left > other.right || own.right < other.left || own.top > other.bottom || own.bottom < other.top;
      if (element.classList.toggle("named", taken.every(clear))) taken.push(own);
    }
  }

  // Outside the whole network's cards, to select a variable is to walk to it.
  select(item) {
    const panel = this.part("panel");
    const [before, toggled] = [this.selected, panel.hidden !== (item === null)];
    this.selected = item;
    panel.hidden = item === null;
    panel.scrollTop = 0;
    const walks = this.centre !== null || this.whole.dots || !this.layout.boxes.has(item);
    if (this.variable() !== null && walks) this.look(item);
    else this.refresh();
    if (toggled && !this.camera.moved) this.fit();
    else if (this.layout.boxes.has(item)) this.camera.reveal(this.layout.boxes.get(item));
    const back = this.cards.get(before)?.element.firstChild ?? this.part("stage"); // the keyboard goes with the panel
    if (item !== null || toggled) (item === null ? back : panel).focus({ preventScroll: true });
    if (item !== null && this.part("key").clientWidth < PHONE) panel.scrollIntoView({ block: "nearest" });
  }

  observe(v, value) {
    if (value === null) this.evidence.delete(v);
    else this.evidence.set(v, value);
    if (typeof value !== "number" && this.set.has(v)) this.toggleSet(v);
    else this.refresh();
  }

  // To set a variable is to observe it in the network that has no arrows into it.
  toggleSet(v) {
    if (!this.set.delete(v)) this.set.add(v);
    const cut = (node, u) => (this.set.has(u) ? { ...node, parents: [], ...this.model.unconnected(u) } : node);
    this.answering = this.set.size ? new this.Engine(this.nodes.map(cut)) : this.model;
    this.refresh();
  }

  // Build the cards and arrows of the present view.
  draw() {
    const kept = this.links.filter((link) => (link.frequency ?? 1) >= this.slider.value / 100);
    const moves = this.centre !== null;
    this.whole = this.suited();
    this.layout = moves ? neighbourhood(this.nodes, kept, this.centre) : this.whole;
    const drawn = kept.filter((link) => this.layout.routes.has(link)).reverse(); // the strongest on top
    this.arrows = new Map(drawn.map((link) => [link, this.link(link)]));
    this.cards = new Map([...this.layout.boxes].map(([v, box]) => [v, this.card(v, box)]));
    const cards = [...this.cards.values()].map((card) => card.element);
    this.part("world").replaceChildren(svg("svg", { width: 1, height: 1 }, [...this.arrows.values()]), ...cards);
    this.asked = [...this.cards.keys()].filter((v) => this.cards.get(v).bars || v === this.variable());
    if (this.sampled && this.nodes.length <= MOST_COMPARED) this.asked = [...this.nodes.keys()]; // for the panel too
    this.baseline = this.model.marginals(this.asked, new Map());
    this.part("view").textContent = moves ? "Show the whole network" : "Show a neighbourhood";
    this.slider.nextElementSibling.textContent = `${this.slider.value}%`;
    this.part("key").textContent = this.key(drawn);
    this.refresh();
  }

  key(drawn) {
    const around = this.centre === null ? "" : `Around ${this.nodes[this.centre].name}; click a name to walk there. `;
    const variables = `${this.cards.size} of ${counted(this.nodes.length, "variable")}`;
    const links = `${drawn.length} of ${counted(this.links.length, "link")}`;
    const partial = this.cards.size < this.nodes.length || drawn.length < this.links.length;
    return [
      partial && `${around}Shown: ${variables}, ${links}. Answers use them all.`,
      drawn.some((link) => link.gain !== null) && "Wider arrows are stronger.",
      drawn.some((link) => this.doubtful(link)) && `Dotted: found in under ${100 * this.sure}% of the replicates.`,
      drawn.some((link) => link.undecided) && "Hollow head: could point either way.",
      "Arrows are not proof of cause.",
    ].filter(Boolean).join(" ");
  }

  doubtful(link) {
    return (link.frequency ?? 1) < this.sure;
  }

  link(link) {
    const strongest = this.links[0].gain;
    const width = strongest > 0 ? 1 + 3.5 * Math.sqrt(Math.max(0, link.gain) / strongest) : 1.5;
    const made = svg("g", {
      class: `link${link.undecided ? " undecided" : ""}${this.doubtful(link) ? " doubtful" : ""}`,
      click: () => this.select(link),
      ...this.pointing(link),
    });
    made.append(...arrow(this.layout.routes.get(link), this.layout.dots ? width / 3 : width));
    return made;
  }

  card(v, [x, y, w, h]) {
    const { name, label, aside, upright, degree, edges } = this.nodes[v];
    const { dots } = this.layout;
    const shown = [...this.arrows.keys()].filter((link) => link.parent === v || link.child === v).length;
    const more = this.centre !== null && degree > shown && html("small", { class: "quiet" }, `+${degree - shown}`);
    const title = html("span", { class: "clipped" }, label);
    const head = html("button", { class: "name", title: name, click: () => this.select(v) }, title, more);
    const measured = edges ? histogram : spreadBar;
    let bars = null;
    if (!dots && !aside) bars = edges || this.gaussian ? measured(this, v) : stateBars(this, v, upright);
    const element = html("div", {
      class: `card${dots ? " dot" : ""}`,
      role: "group",
      "aria-label": name,
      style: `left: ${x}px; top: ${y}px; width: ${w}px; height: ${h}px`,
      ...this.pointing(v),
      focusin: ({ target }) => {
        if (!target.matches("button:focus-visible")) return; // only the keyboard's focus acts as a pointer
        this.light(v);
        this.camera.reveal([x, y, w, h]);
      },
      focusout: () => this.light(null),
    });
    element.append(head, bars?.element ?? "");
    return { element, bars };
  }

  // An item is lit once as the pointer moves onto it, and not when it is drawn under a pointer at rest.
  pointing(item) {
    const point = (at) => {
      if (at !== this.pointed) this.light(at);
      this.pointed = at;
    };
    return { pointermove: () => point(item), pointerleave: () => point(null) };
  }

  // Dim all but a link and its ends, or a variable with its links and theirs; null dims nothing.
  light(item) {
    const lit = [...this.arrows.keys()].filter((link) => [link, link.parent, link.child].includes(item));
    const ends = new Set([item, ...lit.flatMap((link) => [link.parent, link.child])]);
    this.arrows.forEach((element, link) => element.classList.toggle("dim", item !== null && !lit.includes(link)));
    this.cards.forEach(({ element }, v) => element.classList.toggle("dim", item !== null && !ends.has(v)));
  }

  // Show the answers to the evidence, and the selection. Sampled answers are then bettered a little at a time.
  refresh(again = false) {
    clearTimeout(this.timer);
    const spare = again || !this.evidence.size;
    if (spare && this.baseline.unfinished) this.baseline = this.model.marginals(this.asked, new Map());
    const now = this.evidence.size ? this.answering.marginals(this.asked, this.evidence) : this.baseline;
    const show = (bars, v) => bars?.show(now.answers.get(v), this.baseline.answers.get(v));
    for (const [v, { element, bars }] of this.cards) {
      show(bars, v);
      element.classList.toggle("observed", this.evidence.has(v));
      element.classList.toggle("selected", v === this.selected);
      element.classList.toggle("unfounded", now.unfounded.includes(v));
    }
    this.arrows.forEach((element, link) => element.classList.toggle("selected", link === this.selected));
    this.arrows.forEach((element, link) => element.classList.toggle("cut", this.set.has(link.child)));
    const unfinished = Boolean(now.unfinished || this.baseline.unfinished);
    this.part("status").ariaBusy = unfinished;
    if (unfinished) this.timer = setTimeout(() => this.refresh(true));
    const message = this.message(now);
    if (!again || message.textContent !== this.said) this.part("message").replaceChildren(message);
    this.said = message.textContent;
    if (!again) this.light(null); // so that all the others are seen to move
    if (!again) this.part("chips").replaceChildren(...[...this.evidence].flatMap(([v, seen]) => this.chip(v, seen)));
    if (this.selected !== null && (!again || (!unfinished && this.variable() !== null))) this.describe(show);
  }

  chip(v, value) {
    const node = this.nodes[v];
    const click = () => {
      this.observe(v, null);
      ([...this.part("chips").querySelectorAll(".chip")].at(-1) ?? this.part("stage")).focus({ preventScroll: true });
    };
    const seen = node.states.length ? node.states[value] : observation(node, value);
    const sign = node.edges && /^[≤≥]/.test(seen) ? "" : "= ";
    const chip = html("button", { class: "chip", title: "Take this back", click }, `✕ ${node.label} ${sign}${seen}`);
    if (typeof value !== "number" || !node.parents.length) return [chip];
    const toggle = () => {
      this.toggleSet(v);
      this.part(`set-${v}`).focus({ preventScroll: true });
    };
    const about = { id: `set-${v}`, "aria-label": `Set ${node.name}, as by an experiment`, click: toggle };
    return [chip, html("button", { ...about, "aria-pressed": this.set.has(v) }, this.set.has(v) ? "✓ set" : "set it")];
  }

  message({ failure, unfounded }) {
    const exactly = this.gaussian ? "Give a value" : "Click a state";
    const how = this.sampled ? "Click a bar, drag over a histogram or type a value" : exactly;
    const hint = this.evidence.size
      ? "The thin line at a bar is where it stood with nothing observed."
      : `${how} to observe it. Click a name or an arrow for more.`;
    const thin = unfounded.length && "⚠ The marked tables are being read mostly where they had no cases.";
    const far = [...this.evidence].map(([v, value]) => this.outside(v, value)).find(Boolean);
    const loose = this.links.some((link) => link.undecided && this.set.has(link.parent) !== this.set.has(link.child));
    const assumed = this.set.size && `${ASSUMED}${loose ? " One of its arrows could point either way." : ""}`;
    const warning = [far, FAILURES[failure] ?? thin, assumed].filter(Boolean).join(" ");
    return warning ? html("b", {}, warning) : html("span", { class: "quiet" }, hint);
  }

  // A warning, if a measurement's evidence is far from the table. A Gaussian network knows only its mean and sd.
  outside(v, value) {
    const node = this.nodes[v];
    if (node.states.length) return null;
    const [mean, sd] = this.gaussian ? this.model.marginals([v], new Map()).answers.get(v) : [];
    const [low, high] = node.family?.seen ?? [mean - 2.5 * sd, mean + 2.5 * sd];
    const least = Math.max(low - FAR * (high - low), node.family && low >= 0 ? 0 : -Infinity);
    if ([value].flat().at(-1) >= least && [value].flat()[0] <= high + FAR * (high - low)) return null;
    const ends = [low, high].map((end) => spelt(node, end, (high - low) / 4)).join(" to ");
    const usual = this.gaussian ? `about ${ends}` : ends;
    return `⚠ ${node.name} is far outside the table (${usual}), so the answers are guesswork.`;
  }

  describe(show) {
    const v = this.variable();
    const name = (u) => this.nodes[u].name;
    const title = v === null ? `${name(this.selected.parent)} → ${name(this.selected.child)}` : name(v);
    const close = html("button", { "aria-label": "Close", click: () => this.select(null) }, "✕");
    // An upright card has no room for the names of its states.
    const bars = this.nodes[v]?.upright ? stateBars(this, v, false, this.nodes[v].states) : null;
    show(bars, v);
    const parts = v === null ? aboutLink(this, this.selected) : aboutVariable(this, v);
    this.part("panel").replaceChildren(html("div", {}, html("h3", {}, title, close), bars?.element, parts));
  }
}
