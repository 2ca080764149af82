// The live picture of a network. explore.py says what the payload holds.
import { spreadBar, stateBars } from "./cards.js";
import { counted, html, svg } from "./elements.js";
import { Discrete, Gaussian } from "./inference.js";
import { aboutLink, aboutVariable } from "./panel.js";
import { arrow, Camera, LEGIBLE, neighbourhood, zoomToFit } from "./stage.js";

const USUAL_WIDTH = 900; // of a notebook, in pixels
const BUSY = 2.5; // links for each variable, beyond which arrows cannot be traced
const NAMED_DOTS = 16;
const FAILURES = {
  impossible: "The network gives these observations together no chance. Take one back.",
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
  constructor(root, { nodes, links, whole, gaussian, sure, centre }) {
    Object.assign(this, { root, links, gaussian, sure });
    this.nodes = nodes.map((node) => ({ ...node, table: unpacked(node.table), cases: unpacked(node.cases) }));
    this.nodes.forEach((node) => (node.degree = 0));
    links.forEach((link) => [link.parent, link.child].forEach((v) => this.nodes[v].degree++));
    this.model = gaussian ? new Gaussian(this.nodes) : new Discrete(this.nodes);
    const routes = links.filter((link) => link.route).map((link) => [link, link.route]);
    this.whole = { ...whole, boxes: new Map(whole.boxes), routes: new Map(routes) };
    this.busiest = [...this.nodes.keys()].sort((a, b) => this.nodes[b].degree - this.nodes[a].degree);
    this.camera = new Camera(this.part("stage"), this.part("world"));
    this.slider = root.querySelector("#sureness input");
    this.evidence = new Map();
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
    on("search", "change", ({ target }) => this.find(target.value));
    on("sureness", "input", () => this.draw());
    on("view", "click", () => this.look(this.centre === null ? (this.variable() ?? this.busiest[0]) : null));
    on("in", "click", () => this.camera.magnify(1.25));
    on("out", "click", () => this.camera.magnify(0.8));
    on("fit", "click", () => this.fit());
    this.root.addEventListener("keydown", ({ key }) => key === "Escape" && this.select(null));
    let fitted = 0; // the width: a picture that is hidden and shown again keeps its view
    const resized = ([{ contentRect }]) => {
      if (!contentRect.width || contentRect.width === fitted) return;
      fitted = contentRect.width;
      this.fit();
    };
    new ResizeObserver(resized).observe(this.part("key"));
    const small = zoomToFit(this.whole.size, USUAL_WIDTH) < LEGIBLE;
    const busy = this.links.length > BUSY * this.nodes.length;
    const unreadable = this.whole.dots || (this.links.length > 0 && (small || busy));
    this.look(this.centre ?? (unreadable ? this.busiest[0] : null));
  }

  variable() {
    return typeof this.selected === "number" ? this.selected : null;
  }

  find(text) {
    const names = this.nodes.map(({ name }) => name);
    const near = names.findIndex((name) => name.toLowerCase().includes(text.toLowerCase()));
    if (text && near >= 0) this.select(names.includes(text) ? names.indexOf(text) : near);
    else if (text) this.part("status").replaceChildren(`No variable's name holds “${text}”.`);
  }

  look(centre) {
    this.centre = centre;
    this.draw();
    this.fit();
  }

  fit() {
    this.camera.fit(this.layout.size);
    const box = this.layout.boxes.get(this.variable() ?? this.selected?.child);
    if (box) this.camera.reveal(box);
  }

  // Outside the whole network's cards, to select a variable is to walk to it.
  select(item) {
    const panel = this.part("panel");
    const focused = this.root.activeElement;
    const toggled = panel.hidden !== (item === null);
    this.selected = item;
    panel.hidden = item === null;
    panel.scrollTop = 0;
    const walks = this.centre !== null || this.whole.dots || !this.layout.boxes.has(item);
    if (this.variable() !== null && walks) this.look(item);
    else this.refresh();
    if (toggled) this.fit();
    else if (this.layout.boxes.has(item)) this.camera.reveal(this.layout.boxes.get(item));
    const lost = focused && !focused.getClientRects().length; // what had the keyboard is gone
    if (lost) (item === null ? this.part("stage") : panel).focus({ preventScroll: true });
  }

  observe(v, value) {
    if (value === null) this.evidence.delete(v);
    else this.evidence.set(v, value);
    this.refresh();
  }

  // Build the cards and arrows of the present view.
  draw() {
    const kept = this.links.filter((link) => (link.frequency ?? 1) >= this.slider.value / 100);
    const moves = this.centre !== null;
    this.layout = moves ? neighbourhood(this.nodes, kept, this.centre) : this.whole;
    const drawn = kept.filter((link) => this.layout.routes.has(link)).reverse(); // the strongest on top
    this.arrows = new Map(drawn.map((link) => [link, this.link(link)]));
    this.cards = new Map([...this.layout.boxes].map(([v, box]) => [v, this.card(v, box)]));
    const cards = [...this.cards.values()].map((card) => card.element);
    this.part("world").replaceChildren(svg("svg", { width: 1, height: 1 }, [...this.arrows.values()]), ...cards);
    this.asked = [...this.cards.keys()].filter((v) => this.cards.get(v).bars);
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
    const { name, aside, upright, degree } = this.nodes[v];
    const { dots } = this.layout;
    const shown = [...this.arrows.keys()].filter((link) => link.parent === v || link.child === v).length;
    const more = this.centre !== null && degree > shown && html("small", { class: "quiet" }, `+${degree - shown}`);
    const label = html("span", { class: "clipped" }, name);
    const head = html("button", { class: "name", title: name, click: () => this.select(v) }, label, more);
    let bars = null;
    if (!dots && !aside) bars = this.gaussian ? spreadBar(this, v) : stateBars(this, v, upright);
    const element = html("div", {
      class: `card${dots ? " dot" : ""}${this.busiest.indexOf(v) < NAMED_DOTS ? " named" : ""}`,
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

  // Answer the evidence, and show the answers and the selection.
  refresh() {
    const now = this.evidence.size ? this.model.marginals(this.asked, this.evidence) : this.baseline;
    const show = (bars, v) => bars?.show(now.answers.get(v), this.baseline.answers.get(v));
    for (const [v, { element, bars }] of this.cards) {
      show(bars, v);
      element.classList.toggle("observed", this.evidence.has(v));
      element.classList.toggle("selected", v === this.selected);
      element.classList.toggle("unfounded", now.unfounded.includes(v));
    }
    this.arrows.forEach((element, link) => element.classList.toggle("selected", link === this.selected));
    this.light(null); // so that all the others are seen to move
    this.part("status").replaceChildren(...this.status(now));
    if (this.selected !== null) this.describe(show);
  }

  status({ failure, unfounded }) {
    const chip = ([v, value]) => {
      const { name, states } = this.nodes[v];
      const attributes = { class: "clipped", title: "Take this back", click: () => this.observe(v, null) };
      return html("button", attributes, `✕ ${name} = ${this.gaussian ? value : states[value]}`);
    };
    const hint = this.evidence.size
      ? "The line under a bar is where it stood with nothing observed."
      : `${this.gaussian ? "Give a value" : "Click a state"} to observe it. Click a name or an arrow for more.`;
    const thin = unfounded.length && "⚠ The marked tables are being read mostly where they had no cases.";
    const warning = FAILURES[failure] ?? thin;
    return [...[...this.evidence].map(chip), warning ? html("b", {}, warning) : html("span", { class: "quiet" }, hint)];
  }

  describe(show) {
    const v = this.variable();
    const name = (u) => this.nodes[u].name;
    const title = v === null ? `${name(this.selected.parent)} → ${name(this.selected.child)}` : name(v);
    const close = html("button", { "aria-label": "Close", click: () => this.select(null) }, "✕");
    const bars = this.nodes[v]?.upright ? stateBars(this, v) : null; // its card has no room for their names
    show(bars, v);
    const parts = v === null ? aboutLink(this, this.selected) : aboutVariable(this, v);
    this.part("panel").replaceChildren(html("div", {}, html("h3", {}, title, close), bars?.element, parts));
  }
}
