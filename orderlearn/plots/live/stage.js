// Where things go: the layout of a neighbourhood, arrows, and panning and zooming.
// A layout is {size: [w, h], boxes: Map(variable => [x, y, w, h]), routes: Map(link => [[x, y], ...])}.
import { svg } from "./elements.js";
import { range, sum } from "./inference.js";

export const LEGIBLE = 0.62; // the least zoom at which a card can be read
export const COMFORTABLE = 0.75;
export const TALLEST = 820; // the stage's height, in pixels
const SHORTEST = 440;
const ABOVE = 170; // of the window's height, for the tools and the words above the stage
const COLUMN = 620; // the height of a column of neighbours
const ACROSS = 62; // the gap between two columns
const DOWN = 9; // and between two cards

// A frame, as in Colab, grows with its contents, so its height says nothing of the screen's.
const headroom = () =>
  window === window.top ? Math.max(SHORTEST, Math.min(TALLEST, window.innerHeight - ABOVE)) : TALLEST;

export const zoomToFit = ([w, h], width, height = headroom()) => Math.min(1.15, width / w, height / h);

// Columns of parents, the variable, its children, and their other parents. `links` come strongest first.
export function neighbourhood(nodes, links, centre) {
  const taken = new Set();
  const height = (column) => sum(column.map((v) => nodes[v].size[1] + DOWN));
  const fill = (candidates) => {
    const column = [];
    for (const v of candidates) {
      if (taken.has(v) || height([...column, v]) > COLUMN) continue;
      column.push(v);
      taken.add(v);
    }
    return column;
  };
  const parentsOf = (v) => links.filter((link) => link.child === v).map((link) => link.parent);
  const middle = fill([centre]);
  const parents = fill(parentsOf(centre));
  const children = fill(links.filter((link) => link.parent === centre).map((link) => link.child));
  const columns = [parents, middle, children, fill(children.flatMap(parentsOf))].filter((each) => each.length);
  const tallest = Math.max(...columns.map(height)) + DOWN;
  const step = nodes[centre].size[0] + ACROSS;
  const boxes = new Map();
  columns.forEach((column, i) => {
    const top = (tallest - height(column) + DOWN) / 2;
    column.forEach((v, j) => boxes.set(v, [DOWN + i * step, top + height(column.slice(0, j)), ...nodes[v].size]));
  });
  const routes = new Map();
  for (const link of links) {
    const [from, to] = [boxes.get(link.parent), boxes.get(link.child)];
    if (from && to && Math.abs(from[0] - to[0]) === step) routes.set(link, curve(from, to));
  }
  return { size: [columns.length * step - ACROSS + 2 * DOWN, tallest], boxes, routes };
}

// From the side of one box to the facing side of another. The ends lean towards each other, to part the arrows.
function curve(from, to) {
  const port = ([x, y, w, h], [otherX, otherY]) => {
    const lean = Math.tanh((otherY - y) / 250);
    return [otherX > x ? x + w : x, y + (h / 2) * (1 + lean)];
  };
  const [x0, y0] = port(from, to);
  const [x1, y1] = port(to, from);
  return range(17).map((i) => [x0 + ((x1 - x0) * i) / 16, y0 + ((y1 - y0) * (1 - Math.cos((Math.PI * i) / 16))) / 2]);
}

// The shapes of an arrow along a route: a wide invisible one for the pointer, the shaft, and the head.
export function arrow(route, width) {
  const length = 4 + 2.4 * width;
  const [x, y] = route.at(-1);
  const clear = route.filter((point, i) => i === 0 || Math.hypot(point[0] - x, point[1] - y) > length);
  const angle = Math.atan2(y - clear.at(-1)[1], x - clear.at(-1)[0]);
  const back = (turn, by) => [x - by * Math.cos(angle + turn), y - by * Math.sin(angle + turn)];
  return [
    svg("polyline", { class: "reach", points: route }),
    svg("polyline", { class: "shaft", points: [...clear, back(0, 0.9 * length)], "stroke-width": width }),
    svg("polygon", { class: "head", points: [[x, y], back(0.42, length), back(-0.42, length)] }),
  ];
}

