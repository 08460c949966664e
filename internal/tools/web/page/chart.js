// Draws the estimates over time: their range, their median, and one agent's own.

import {byId, element, extent, number, path, shortened, showKey} from "./common.js";

const shortestSpan = 30_000; // milliseconds
// Estimates that agree to this share of their size are drawn as one line, and not as magnified rounding.
const leastRange = 1e-3;

// ticks returns round numbers that enclose a range, about count of them.
function ticks(low, high, count) {
  const rough = (high - low) / count, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find(factor => factor * power >= rough * 0.999);
  const first = Math.floor(low / step);
  return Array.from({length: Math.ceil(high / step) - first + 1}, (_, k) => (first + k) * step);
}

// runs splits samples at those for which a value is not known.
function runs(samples, value) {
  const all = [[]];
  for (const s of samples) value(s) == null ? all.push([]) : all.at(-1).push(s);
  return all.filter(run => run.length);
}

const ago = ms => ms === 0 ? "now" : ms % 60_000 ? `−${ms / 1000} s` : `−${ms / 60_000} min`;

// drawChart marks the sample that is nearest to pointer, a place on the screen, if given.
export function drawChart({history, component, chosen, own, pointer}) {
  const svg = byId("chart"), {width, height, left: offset} = svg.getBoundingClientRect();
  const first = history.findIndex(s => s.components.length);
  const samples = history.slice(Math.max(first, 0)).map(s => ({time: s.time, ...s.components[component], own: own.get(s.time)?.[component]}));
  let [low, high] = extent(samples.flatMap(s => [s.low, s.high, s.readings, s.own]));
  const hasReadings = samples.some(s => s.readings != null);
  showKey("chart-key", [["median", "median"], ["band", "lowest to highest"],
    ...hasReadings ? [["readings", "mean of the readings that count"]] : [], ...chosen ? [["own", `agent ${shortened(chosen.id, 24)}`]] : []]);
  byId("pointed").textContent = "";
  if (!Number.isFinite(high - low)) {
    svg.replaceChildren(element("text", {x: width / 2, y: height / 2, "text-anchor": "middle"}, "No estimate yet"));
    return;
  }
  const padding = Math.max(0, (leastRange * Math.max(Math.abs(low), Math.abs(high), 1e-12) - (high - low)) / 2);
  const levels = ticks(low - padding, high + padding, height / 60), labels = levels.map(v => number(v));
  [low, high] = [levels[0], levels.at(-1)];
  const left = 10 + 7 * Math.max(...labels.map(text => text.length)), right = width - 16, top = 8, bottom = height - 22;
  const now = samples.at(-1).time, span = Math.max(now - samples[0].time, shortestSpan);
  const x = time => right - (now - time) / span * (right - left), y = v => bottom - (v - low) / (high - low) * (bottom - top);
  const through = (run, value) => run.map(s => `${x(s.time).toFixed(1)},${y(value(s)).toFixed(1)}`).join("L");
  const line = (name, some = samples) => path(name, runs(some, s => s[name]).map(run => `M${through(run, s => s[name])}h0`).join(""));

  const parts = levels.flatMap((v, k) => [
    path("grid", `M${left},${Math.round(y(v)) + 0.5}H${right}`), element("text", {x: left - 6, y: y(v) + 4, "text-anchor": "end"}, labels[k])]);
  const step = 1000 * ([5, 10, 15, 30, 60, 120, 300].find(s => s * 1000 / span * (right - left) >= 64) ?? 600);
  for (let back = 0; back <= span; back += step) {
    parts.push(element("text", {x: x(now - back), y: height - 4, "text-anchor": "middle"}, ago(back)));
  }
  const band = runs(samples, s => s.low == null ? null : s.high).map(run => `M${through(run, s => s.high)}L${through([...run].reverse(), s => s.low)}z`);
  parts.push(path("band", band.join("")), line("median"), line("readings"), line("own", samples.filter(s => s.own != null)));
  if (pointer != null) {
    const s = samples.reduce((a, b) => Math.abs(x(a.time) + offset - pointer) < Math.abs(x(b.time) + offset - pointer) ? a : b);
    parts.push(path("cursor", `M${x(s.time)},${top}V${bottom}`));
    byId("pointed").textContent = `${Math.round((now - s.time) / 1000)} s ago: median ${number(s.median)}, from ${number(s.low)} to ${number(s.high)}`;
  }
  svg.replaceChildren(...parts);
}
