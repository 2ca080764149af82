// Order the variables by hand, or let the paper's search do it. game.py says what the payload holds.
import { html, svg } from "../plots/live/elements.js";
import { bestNetwork, moved, search, swaps, TIE, total } from "./search.js";

const PAUSE = 450; // milliseconds between the steps that are played
const [WIDTH, HEIGHT] = [800, 110]; // of the drawings in play.html
const [ROW, DIGIT] = [46, 7.5]; // pixels for a card in an upright ordering, and for a character of its score

export function start(root, payload) {
  new Game(root, payload).open();
}

const written = (score, signDisplay = "auto") =>
  score.toLocaleString("en", { minimumFractionDigits: 1, maximumFractionDigits: 1, signDisplay }).replace("-", "−");

class Game {
  constructor(root, payload) {
    Object.assign(this, payload);
    this.part = (id) => root.getElementById(id);
    this.cards = this.names.map((name, v) => this.card(name, v));
    this.scores = []; // after each move, whoever made it
    this.yours = -Infinity;
    this.helped = false; // has the search moved since the start? If so, a score is not the student's own
  }

  open() {
    this.part("cards").append(...this.cards);
    this.part("step").onclick = () => this.step();
    this.part("play").onclick = () => this.play(!this.timer);
    this.part("again").onclick = () => this.begin();
    this.begin();
    new ResizeObserver(() => requestAnimationFrame(() => this.fit())).observe(this.part("board"));
  }

  // Stand the ordering upright if its longest figure would not fit a card in a row.
  fit() {
    const board = this.part("board");
    const longest = Math.max(10, ...this.families.map((ranked) => written(ranked.at(-1).score).length + 1));
    this.upright = board.clientWidth < this.order.length * longest * DIGIT;
    board.classList.toggle("upright", this.upright);
    board.style.setProperty("--length", `${ROW * this.order.length}px`);
    this.drawArcs();
  }

  begin() {
    this.scores = [];
    this.helped = false;
    this.arrange(this.first, [], "Drag a variable to another place, or select it and press an arrow key.");
  }

  card(name, v) {
    const moveTo = (to) => {
      const from = this.order.indexOf(v);
      if (to === from || to < 0 || to >= this.order.length) return;
      const aside = this.helped ? " The search has helped, so this cannot win: Start again to play for yourself." : "";
      this.arrange(moved(this.order, from, to), [v], `You moved ${name} to place ${to + 1}.${aside}`);
    };
    const pointerdown = (event) => event.currentTarget.setPointerCapture(event.pointerId);
    const pointermove = (event) => {
      if (!event.currentTarget.hasPointerCapture(event.pointerId)) return;
      const { left, top, width, height } = this.part("cards").getBoundingClientRect();
      const along = this.upright ? (event.clientY - top) / height : (event.clientX - left) / width;
      const place = Math.floor(along * this.order.length);
      moveTo(Math.max(0, Math.min(place, this.order.length - 1)));
    };
    const keydown = (event) => {
      const shift = { ArrowLeft: -1, ArrowUp: -1, ArrowRight: 1, ArrowDown: 1 }[event.key];
      if (!shift) return;
      event.preventDefault();
      event.stopPropagation();
      moveTo(this.order.indexOf(v) + shift);
    };
    return html("button", { title: name, pointerdown, pointermove, keydown }, html("b", {}, name), html("span"));
  }

  // A move by hand ends any search. The next one starts from here.
  arrange(order, marked, caption) {
    this.play(false);
    this.run = search(this.families, order, this.settings);
    this.steps = 0;
    if (!this.helped) this.yours = Math.max(this.yours, total(this.families, order));
    this.show(order, marked, [], caption);
  }

  step() {
    const { value, done } = this.run.next();
    this.helped = true;
    if (done) return this.arrange(value, [], "The search has ended, as its restarts found nothing better.");
    const names = value.pair.map((v) => this.names[v]);
    const said = this.captions[value.move].replaceAll("{}", () => names.shift());
    const best = written(total(this.families, value.best));
    this.show(value.order, value.pair, value.tabu, `Step ${++this.steps}: ${said}. Its best so far is ${best}.`);
  }