// Moves the `world` inside the `stage`. The wheel zooms only with Ctrl, so that the notebook still scrolls.
export class Camera {
  constructor(stage, world) {
    Object.assign(this, { stage, world, x: 0, y: 0, zoom: 1 });
    const fingers = new Map(); // where each pointer that is down was last seen
    const middle = () => [0, 1].map((axis) => sum([...fingers.values()].map((at) => at[axis])) / fingers.size);
    const apart = () => Math.hypot(...middle().map((centre, axis) => centre - [...fingers.values()][0][axis]));
    stage.addEventListener("pointerdown", (event) => {
      if (event.isPrimary) fingers.clear();
      const taken = event.pointerType === "mouse" ? "button, input, .link, .histogram" : "input, .histogram";
      if (!event.target.closest(taken)) fingers.set(event.pointerId, [event.clientX, event.clientY]);
      if (fingers.size && event.pointerType === "mouse") stage.setPointerCapture(event.pointerId);
    });
    stage.addEventListener("pointermove", (event) => {
      if (!fingers.has(event.pointerId)) return;
      const [[x0, y0], before] = [middle(), apart()];
      fingers.set(event.pointerId, [event.clientX, event.clientY]);
      const [[x, y], { left, top }] = [middle(), stage.getBoundingClientRect()];
      this.pan(x - x0, y - y0);
      if (fingers.size > 1 && before) this.magnify(apart() / before, x - left, y - top);
    });
    for (const end of ["pointerup", "pointercancel"])
      stage.addEventListener(end, (event) => fingers.delete(event.pointerId));
    stage.addEventListener("wheel", (event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      const { left, top } = stage.getBoundingClientRect();
      this.magnify(Math.exp(-Math.tanh(event.deltaY / 30) / 4), event.clientX - left, event.clientY - top);
    });
    stage.addEventListener("keydown", (event) => {
      const step = { ArrowLeft: [40, 0], ArrowRight: [-40, 0], ArrowUp: [0, 40], ArrowDown: [0, -40] }[event.key];
      const factor = { "+": 1.25, "=": 1.25, "-": 0.8 }[event.key];
      if (event.target.matches("input") || event.ctrlKey || event.metaKey || !(step || factor)) return;
      event.preventDefault();
      if (step) this.pan(...step);
      else this.magnify(factor);
    });
  }

  pan(dx, dy) {
    this.x += dx;
    this.y += dy;
    this.moved ||= Boolean(dx || dy);
    this.world.style.transform = `translate(${this.x}px, ${this.y}px) scale(${this.zoom})`;
  }

  magnify(factor, x = this.stage.clientWidth / 2, y = this.stage.clientHeight / 2) {
    const by = Math.min(4, Math.max(0.1, this.zoom * factor)) / this.zoom;
    this.zoom *= by;
    this.moved = true;
    this.pan((1 - by) * (x - this.x), (1 - by) * (y - this.y));
  }

  // Show all of a layout, unless that takes a zoom below the `least`. The panel may push a part of it out of sight.
  fit(size, least) {
    const frame = this.stage.parentElement;
    const alone = Math.max(least, zoomToFit(size, frame.clientWidth));
    const height = Math.max(SHORTEST, Math.min(size[1] * alone, headroom()) + 8);
    frame.style.setProperty("--height", `${height}px`);
    this.zoom = Math.max(zoomToFit(size, this.stage.clientWidth), Math.min(alone, COMFORTABLE));
    this.x = (this.stage.clientWidth - size[0] * this.zoom) / 2;
    this.y = Math.max(4, (height - size[1] * this.zoom) / 2);
    this.pan(0, 0);
    this.moved = false;
  }

  // Pan just far enough to bring a box into sight.
  reveal([x, y, w, h]) {
    const shift = (start, length, room) => Math.max(4 - start, Math.min(0, room - 4 - start - length));
    const { clientWidth, clientHeight } = this.stage;
    const { zoom, moved } = this;
    this.pan(shift(this.x + x * zoom, w * zoom, clientWidth), shift(this.y + y * zoom, h * zoom, clientHeight));
    this.moved = moved;
  }
}
