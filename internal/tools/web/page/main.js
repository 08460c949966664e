// Asks the server for the run's state each second, and shows it.

import {drawChart} from "./chart.js";
import {byId, conditionOf, conditions, counted, duration, element, extent, icon, number, shortened, vector} from "./common.js";
import {agentAt, drawNetwork} from "./network.js";

const pollEvery = 1000, pollTimeout = 10_000; // milliseconds
const keptSamples = 900;
const listedAgents = 50, listedNames = 8;

let graph, state; // as the server last gave them
let history = [];
let own = new Map(); // the chosen agent's estimate, by the time of a sample
let chosenId, pressedId, pointer, answeredAt, redrawChart;

async function get(address) {
  const response = await fetch(address, {signal: AbortSignal.timeout(pollTimeout)});
  if (!response.ok) throw new Error(response.statusText);
  return response.json();
}

async function refresh() {
  let next = await get(`state.json?since=${history.at(-1)?.time ?? 0}`);
  if (next.server !== state?.server) { // the first answer, or the program was started again
    [graph, next] = await Promise.all([get("graph.json"), state ? get("state.json") : next]);
    [history, own] = [[], new Map()];
  }
  state = next;
  history = [...history, ...state.history].slice(-keptSamples);
  for (const a of state.agent_states) a.condition = conditionOf(a);
}

async function poll() {
  const answered = await refresh().then(() => true, () => false);
  setTimeout(poll, pollEvery);
  document.body.classList.toggle("outdated", !answered);
  if (answered) {
    answeredAt = new Date();
    show();
  } else {
    showStatus("unknown");
    notify("The program that serves this page does not answer." + (answeredAt ? ` This is how things stood at ${answeredAt.toLocaleTimeString()}.` : ""));
  }
}

function notify(text) {
  if (byId("notice").textContent !== text) byId("notice").textContent = text;
  byId("notice").hidden = !text;
}

function showStatus(status) {
  Object.assign(byId("status"), {textContent: status, className: `pill ${status}`});
}

// distinct leaves out links that were already given, in either direction.
const distinct = links => [...new Map(links.map(link => [JSON.stringify([...link].sort()), link])).values()];

function show() {
  if (!state) return;
  const agents = state.agent_states, index = new Map(agents.map(a => [a.id, a])), chosen = index.get(chosenId);
  const gravest = [...agents].sort((a, b) => conditions.indexOf(a.condition) - conditions.indexOf(b.condition));
  // A link to an agent that is gone is not news of its own.
  const silent = distinct(state.hosts.flatMap(h => h.silent_links ?? [])).filter(link => link.every(id => index.get(id)?.presence === "up"));
  // An agent that says whom it hears knows better than the scenario.
  const planned = graph.edges.map(edge => edge.map(i => graph.ids[i])).filter(link => !link.every(id => index.get(id)?.neighbours));
  const heard = agents.flatMap(a => (a.neighbours ?? []).map(id => [a.id, id]));
  const links = heard.length ? distinct([...planned, ...heard]) : planned;
  if (chosen?.presence === "up") own.set(history.at(-1).time, chosen.estimate);
  for (const time of own.keys()) if (time < history[0].time) own.delete(time);

  document.title = `${state.run} · Starling`;
  byId("run").textContent = state.run;
  byId("round").textContent = state.round ? `round ${state.round.toLocaleString("en")}` : "";
  if (!document.body.classList.contains("outdated")) {
    showStatus(state.status);
    notify(agents.some(a => a.presence === "up") ? "" : "No host is reporting. They may be off, or the broker out of reach.");
  }
  const component = showComponents();
  showTiles(agents, component, links, silent);
  showTroubles(agents, silent);
  showTable(gravest, chosen);
  drawNetwork({graph, agents, gravest, links, silent, chosen});
  redrawChart = () => drawChart({history, component, chosen, own, pointer});
  redrawChart();
  byId("chosen").textContent = chosen ? describe(chosen) : "Choose an agent here or in the table to follow it.";
}

// showComponents offers a choice if estimates are vectors, and returns it.
function showComponents() {
  const select = byId("component"), count = Math.max(1, ...history.map(s => s.components.length));
  if (select.length !== count) select.replaceChildren(...Array.from({length: count}, (_, i) => element("option", {}, String(i))));
  byId("component-choice").hidden = count === 1;
  return select.selectedIndex;
}

