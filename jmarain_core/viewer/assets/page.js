// The page's state, and bringing everything on the page up to it.

import { readAddress, writeAddress } from "./address.js";
import { EventList } from "./events.js";
import { Frame } from "./frame.js";
import { COLS, ROWS, TILE, clamp, timeText } from "./grid.js";
import { creditOf } from "./labels.js";
import { joined, languageFor, learn, say, speak } from "./language.js";
import { RainMap } from "./map.js";
import * as panels from "./panels.js";
import { chartOf, daysHolding, weekOf } from "./periods.js";
import { Changed, ask, coalescing, edition, faultText, look, openStore, pause, remembering, stale, watch } from "./requests.js";
import { StormList } from "./storms.js";
import { WeekBar } from "./week.js";

const { $, write } = panels;
const FRAME_MS = 250, LONGEST_TOTAL = 72;

/** A store may be closed for a while, as its time axis moves. */
async function begin() {
  for (;;) {
    try {
      learn(await (await ask("words")).json());
      speak(languageFor(new URLSearchParams(location.hash.slice(1)).get("lang")));
      const others = [fetch("outline.json"), ask("basins"), ask("events", { page: 0 })];
      return await Promise.all([openStore(), ...others.map(async (answer) => (await answer).json())]);
    } catch (error) {
      write("error", faultText(error));
      await pause();
    }
  }
}

const [about, outline, basins, catalogue] = await begin();
export const store = about, map = new RainMap($("map"), outline, basins, store.colours);
export const events = new EventList(catalogue, visitEvent);
/** `notice` is a function that gives its words, so that they follow the language. */
export const state = { playing: null, notice: null };
export const shown = { peak: null, captions: [] };
const storms = new StormList(), bar = new WeekBar();
const timelineOf = remembering("timeline"), seriesOf = remembering("series");
let pointed = null, shownEdition = edition;

function wholeTiles({ top, bottom, left, right }) {
  const down = (cell) => Math.max(0, Math.floor(cell / TILE - 0.25) * TILE);
  const up = (cell, most) => Math.min(most, Math.ceil(cell / TILE + 0.25) * TILE);
  return { top: down(top), bottom: up(bottom, ROWS), left: down(left), right: up(right, COLS) };
}

async function frameOf(wanted) {
  const { step, hours } = wanted, held = map.frame, window = wholeTiles(map.window);
  const same = held && ["step", "hours", "partial"].every((key) => held[key] === wanted[key]);
  if (same && shownEdition === edition && held.covers(map.window)) return held;
  const response = await ask("frame", { step, hours, ...window }), origin = response.headers.get("Jmarain-Origin");
  return new Frame(await response.arrayBuffer(), { ...wanted, origin }, window, store.scales[hours].breaks);
}

/** The nearest step that the store has, with a notice if that is not the one asked for. */
function nearest(step) {
  const held = clamp(step, store.first, store.last);
  const [time, first, last] = [step, store.first, store.last].map(timeText);
  const notice = () =>
    say("The store does not reach {time} JST. It runs from {first} to {last}, so its nearest time is shown.", { time, first, last });
  return { step: held, notice: held === step ? null : notice };
}

async function renewStore() {
  const before = edition;
  showControls();
  Object.assign(store, await openStore());
  if (edition === before) return;
  const { step, notice } = nearest(state.step);
  Object.assign(state, { step, notice: () => joined(say("The store has changed. The page now shows it as it is."), notice?.()) });
  writeAddress(state, map.leaflet);
}

/** Brings the page up to the state. The map and the words about it change together. */
const refresh = coalescing(async () => {
  document.body.ariaBusy = true;
  try {
    if (stale) await renewStore();
    const wanted = { ...state }, week = weekOf(wanted.step, store), chart = wanted.cell && chartOf(wanted, store);
    const [frame, timeline, values] = await Promise.all([
      frameOf(wanted),
      timelineOf({ step: week.last, hours: store.week.steps / 2 + LONGEST_TOTAL }),
      chart && seriesOf(chart),
    ]);
    if (shownEdition !== edition) panels.showStore(store);
    [map.frame, shownEdition] = [frame, edition];
    shown.captions = panels.showFrame(frame, timeline, store);
    bar.show(week, timeline, map.window);
    if (chart) panels.showCell(chart, values, frame);
    write("error", "");
  } catch (error) {
    if (error instanceof Changed) return void refresh();
    map.frame = state.playing = null;
    panels.clear();
    bar.clear();
    write("error", faultText(error));
  }
  showControls();
  map.credit.setPrefix(`Leaflet | ${creditOf(map.frame)}`);
  map.draw();
  panels.showPeak((shown.peak = map.frame?.peak(map.window)), map.frame);
  point(document.body.classList.contains("by-keyboard") ? map.centre : pointed);
  document.body.ariaBusy = false;
});

function showControls() {
  panels.showControls(state, store);
  // Storms stand only beside a map of the same edition.
  storms.show(state, !!map.frame && !stale && shownEdition === edition);
  events.show(state, store);
}

function apply(changes) {
  if (changes.language) {
    speak(changes.language);
    panels.showLabels(store, map);
    panels.showStore(store);
  }
  Object.assign(state, changes);
  state.days = daysHolding(state.hours, state.days);
  map.chosen = state.cell;
  showControls();
}

export function update(changes = {}) {
  apply(changes);
  writeAddress(state, map.leaflet);
  return refresh();
}

export function point(cell) {
  panels.showReadout((pointed = cell), map.frame);
}

/** For steps that are counted from the time shown, and simply stop at either end. */
export const goTo = (step, changes) => update({ step: clamp(step, store.first, store.last), notice: null, ...changes });

/** For a time that was named. The store may have gained it since the page last looked. */
export async function goToNamed(step, changes) {
  if (nearest(step).notice) await look();
  return update({ ...nearest(step), ...changes });
}

export function visit(cell) {
  update({ cell });
  map.leaflet.invalidateSize(); // the chart has just taken its share of the page
  map.showCell(cell);
  point(cell);
}

function visitEvent({ step, cell, box }) {
  apply({ cell, playing: null });
  goToNamed(step, { hours: 3 });
  map.leaflet.invalidateSize();
  map.showBoxes([box], 10);
}

export async function togglePlay() {
  const run = (state.playing = state.playing ? null : Symbol());
  await (run && state.step >= store.last - (store.last % 2) ? goTo(weekOf(store.last - 1, store).first) : update());
  for (let drawn = performance.now(); run && state.playing === run; ) {
    await pause(drawn + FRAME_MS - performance.now());
    if (state.playing !== run) return;
    drawn = performance.now();
    if (state.step + 1 >= store.last) state.playing = null;
    await goTo(state.step + 1);
  }
}

export function followAddress() {
  const { state: given, view, unread } = readAddress(store), { step, notice } = nearest(given.step);
  const ignored = () => unread.length && say("This could not be read from the address, and was left out: {parts}", { parts: unread.join(", ") });
  apply({ ...given, step, notice: () => joined(notice?.(), ignored()) });
  map.leaflet.invalidateSize();
  if (view) map.leaflet.setView(...view, { animate: false });
  else if (given.cell) map.showCell(given.cell);
  else if (map.basins.length) map.showBoxes(map.basins.map(({ box }) => box));
  else map.showBox(store.regions[0].box);
  update();
}

watch(refresh);
