// The page's state, and what each control and key does to it.

import { CHART_DAYS, readAddress, writeAddress } from "./address.js";
import { Frame } from "./frame.js";
import { COLS, ROWS, TILE, cellAt, clamp, clockOf, findCell, stepOf } from "./grid.js";
import { RainMap } from "./map.js";
import * as panels from "./panels.js";
import { savePicture } from "./picture.js";
import { Refusal, ask, coalescing, remembering } from "./requests.js";
import { StormList } from "./storms.js";
import { WORDS, wordsFor } from "./words.js";

const { $, all, say } = panels;
const FRAME_MS = 250, LONGEST_TOTAL = 72;
const state = {};
let words = WORDS.en, playing = null, pointed = null, peak = null, captions = [];

function complain(error) {
  say("error", error instanceof Refusal ? error.message : words.unreachable);
}

const [store, outline, basins] = await Promise.all(
  [ask("store"), fetch("outline.json"), ask("basins")].map(async (answer) => (await answer).json()),
).catch((error) => {
  complain(error);
  throw error;
});
const map = new RainMap($("map"), outline, basins, store.colours), storms = new StormList();
const timelineOf = remembering("timeline"), seriesOf = remembering("series");

function weekOf(step) {
  const first = step - ((step - store.week.start) % store.week.steps);
  return { first: Math.max(first, store.first), last: Math.min(first + store.week.steps - 1, store.last) };
}

/** The hours to chart. They hold the time on the map, and stay put while it takes small steps. */
function chartOf({ cell, step, days }) {
  const parity = step % 2, length = 48 * days, stride = length / 4;
  const [first, last] = [store.first, store.last].map((end, isLast) =>
    end + ((end - parity) % 2) * (isLast ? -1 : 1));
  const wanted = Math.ceil((step + stride / 2) / stride) * stride + parity;
  const end = Math.min(Math.max(wanted, first + length - 2), last);
  return { ...cell, step: end, hours: Math.min(length, end - first + 2) / 2 };
}

function wholeTiles({ top, bottom, left, right }) {
  const down = (cell) => Math.max(0, Math.floor(cell / TILE - 0.25) * TILE);
  const up = (cell, most) => Math.min(most, Math.ceil(cell / TILE + 0.25) * TILE);
  return { top: down(top), bottom: up(bottom, ROWS), left: down(left), right: up(right, COLS) };
}

async function frameOf(wanted) {
  const { step, hours } = wanted, held = map.frame, window = wholeTiles(map.window);
  const same = held && ["step", "hours", "partial"].every((key) => held[key] === wanted[key]);
  if (same && held.covers(map.window)) return held;
  const buffer = await (await ask("frame", { step, hours, ...window })).arrayBuffer();
  return new Frame(buffer, wanted, window, store.scales[hours].breaks);
}

/** Brings the page up to the state. The map and the words about it change together. */
const refresh = coalescing(async () => {
  const wanted = { ...state }, week = weekOf(wanted.step), chart = wanted.cell && chartOf(wanted);
  document.body.ariaBusy = true;
  try {
    const [frame, timeline, values] = await Promise.all([
      frameOf(wanted),
      timelineOf({ step: week.last, hours: store.week.steps / 2 + LONGEST_TOTAL }),
      chart && seriesOf(chart),
    ]);
    map.frame = frame;
    captions = panels.showFrame(frame, timeline, week, words, store);
    if (chart) panels.showCell(chart, values, frame, words);
    say("error", "");
  } catch (error) {
    map.frame = playing = null;
    panels.showControls(state, playing, week, words, store);
    panels.clear();
    complain(error);
  }
  map.draw();
  peak = map.frame?.peak(map.window);
  panels.showPeak(peak, map.frame, words);
  point(document.body.classList.contains("by-keyboard") ? map.centre : pointed);
  document.body.ariaBusy = false;
});

function update(changes = {}) {
  if (changes.language) panels.showLanguage(changes.language, (words = wordsFor(changes.language, store)), store, map);
  Object.assign(state, changes);
  map.chosen = state.cell;
  panels.showControls(state, playing, weekOf(state.step), words, store);
  storms.show(state, words);
  writeAddress(state, map.leaflet);
  return refresh();
}

function point(cell) {
  panels.showReadout((pointed = cell), map.frame, words);
}

const goTo = (step) => update({ step: clamp(step, store.first, store.last) });
const byKeyboard = (on) => document.body.classList.toggle("by-keyboard", on);

function visit(cell) {
  update({ cell });
  map.leaflet.invalidateSize(); // the chart has just taken its share of the page
  map.showCell(cell);
  point(cell);
}

async function togglePlay() {
  const run = (playing = playing ? null : Symbol());
  await (run && state.step === store.last ? goTo(weekOf(store.last - 1).first) : update());
  for (let drawn = performance.now(); run && playing === run; ) {
    await new Promise((done) => setTimeout(done, drawn + FRAME_MS - performance.now()));
    if (playing !== run) return;
    drawn = performance.now();
    if (state.step + 1 >= store.last) playing = null;
    await goTo(state.step + 1);
  }
}

