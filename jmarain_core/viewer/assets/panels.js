// Everything around the map. Text goes in as text, never as markup.

import { drawHyetograph } from "./charts.js";
import { clockOf, meshOf, periodText, positionText, timeText } from "./grid.js";
import { amountText, labels, mmText, stepText, titleOf } from "./labels.js";
import { language, say, sayAs, sayCount } from "./language.js";
import { CHART_DAYS, weekOf } from "./periods.js";
import { RADARS } from "./radars.js";
import { address } from "./requests.js";

export const $ = (id) => document.getElementById(id);
export const all = (selector) => document.querySelectorAll(selector);

/** An element with nothing to say is hidden. */
export function write(id, text) {
  if ($(id).textContent !== text) $(id).textContent = text;
  $(id).hidden = !text;
}

function offer(id, choices) {
  $(id).replaceChildren(...choices.map(([value, text]) => new Option(text, value)));
}

const meshText = (cell) => say("Mesh {code}", { code: meshOf(cell) });

export function showLabels(store, map) {
  const words = labels(), inJapanese = language === "ja";
  for (const element of all("[data-text]")) element.textContent = words[element.dataset.text];
  for (const element of all("[data-label]")) element.ariaLabel = words[element.dataset.label];
  for (const button of all("button[data-label]")) button.title = button.ariaLabel;
  for (const button of all("#steps [data-step]")) button.textContent = stepText(+button.dataset.step);
  for (const [kind, text] of [["in", say("Zoom in")], ["out", say("Zoom out")]]) {
    Object.assign(all(`.leaflet-control-zoom-${kind}`)[0], { title: text, ariaLabel: text });
  }
  Object.assign($("language"), inJapanese ? { textContent: "English", lang: "en" } : { textContent: "日本語", lang: "ja" });
  $("place").placeholder = words.find;
  $("peak").title = say("Go to the wettest cell in view");
  const totals = Object.keys(store.scales).map((hours) => [hours, sayAs("choice", "{hours}-hour total", { hours })]);
  offer("hours", totals);
  offer("storm-hours", totals);
  offer("span", CHART_DAYS.map((days) => [days, sayCount("{count} day", "{count} days", days)]));
  offer("region", [["", words.region], ...store.regions.map((each) => [each.name, inJapanese ? each.japanese : each.english])]);
  if (map.basins.length) {
    const group = Object.assign(document.createElement("optgroup"), { label: say("Basins") });
    for (const [index, { name }] of map.basins.entries()) group.append(new Option(name, index));
    $("region").add(group, 1);
  }
}

export function showStore({ name, gaps, gapCount }) {
  document.title = `${name} – jmarain`;
  write("store", name);
  offer("gaps", [
    ["", gapCount ? sayCount("{count} gap", "{count} gaps", gapCount) : say("No gaps")],
    ...gaps.map(([first, last]) => [first, [...new Set([first, last])].map(timeText).join(" – ")]),
    ...(gapCount > gaps.length ? [["", say("jmarain status lists the rest")]] : []),
  ]);
  $("gaps").disabled = !gapCount;
}

export function showControls(state, store) {
  const week = weekOf(state.step, store), alone = store.first === store.last;
  // Setting any of these, even to what it was, would undo what is being typed.
  const clock = { min: store.first, max: store.last, ...(document.activeElement !== $("time") && { value: state.step }) };
  for (const [key, step] of Object.entries(clock)) if ($("time")[key] !== clockOf(step)) $("time")[key] = clockOf(step);
  Object.assign($("slider"), { min: week.first, max: week.last, value: state.step });
  $("slider").ariaValueText = `${timeText(state.step)} JST`;
  $("weeks").hidden = $("storms").hidden = alone;
  $("off-hour").hidden = state.step % 2 === 0;
  // Once the map has left a gap, the list must let it be chosen again.
  if (+$("gaps").value !== state.step) $("gaps").selectedIndex = 0;
  $("storm-hours").value = state.storms;
  $("hours").value = state.hours;
  $("span").value = state.days;
  for (const option of $("span").options) option.disabled = 24 * option.value < state.hours;
  $("partial").checked = state.partial;
  $("cell").hidden = !state.cell;
  Object.assign($("play"), { textContent: state.playing ? say("Pause") : say("Play"), disabled: alone });
  $("caption").ariaLive = state.playing ? "off" : "polite";
  document.body.classList.toggle("playing", !!state.playing);
  write("notice", state.notice?.() ?? "");
  // Not `disabled`, which would drop the keyboard's focus at either end.
  for (const button of all("[data-step]")) {
    button.ariaDisabled = state.step === (button.dataset.step < 0 ? store.first : store.last);
  }
}

