// What each control and key does.

import { readAddress } from "./address.js";
import { cellAt, clockOf, findCell, stepOf } from "./grid.js";
import { creditOf } from "./labels.js";
import { events, followAddress, goTo, goToNamed, map, point, shown, state, store, togglePlay, update, visit } from "./page.js";
import { $, all, legendOf } from "./panels.js";
import { daysHolding } from "./periods.js";
import { download, savePicture } from "./picture.js";
import { ask, faultText, look } from "./requests.js";

// Not `onkeydown` and its like, which cancel the event whenever their function returns false.
const on = (id, type, listener) => $(id).addEventListener(type, listener);
const byKeyboard = (isOn) => document.body.classList.toggle("by-keyboard", isOn);

function pan(east, south) {
  byKeyboard(true);
  $("map").focus();
  map.nudge(east, south);
}

function closeCell() {
  if ($("cell").contains(document.activeElement)) $("map").focus();
  update({ cell: null });
}

/** From the chart or the storms, which are of a cell that the map may have left. */
function goToRainOfCell(step, changes) {
  goTo(step, changes);
  map.keepInSight(state.cell);
}

async function search() {
  const box = $("place"), text = box.value;
  try {
    // Mesh codes and plain degrees need no server, so the next key already moves the map.
    const cell = !map.basins.some(({ name }) => name === text) && findCell(text);
    const found = cell ? { cell } : await (await ask("place", { text })).json();
    if (found.cell) visit(found.cell);
    else if (found.box) map.showBox(found.box);
    else map.showBoxes([map.basins[found.basin].box]);
    $("map").focus();
  } catch (error) {
    box.setCustomValidity(faultText(error));
    box.reportValidity();
  }
}

/** Through `ask`, so that the file is of the same edition as the chart. */
async function saveCsv(query) {
  const response = await ask("series.csv", query), url = URL.createObjectURL(await response.blob());
  download(url, /filename="(.*)"/.exec(response.headers.get("Content-Disposition"))[1]);
  setTimeout(() => URL.revokeObjectURL(url), 60_000);
}

const inEvents = (event) => event.target.closest("#event-list");
const stepsOfArrow = (event) => (event.shiftKey ? store.week.steps : 48);
const KEYS = {
  arrowleft: (event) => goTo(state.step - (event.shiftKey ? 2 : 1)),
  arrowright: (event) => goTo(state.step + (event.shiftKey ? 2 : 1)),
  arrowup: (event) => (inEvents(event) ? events.move(-1) : goTo(state.step - stepsOfArrow(event))),
  arrowdown: (event) => (inEvents(event) ? events.move(1) : goTo(state.step + stepsOfArrow(event))),
  " ": (event) => (event.target.matches("a") ? event.target.click() : togglePlay()),
  w: () => pan(0, -1),
  a: () => pan(-1, 0),
  s: () => pan(0, 1),
  d: () => pan(1, 0),
  n: () => events.move(1),
  p: () => events.move(-1),
  "+": () => map.leaflet.zoomIn(),
  "=": () => map.leaflet.zoomIn(),
  "-": () => map.leaflet.zoomOut(),
  enter: () => update({ cell: map.centre }),
  escape: closeCell,
  "?": () => $("help").showModal(),
};

function onKey(event) {
  const key = event.key?.toLowerCase(), within = (selector) => event.target.closest(selector);
  if (event.ctrlKey || event.metaKey || event.altKey || !Object.hasOwn(KEYS, key)) return;
  if (within("dialog, #place, #time")) return;
  if (within("select") && key !== "arrowleft" && key !== "arrowright") return;
  if (key === " " && within("button, [type=checkbox]")) return;
  if (key === "enter" && within("button, a, [type=checkbox]")) return;
  event.preventDefault();
  KEYS[key](event);
}

followAddress();
addEventListener("hashchange", async ({ newURL }) => {
  // The new address may name a time that the store has only just gained.
  const { step } = readAddress(store).state;
  if (step < store.first || step > store.last) await look();
  history.replaceState(null, "", newURL);
  followAddress();
});
addEventListener("keydown", onKey);
map.leaflet.on({
  // A list that still named the region could not be used to go back to it.
  moveend: () => (($("region").value = ""), update()),
  mousemove: ({ latlng }) => (byKeyboard(false), point(cellAt(latlng))),
  mouseout: () => point(null),
  click: ({ latlng }) => (point(cellAt(latlng)), update({ cell: cellAt(latlng) })),
});
on("map", "focus", () => $("map").matches(":focus-visible") && (byKeyboard(true), point(map.centre)));
on("map", "blur", () => byKeyboard(false));

for (const button of all("[data-step]")) button.addEventListener("click", () => goTo(state.step + +button.dataset.step));
on("play", "click", togglePlay);
on("slider", "input", ({ target }) => goTo(+target.value));
// A date that is half typed is often outside the store, so such a one counts only once it is left.
on("time", "change", ({ target: { value, min, max } }) => value >= min && value <= max && goTo(stepOf(value)));
on("time", "blur", ({ target }) => {
  const step = stepOf(target.value);
  if (Number.isFinite(step) && step !== state.step) goToNamed(step);
  else update();
});
on("time", "focus", () => state.playing && togglePlay());
on("time", "keydown", (event) => event.key === "Enter" && (event.preventDefault(), $("map").focus()));
on("gaps", "change", ({ target }) => target.value && goTo(+target.value));
on("hours", "change", ({ target }) => update({ hours: +target.value }));
on("partial", "change", ({ target }) => update({ partial: target.checked }));

on("span", "change", ({ target }) => update({ days: +target.value }));
on("chart", "click", ({ target }) => target.dataset.goTo && goToRainOfCell(+target.dataset.goTo));
on("csv", "click", (event) => {
  event.preventDefault();
  if (event.target.href) saveCsv(Object.fromEntries(new URL(event.target.href).searchParams)).catch(look);
});
on("storm-hours", "change", ({ target }) => update({ storms: +target.value }));
on("storm-list", "click", ({ target }) => {
  const step = +target.closest("button")?.dataset.goTo, hours = state.storms;
  // Twice the storm's length, to show the rain around it.
  if (step) goToRainOfCell(step, { hours, days: daysHolding(2 * hours, state.days), playing: null });
});
on("cell-close", "click", closeCell);
on("events-here", "change", ({ target }) => events.narrow({ window: target.checked ? map.window : null }));
on("events-bands", "change", ({ target }) => events.narrow({ bands: target.checked }));

on("peak", "click", () => visit(shown.peak));
on("language", "click", () => update({ language: state.language === "en" ? "ja" : "en" }));
on("help-open", "click", () => $("help").showModal());
on("region", "change", ({ target }) => {
  const { value } = target, region = store.regions.find(({ name }) => name === value);
  if (region) map.showBox(region.box);
  else if (value) map.showBoxes([map.basins[value].box]);
  target.value = value;
});
on("place", "input", ({ target }) => target.setCustomValidity(""));
on("find", "submit", (event) => {
  event.preventDefault();
  $("place").setCustomValidity("");
  search();
});
on("save", "click", () => {
  if (!map.frame) return;
  const { step, hours } = map.frame, name = `jmarain-${clockOf(step).replace(/[-:]/g, "")}JST-${hours}h.png`;
  savePicture(map.canvas, shown.captions, legendOf(map.frame, store), creditOf(map.frame), name);
});