  play(on) {
    clearInterval(this.timer);
    this.timer = on ? setInterval(() => this.step(), PAUSE) : null;
    this.part("play").textContent = on ? "Pause" : "Play";
  }

  show(order, marked, tabu, caption) {
    const network = bestNetwork(this.families, order);
    const score = total(this.families, order);
    Object.assign(this, { order, marked });
    this.scores.push(score);
    this.cards.forEach((card, v) => {
      card.style.left = `${(100 * (order.indexOf(v) + 0.5)) / order.length}%`;
      card.style.setProperty("--place", card.style.left);
      card.style.width = `${92 / order.length}%`;
      card.classList.toggle("marked", marked.includes(v));
      card.lastChild.textContent = written(network[v].score);
    });
    this.drawArcs();
    this.part("gains").replaceChildren(...this.gains(tabu));
    this.part("score").value = score;
    this.part("score").textContent = written(score);
    this.part("standing").textContent = this.standing();
    this.part("caption").textContent = caption;
    this.part("tabu").textContent = tabu.map((pair) => pair.map((v) => this.names[v]).join("–")).join(", ") || "empty";
    this.trace();
  }

  // The arcs are drawn above a row. For an upright ordering, x and y are then exchanged.
  drawArcs() {
    const length = this.upright ? ROW * this.order.length : WIDTH;
    const network = bestNetwork(this.families, this.order);
    this.part("drawing").setAttribute("viewBox", this.upright ? `0 0 ${HEIGHT} ${length}` : `0 0 ${length} ${HEIGHT}`);
    this.part("arcs").setAttribute("transform", this.upright ? "matrix(0 1 1 0 0 0)" : "");
    this.part("arcs").replaceChildren(...network.flatMap(({ parents }, v) => this.arcs(parents, v, length)));
  }

  arcs(parents, child, length) {
    const step = length / this.order.length;
    const at = this.order.indexOf(child);
    const places = parents.map((u) => this.order.indexOf(u)).sort((a, b) => b - a);
    return places.map((from, i) => {
      const left = (from + 0.7) * step;
      const right = (at + 0.25 + 0.16 * i) * step;
      const top = HEIGHT * (0.8 - (1.1 * (at - from)) / (this.order.length - 1));
      const d = `M${left} ${HEIGHT} C${left} ${top} ${right} ${top} ${right} ${HEIGHT - 6}`;
      return svg("path", { d, class: this.marked.includes(child) ? "marked" : "" });
    });
  }

  gains(tabu) {
    return swaps(this.families, this.order, tabu).map(({ at, gain, banned }) => {
      const style = `left: var(--place); --place: ${(100 * (at + 1)) / this.order.length}%`;
      const text = gain ? written(gain, "always") : "0";
      if (banned) return html("i", { style }, `tabu ${text}`);
      return html("span", { style, class: gain > 0 ? "uphill" : "" }, `⇄ ${text}`);
    });
  }

  standing() {
    const won = this.yours > this.machine.score + TIE ? " You have beaten the machine." : "";
    const top = this.yours > this.optimum - TIE ? " No ordering is better than yours." : "";
    const machine = `The machine, in ${this.machine.steps} steps: ${written(this.machine.score)}.`;
    return `Your best: ${written(this.yours)}. ${machine} The optimum: ${written(this.optimum)}.${won}${top}`;
  }

  // The scores so far. The scale is logarithmic in the distance to the optimum, so that the last gains show.
  trace() {
    const depth = (score) => Math.log1p(Math.max(0, this.optimum - score));
    const shown = this.scores.slice(-200);
    const deepest = Math.max(1, ...shown.map(depth));
    const x = (i) => (WIDTH * i) / Math.max(40, shown.length - 1);
    const points = shown.map((score, i) => `${x(i)},${4 + (50 * depth(score)) / deepest}`);
    this.part("trace").setAttribute("points", points.join(" "));
  }
}