/** Its heading, and each colour with its meaning. */
export function legendOf({ hours, partial }, { scales, colours }) {
  const plain = [[colours.land, say("0 (land)")], [colours.sea, say("0 (sea)")], [colours.noData, say("No data")]];
  const heading = partial && hours > 1 ? say("Lower bounds, mm") : "mm";
  return { heading, entries: [...scales[hours].legend, ...plain] };
}

function absentText(count, hours) {
  if (!count) return "";
  return hours === 1 ? say("The store has no field for this time.") : say("The store lacks {count} of these {hours} hours.", { count, hours });
}

function radarsText(radars) {
  const names = language === "ja" ? radars.join("、") : radars.map((name) => RADARS[name] ?? name).join(", ");
  return names && say("Radars down: {names}", { names });
}

/** Names the frame on the map, and returns the same words for a saved picture. */
export function showFrame(frame, timeline, store) {
  const { step, hours, partial } = frame, caption = [titleOf(frame), periodText(step, hours)];
  const used = (each) => each <= step && each > step - 2 * hours && (step - each) % 2 === 0;
  const absent = absentText(timeline.absent.filter(used).length, hours);
  const down = radarsText(Object.keys(timeline.down).filter((name) => timeline.down[name].some(used)));
  const bounds = partial && hours > 1 ? say("Missing hours are left out. Even a cell that looks dry may have had rain.") : "";
  write("caption", caption.join("\n"));
  write("absent-text", absent);
  write("radars", down);
  // A radar that was down leaves cells with missing hours too.
  const incomplete = hours > 1 && (absent || down || partial);
  $("partial-label").hidden = !incomplete;
  $("absent").hidden = !absent && !incomplete;
  const { heading, entries } = legendOf(frame, store);
  $("legend").classList.toggle("bounds", !!bounds);
  $("legend").replaceChildren(heading, ...entries.map(([colour, text]) => {
    const item = document.createElement("li"), swatch = document.createElement("i");
    swatch.style.background = colour;
    item.append(swatch, text);
    return item;
  }));
  if (bounds) $("legend").append(Object.assign(document.createElement("li"), { id: "bounds", textContent: bounds }));
  return [...caption, absent, bounds, down].filter(Boolean);
}

/** After a failure, nothing may describe a map or a cell that is no longer the one asked for. */
export function clear() {
  for (const id of ["caption", "radars", "cell-name", "cell-value", "cell-total"]) write(id, "");
  $("absent").hidden = $("half-past").hidden = true;
  $("chart").replaceChildren();
  $("csv").removeAttribute("href");
}

export function showReadout(cell, frame) {
  const amount = cell && frame?.amount(cell);
  write("readout", amount ? [amountText(amount, frame.hours), positionText(cell), meshText(cell)].join(" · ") : "");
}

export function showPeak(cell, frame) {
  const { tenths, missing } = cell ? frame.amount(cell) : {};
  write("peak", cell ? say("Peak {amount}", { amount: (missing ? "≥" : "") + mmText(tenths) }) : "");
}

/** `query` asked for `values`; `shown` is the period on the map. */
export function showCell(query, values, shown) {
  const total = {
    tenths: values.reduce((sum, tenths) => sum + (tenths ?? 0), 0),
    missing: values.filter((tenths) => tenths === null).length,
  };
  write("cell-name", meshText(query));
  write("cell-value", `${positionText(query)}\n${periodText(query.step, query.hours)}`);
  write("cell-total", say("Running total: {amount}", { amount: amountText(total, values.length) }));
  $("half-past").hidden = query.step % 2 === 0;
  $("csv").href = address("series.csv", query);
  drawHyetograph($("chart"), values, query.step, shown);
}
