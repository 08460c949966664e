// What the parts of the page share. Names from users reach the document only as
// text nodes, through element(): nothing here parses markup.

export const byId = id => document.getElementById(id);

const svgTags = new Set(["svg", "g", "path", "text"]);

export function element(tag, attributes = {}, ...children) {
  const e = svgTags.has(tag) ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) e.setAttribute(name, value);
  e.append(...children);
  return e;
}

export const path = (kind, d) => element("path", {class: kind, d});

// marks draws each kind of agent around a point.
export const marks = {
  well: (x, y, r) => `M${x - r},${y}a${r},${r} 0 1 0 ${2 * r},0a${r},${r} 0 1 0 ${-2 * r},0`,
  absent: (x, y, r) => marks.well(x, y, r),
  sensor: (x, y, r) => `M${x},${y - 1.4 * r}l${1.35 * r},${2.35 * r}h${-2.7 * r}z`,
  lost: (x, y, r) => `M${x - r},${y - r}l${2 * r},${2 * r}m0,${-2 * r}l${-2 * r},${2 * r}`,
};

// icon shows a kind of mark, band or line, for a key.
export function icon(kind) {
  const d = marks[kind]?.(8, 8, 4.5) ?? (kind === "band" ? "M0,3h16v10h-16z" : "M0,8h16");
  return element("svg", {class: "icon", "aria-hidden": true}, path(kind, d));
}

export function showKey(id, entries) {
  byId(id).replaceChildren(...entries.map(([kind, words]) => element("li", {}, icon(kind), words)));
}

// conditions are what can be the matter with an agent, the gravest first.
export const conditions = [
  {name: "lost", kind: "lost", word: "lost", words: "Lost"},
  {name: "silent", kind: "lost", word: "silent", words: "Not reporting"},
  {name: "invalid", kind: "sensor", word: "invalid", words: "Reading not valid"},
  {name: "stale", kind: "sensor", word: "stale", words: "Reading too old"},
  {name: "none", kind: "sensor", word: "no reading", words: "No reading yet"},
  {name: "left", kind: "absent", word: "left", words: "Left"},
  {name: "missing", kind: "absent", word: "missing", words: "Not heard from"},
  {name: "unknown", kind: "absent", word: "unknown", words: "Not yet described by its host"},
  {name: "ok", kind: "well", word: "ok"},
];

export function conditionOf(agent) {
  const name = agent.presence === "up" ? agent.sensor : agent.presence;
  return conditions.find(c => c.name === name) ?? conditions.at(-1);
}

export function number(x, digits = 6) {
  if (x == null) return "–";
  const size = Math.abs(x), rounded = Number(x.toPrecision(digits));
  return size !== 0 && (size < 1e-4 || size >= 1e10) ? rounded.toExponential() : String(rounded);
}

export const vector = x => x?.length ? x.slice(0, 2).map(v => number(v)).join(", ") + (x.length > 2 ? ", …" : "") : "–";

export function duration(seconds) {
  if (!(seconds > 0)) return "–";
  if (seconds < 10) return `${seconds.toFixed(1)} s`;
  if (seconds < 120) return `${Math.round(seconds)} s`;
  if (seconds < 7200) return `${Math.round(seconds / 60)} min`;
  return seconds < 172800 ? `${Math.round(seconds / 3600)} h` : `${Math.round(seconds / 86400)} days`;
}

export const counted = (n, noun) => `${n.toLocaleString("en")} ${noun}${n === 1 ? "" : "s"}`;

export function shortened(text, most) {
  const letters = [...text];
  return letters.length > most ? letters.slice(0, most - 1).join("") + "…" : text;
}

// extent returns the least and the greatest of some numbers, leaving out nulls.
export function extent(values) {
  let low = Infinity, high = -Infinity;
  for (const v of values) {
    if (v != null) [low, high] = [Math.min(low, v), Math.max(high, v)];
  }
  return [low, high];
}