function showTiles(agents, component, links, silent) {
  const latest = history.at(-1).components[component], up = agents.filter(a => a.presence === "up");
  const sensing = up.filter(a => a.sensor), [, oldest] = extent(sensing.map(a => a.reading_age_seconds));
  const share = (some, all) => `${some.toLocaleString("en")} of ${all.toLocaleString("en")}`;
  const texts = {
    estimate: number(latest?.median),
    spread: latest ? `median; ${number(latest.high - latest.low, 2)} from lowest to highest` : "",
    up: share(up.length, agents.length),
    hosts: `on ${counted(new Set(up.map(a => a.host)).size, "host")}`,
    counting: sensing.length ? share(sensing.filter(a => a.sensor === "ok").length, sensing.length) : "–",
    oldest: oldest > 0 ? `the oldest reading is ${duration(oldest)} old` : "no live readings",
    silent: silent.length.toLocaleString("en"),
    links: links.length ? `of ${counted(links.length, "link")}` : "give the scenario to see the links",
  };
  for (const [id, text] of Object.entries(texts)) byId(id).textContent = text;
}

// A host that has no name in a hosts file goes by a digest, which tells a person nothing.
const isDigest = host => /^__[0-9a-f]{32}$/.test(host);

function listed(names) {
  const rest = names.length - listedNames;
  return names.slice(0, listedNames).join(", ") + (rest > 0 ? ` and ${rest.toLocaleString("en")} more` : "");
}

function showTroubles(agents, silent) {
  const items = [], brief = name => shortened(name, 40);
  const add = (name, kind, words, detail) =>
    items.push(element("li", {"data-trouble": name}, icon(kind), element("span", {}, element("strong", {}, words), detail ? `: ${detail}` : "")));
  for (const h of state.hosts.filter(h => h.error).slice(0, listedNames)) add("failure", "lost", "Failed", `${brief(h.name)}: ${h.error}`);
  if (state.parts) add("split", "lost", `Split into ${state.parts.length} parts`, listed(state.parts.map(part => `${counted(part.length, "agent")} around ${brief(part[0])}`)));
  for (const c of conditions.filter(c => c.words)) {
    const some = agents.filter(a => a.condition === c);
    const where = a => a.host && a.host !== a.id && !isDigest(a.host) ? ` (${brief(a.host)})` : "";
    if (some.length) add(c.name, c.kind, c.words, listed(some.map(a => brief(a.id) + where(a))));
  }
  if (silent.length) add("links", "silent-edges", "Silent links", listed(silent.map(link => link.map(brief).join(" – "))));
  byId("troubles").replaceChildren(...items.length ? items : [element("li", {class: "quiet"}, "Nothing.")]);
}

function describe(a) {
  const reading = a.reading ? `, reading ${vector(a.reading)}` : "", age = a.reading_age_seconds ? `, read ${duration(a.reading_age_seconds)} ago` : "";
  return `Agent ${a.id}${a.host ? ` on ${a.host}` : ""}: ${a.condition.word}, estimate ${vector(a.estimate)}${reading}${age}`;
}

function showTable(gravest, chosen) {
  const wanted = byId("search").value.trim().toLowerCase();
  const found = gravest.filter(a => [a.id, a.host ?? ""].some(name => name.toLowerCase().includes(wanted)));
  const cell = (kind, text) => element("td", {class: kind}, text);
  byId("agents").replaceChildren(...found.slice(0, listedAgents).map(a =>
    element("tr", {"data-id": a.id, class: `${a === chosen ? "chosen" : ""} ${a.presence === "up" ? "" : "past"}`},
      cell("", shortened(a.id, 60)), cell("host", shortened(a.host ?? "–", isDigest(a.host) ? 9 : 40)), cell(a.condition.kind, a.condition.word),
      cell("number", vector(a.estimate)), cell("number", vector(a.reading)), cell("number", duration(a.reading_age_seconds)))));
  const rest = found.length - listedAgents;
  byId("rest").textContent = rest > 0 ? `and ${rest.toLocaleString("en")} more; those in trouble come first` : wanted && !found.length ? "None matches." : "";
}

function choose(id) {
  [chosenId, own] = [id === chosenId ? undefined : id, new Map()];
  show();
}

byId("network").addEventListener("click", event => choose(agentAt(event)));
// The rows may be replaced between a press and its release.
byId("agents").addEventListener("pointerdown", event => { pressedId = event.target.closest("tr")?.dataset.id; });
byId("agents").addEventListener("click", event => choose(event.target.closest("tr")?.dataset.id ?? pressedId));
byId("chart").addEventListener("pointermove", event => { pointer = event.clientX; redrawChart?.(); });
byId("chart").addEventListener("pointerleave", () => { pointer = undefined; redrawChart?.(); });
byId("search").addEventListener("input", show);
byId("component").addEventListener("change", show);
addEventListener("resize", show);
poll();