function followAddress() {
  const { state: given, view } = readAddress(store);
  Object.assign(state, given);
  panels.showLanguage(given.language, (words = wordsFor(given.language, store)), store, map);
  panels.showControls(state, playing, weekOf(state.step), words, store);
  map.leaflet.invalidateSize();
  if (view) map.leaflet.setView(...view, { animate: false });
  else if (given.cell) map.showCell(given.cell);
  else if (map.basins.length) map.showBasins(map.basins);
  else map.showBox(store.regions[0].box);
  update();
}

function pan(east, south) {
  byKeyboard(true);
  $("map").focus();
  map.nudge(east, south);
}

const KEYS = {
  arrowleft: (event) => goTo(state.step - (event.shiftKey ? 2 : 1)),
  arrowright: (event) => goTo(state.step + (event.shiftKey ? 2 : 1)),
  arrowup: () => goTo(state.step - 48),
  arrowdown: () => goTo(state.step + 48),
  " ": togglePlay,
  w: () => pan(0, -1),
  a: () => pan(-1, 0),
  s: () => pan(0, 1),
  d: () => pan(1, 0),
  "+": () => map.leaflet.zoomIn(),
  "=": () => map.leaflet.zoomIn(),
  "-": () => map.leaflet.zoomOut(),
  enter: () => update({ cell: map.centre }),
  escape: () => update({ cell: null }),
  "?": () => $("help").showModal(),
};

function onKey(event) {
  const key = event.key.toLowerCase(), within = (selector) => event.target.closest(selector);
  if (event.ctrlKey || event.metaKey || event.altKey || !Object.hasOwn(KEYS, key)) return;
  if (within("dialog, #place, #time")) return;
  if (within("select") && key !== "arrowleft" && key !== "arrowright") return;
  if ((key === " " || key === "enter") && within("button, a, #partial")) return;
  event.preventDefault();
  KEYS[key](event);
}

followAddress();
addEventListener("hashchange", followAddress);
addEventListener("keydown", onKey);
map.leaflet.on({
  moveend: () => update(),
  "dragstart zoomstart": () => ($("region").value = ""),
  mousemove: ({ latlng }) => (byKeyboard(false), point(cellAt(latlng))),
  mouseout: () => point(null),
  click: ({ latlng }) => (point(cellAt(latlng)), update({ cell: cellAt(latlng) })),
});
$("map").onfocus = () => $("map").matches(":focus-visible") && (byKeyboard(true), point(map.centre));
$("map").onblur = () => byKeyboard(false);
for (const button of all("[data-step]")) button.onclick = () => goTo(state.step + +button.dataset.step);
$("play").onclick = togglePlay;
$("slider").oninput = ({ target }) => goTo(+target.value);
// A date that is half typed is often outside the store, so it counts only once it is left.
$("time").onchange = ({ target: { value, min, max } }) => value >= min && value <= max && goTo(stepOf(value));
$("time").onblur = ({ target }) => goTo(stepOf(target.value) || state.step);
$("time").onfocus = () => playing && togglePlay();
$("time").onkeydown = ({ key }) => key === "Enter" && $("map").focus();
$("gaps").onchange = ({ target }) => target.value && goTo(+target.value);
$("gaps").onblur = ({ target }) => (target.selectedIndex = 0);
$("hours").onchange = ({ target }) => update({ hours: +target.value });
$("partial").onchange = ({ target }) => update({ partial: target.checked });
$("span").onchange = ({ target }) => update({ days: +target.value });
$("chart").onclick = ({ target }) => target.dataset.goTo && goTo(+target.dataset.goTo);
$("storm-hours").onchange = ({ target }) => update({ storms: +target.value });
$("storm-list").onclick = ({ target }) => {
  const step = +target.closest("button")?.dataset.goTo, hours = state.storms;
  if (!step) return;
  playing = null;
  // The chart runs on past the map's time, so it holds the whole storm only if twice as long.
  update({ step, hours, days: CHART_DAYS.find((days) => days >= state.days && 24 * days >= 2 * hours) });
};
$("cell-close").onclick = () => (update({ cell: null }), $("map").focus());
$("peak").onclick = () => visit(peak);
$("language").onclick = () => update({ language: state.language === "en" ? "ja" : "en" });
$("help-open").onclick = () => $("help").showModal();
$("region").onchange = ({ target }) => {
  const { value } = target, region = store.regions.find(({ name }) => name === value);
  if (region) map.showBox(region.box);
  else if (value) map.showBasins([map.basins[value]]);
  target.value = value;
};
$("place").oninput = ({ target }) => target.setCustomValidity("");
$("find").onsubmit = (event) => {
  event.preventDefault();
  const cell = findCell($("place").value);
  $("place").setCustomValidity(cell ? "" : words.notFound);
  if ($("place").reportValidity()) visit(cell), $("map").focus();
};
$("save").onclick = () => {
  if (!map.frame) return;
  const { step, hours } = map.frame, name = `jmarain-${clockOf(step).replace(/[-:]/g, "")}JST-${hours}h.png`;
  savePicture(map.canvas, captions, panels.legendOf(hours, words, store), words.credit, name);
};
