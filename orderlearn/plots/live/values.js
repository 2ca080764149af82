// A measurement's values as text, and text as values. A date is in seconds since 1970, and a duration in seconds.
import { figure } from "./elements.js";

const DAY = 86400;
const SPANS = [["d", DAY], ["h", 3600], ["min", 60], ["s", 1]];

// A value to about three digits of `scale`. The `spread` of dates is a duration.
export function spelt({ unit }, value, scale, spread = false) {
  if (!unit) return figure(value, scale);
  if (unit === "date" && !spread && Math.abs(value) < 2e11) {
    return new Date(1000 * value).toISOString().slice(0, scale < 3 * DAY ? 16 : 10).replace("T", " ");
  }
  const [name, seconds] = SPANS.find(([, length]) => scale >= 2 * length) ?? SPANS.at(-1);
  return `${figure(value / seconds, scale / seconds)} ${name}`;
}

// What is observed, in words that `parsed` reads back.
export function observation(node, seen) {
  const exact = (value) => {
    if (node.unit) return spelt(node, value, node.unit === "date" ? (value % DAY ? 1 : Infinity) : Math.abs(value));
    return Math.abs(value) < 1e15 && Math.abs(value) > 1e-6
      ? value.toLocaleString("en", { maximumSignificantDigits: 12 })
      : `${value}`;
  };
  if (typeof seen === "number") return exact(seen);
  const [low, high] = seen;
  if (low === high) return exact(low);
  return low === -Infinity
    ? `≤ ${exact(high)}`
    : high === Infinity
      ? `≥ ${exact(low)}`
      : `${exact(low)} to ${exact(high)}`;
}

// A comma parts thousands where it can, as the page prints them. Any other is a decimal comma.
function number(text) {
  const grouped = /^[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$/.test(text);
  const plain = grouped ? text.replaceAll(",", "") : text.replace(",", ".");
  return /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(plain) ? Number(plain) : NaN;
}

function read({ unit }, text) {
  if (unit === "date")
    return /^\d{4}-\d\d(-\d\d([ T][\d:]+)?)?$/.test(text)
      ? Date.parse(`${text.replace(" ", "T")}${text.length > 10 ? "Z" : ""}`) / 1000
      : NaN;
  const [name, seconds] = (unit && SPANS.find(([each]) => text.endsWith(each))) || ["", 1];
  return number(text.slice(0, text.length - name.length).trim()) * seconds;
}

// A number, a range [low, high], or null if the text is neither.
export function parsed(node, typed) {
  const text = typed.replaceAll("−", "-").trim();
  const open = text.match(/^([<≤>≥])(=?)\s*(.+)$/);
  const parts = open
    ? [open[3]]
    : text.split(node.unit === "date" ? /\s*(?:to|\.\.|–)\s*/ : /\s*(?:to|\.\.|–|(?<=\d\s*)-)\s*/);
  const ends = parts.map((part) => read(node, part));
  if (ends.length > 2 || !ends.every(Number.isFinite)) return null;
  if (!open) return ends.length === 1 || ends[0] === ends[1] ? ends[0] : ends.sort((a, b) => a - b);
  const step = Number(Boolean(node.family?.whole) && "<>".includes(open[1]) && !open[2] && Number.isInteger(ends[0]));
  return "<≤".includes(open[1]) ? [-Infinity, ends[0] - step] : [ends[0] + step, Infinity];
}
