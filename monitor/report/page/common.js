// Making elements and wording numbers. Text only ever enters the page as text nodes.

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  for (const child of children.flat()) if (child) element.append(child);
  return element;
}

function html(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

function svg(tag, attributes = {}, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

function drawing(width, height, label, ...children) {
  return svg("svg", {viewBox: `0 0 ${width} ${height}`, role: "group", "aria-label": label}, ...children);
}

const find = (selector) => document.querySelector(selector);
const tip = (...lines) => svg("title", {}, lines.flat().filter(Boolean).join("\n"));
const classes = (choices) => Object.keys(choices).filter((name) => choices[name]).join(" ");

// Spreading a long list into Math.max overflows the stack.
const most = (items, measure) => items.reduce((best, item) => Math.max(best, measure(item)), 0);
const total = (items, measure) => items.reduce((sum, item) => sum + measure(item), 0);

function groupBy(items, keyOf) {
  const groups = new Map();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(item);
  }
  return groups;
}

const threeDigits = new Intl.NumberFormat("en-US", {maximumSignificantDigits: 3}).format;
const whole = new Intl.NumberFormat("en-US", {maximumFractionDigits: 0}).format;
const compact = new Intl.NumberFormat("en-US", {notation: "compact", maximumSignificantDigits: 3}).format;
const figure = (value) => (value >= 1e6 ? compact(value) : threeDigits(value));
const percent = (share) => (share > 0 && share < 0.005 ? "<1%" : `${whole(100 * share)}%`);
const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;

function withUnit(value, step, units) {
  let unit = 0;
  for (; value >= 999.5 && unit < units.length - 1; unit++) value /= step;
  return `${value > 0 && value < 0.01 ? "<0.01" : threeDigits(value)} ${units[unit]}`;
}

const time = (seconds) => (seconds ? withUnit(seconds * 1e9, 1000, ["ns", "µs", "ms", "s"]) : "0");
const size = (bytes) => withUnit(bytes, 1024, ["B", "KiB", "MiB", "GiB", "TiB"]);

// Keeps both ends, as names often differ only in the last few characters.
function shorten(text, length) {
  const letters = [...text];
  if (letters.length <= length) return text;
  const end = Math.floor((length - 1) / 2);
  return `${letters.slice(0, length - 1 - end).join("")}…${letters.slice(-end).join("")}`;
}

// Round values from 0 up to `top`, about `count` of them.
function ticks(top, count) {
  const power = 10 ** Math.floor(Math.log10(top / count));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= top / count);
  return Array.from({length: Math.floor(top / step + 1e-9) + 1}, (_, i) => i * step);
}

// `parts` are pairs of a class and a share.
function bar(parts, isLimit) {
  const pieces = parts.map(([kind, share]) =>
    html("span", {class: kind, style: `width: ${100 * Math.min(share, 1)}%`}));
  return html("span", {class: classes({bar: true, limit: isLimit})}, pieces);
}
