// Draws the graph. Agents in trouble stay large and named, however many others there are.

import {byId, element, extent, marks, path, shortened, showKey} from "./common.js";

const namedAgents = 64; // up to this many are all named, where there is room
const mostNames = 24; // of those in trouble, in a larger network
const goldenAngle = Math.PI * (3 - Math.sqrt(5));

let drawn = new Map(); // where each agent is on the screen

// place gives each agent a point: its own in the scenario, one beside its
// neighbours for a newcomer, and otherwise the next on a spiral.
function place(graph, agents) {
  const points = new Map(graph.points.map((p, i) => [graph.ids[i], p]));
  const [left, right] = extent(graph.points.map(p => p[0])), [top, bottom] = extent(graph.points.map(p => p[1]));
  const size = Math.max(right - left, bottom - top, 0) || 1, gap = size / Math.sqrt(agents.length + 8) / 1.5;
  const scenario = points.size > 0;
  agents.filter(a => !points.has(a.id)).forEach((a, k) => {
    const near = (a.neighbours ?? []).map(id => points.get(id)).filter(Boolean);
    let centre = [0, 0], radius = gap * Math.sqrt(k + 0.5);
    if (near.length && scenario) {
      [centre, radius] = [[0, 1].map(i => near.reduce((sum, p) => sum + p[i], 0) / near.length), gap];
    } else if (scenario) {
      [centre, radius] = [[(left + right) / 2, (top + bottom) / 2], 0.75 * size];
    }
    points.set(a.id, [centre[0] + radius * Math.cos(k * goldenAngle + 1), centre[1] + radius * Math.sin(k * goldenAngle + 1)]);
  });
  return points;
}

// fit scales points into a box, keeping their shape.
function fit(points, width, height) {
  const margin = 20, all = [...points.values()];
  const [left, right] = extent(all.map(p => p[0])), [top, bottom] = extent(all.map(p => p[1]));
  const zoom = 1 / (Math.max((right - left) / (width - 2 * margin), (bottom - top) / (height - 2 * margin)) || 1);
  const pixel = v => Math.round(v * 10) / 10;
  return new Map([...points].map(([id, [x, y]]) =>
    [id, [pixel(width / 2 + (x - (left + right) / 2) * zoom), pixel(height / 2 + (y - (top + bottom) / 2) * zoom)]]));
}

// names labels agents in the order given, and skips those that have no room.
function names(agents, radius, width) {
  const taken = agents.map(a => drawn.get(a.id)).map(([x, y]) => [x - radius, y - radius, x + radius, y + radius]);
  const free = box => box[0] >= 0 && box[2] <= width && !taken.some(t => box[0] < t[2] && t[0] < box[2] && box[1] < t[3] && t[1] < box[3]);
  return agents.flatMap(a => {
    const [x, y] = drawn.get(a.id), text = shortened(a.id, 16), w = 7 * text.length, h = 11, gap = radius + 3;
    const box = [[gap, -h / 2], [-gap - w, -h / 2], [-w / 2, -gap - h], [-w / 2, gap]]
      .map(([dx, dy]) => [x + dx, y + dy, x + dx + w, y + dy + h]).find(free);
    if (!box) return [];
    taken.push(box);
    return element("text", {class: "name", x: box[0] + w / 2, y: box[3] - 1, "text-anchor": "middle"}, text);
  });
}

// drawNetwork takes agents in their fixed order, and again with the gravest first.
export function drawNetwork({graph, agents, gravest, links, silent, chosen}) {
  const svg = byId("network"), {width, height} = svg.getBoundingClientRect();
  drawn = fit(place(graph, agents), width, height);
  const radius = Math.min(6, Math.max(1, Math.sqrt(width * height / agents.length) / 7)), large = Math.max(radius, 4.5);
  const down = new Set(agents.filter(a => a.presence !== "up").map(a => a.id));
  const lines = pairs => pairs.filter(pair => pair.every(id => drawn.has(id))).map(([a, b]) => `M${drawn.get(a)}L${drawn.get(b)}`).join("");
  const idle = ([a, b]) => down.has(a) || down.has(b);
  const weight = Math.min(1.3, Math.sqrt(width * height / (links.length + 1)) / 16); // so that many links do not hide the agents
  const edges = element("g", {"stroke-width": Math.max(weight, 0.25), opacity: Math.min(1, 0.45 + weight)},
    path("edges", lines(links.filter(link => !idle(link)))), path("idle-edges", lines(links.filter(idle))));

  // A condition that very many share is drawn small and without names, so that the rarer ones show.
  const counts = new Map();
  for (const a of agents) counts.set(a.condition, (counts.get(a.condition) ?? 0) + 1);
  const stressed = a => a.condition.kind !== "well" && counts.get(a.condition) <= 4 * mostNames;
  const layers = ["well", "absent", "sensor", "lost"].map(kind =>
    path(kind, agents.filter(a => a.condition.kind === kind).map(a => marks[kind](...drawn.get(a.id), stressed(a) ? large : radius)).join("")));
  const others = gravest.filter(a => a !== chosen);
  const cutOff = new Set(silent.flat()), troubled = a => stressed(a) || cutOff.has(a.id);
  const named = agents.length <= namedAgents ? others : others.filter(troubled).slice(0, mostNames);
  svg.replaceChildren(edges, layers[0], path("silent-edges", lines(silent)), ...layers.slice(1),
    path("ring", chosen ? marks.well(...drawn.get(chosen.id), large + 4) : ""), ...names(chosen ? [chosen, ...named] : named, large + 1, width));
  showKey("network-key", [["well", "up"], ["sensor", "bad sensor"], ["lost", "lost or silent"], ["absent", "not there"], ["silent-edges", "silent link"]]);
}

// agentAt returns the id of the agent that is nearest to a click, if any is within a finger's width.
export function agentAt(event) {
  const box = byId("network").getBoundingClientRect();
  let nearest, least = 24;
  for (const [id, [x, y]] of drawn) {
    const distance = Math.hypot(event.clientX - box.left - x, event.clientY - box.top - y);
    if (distance < least) [nearest, least] = [id, distance];
  }
  return nearest;
}
