// Making elements. Text only ever goes in as text nodes and attribute values, never as markup.

function filled(made, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") made.addEventListener(name, value);
    else made.setAttribute(name, value);
  }
  made.append(...children.flat().filter((child) => child || child === 0));
  return made;
}

// A function among the attributes listens to the event of that name. Children that are false or null are left out.
export const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

// A share as a percentage that says 0 or 100 only if it is so.
export function percent(share) {
  if (share > 0 && share < 0.001) return "<0.1%";
  if (share > 0.999 && share < 1) return ">99.9%";
  return `${(100 * share).toFixed(share % 1 ? 1 : 0)}%`;
}

// A number to about three digits of `scale`.
export function figure(value, scale = value) {
  const size = Math.floor(Math.log10(Math.abs(scale) || 1));
  if (Math.abs(size) > 6 && value) return value.toExponential(2);
  const digits = value ? Math.max(0, 2 - size) : 0;
  return value.toLocaleString("en", { maximumFractionDigits: digits, signDisplay: "negative" });
}

export const counted = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
