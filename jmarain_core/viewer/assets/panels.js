// Everything around the map. Text goes in as text, never as markup.

import { CHART_DAYS } from "./address.js";
import { drawHyetograph, drawWeek } from "./charts.js";
import { clockOf, meshOf, periodText, positionText, timeText } from "./grid.js";
import { address } from "./requests.js";
import { amountText, mmText } from "./words.js";

export const $ = (id) => document.getElementById(id);
export const all = (selector) => document.querySelectorAll(selector);

export function say(id, text) {
  if ($(id).textContent !== text) $(id).textContent = text;
  $(id).hidden = !text;
}

function offer(id, choices) {
  $(id).replaceChildren(...choices.map(([value, text]) => new Option(text, value)));
}

export function showLanguage(language, words, store, map) {
  document.documentElement.lang = language;
  document.title = `${store.name} – jmarain`;
  say("store", store.name);
  for (const element of all("[data-text]")) element.textContent = words[element.dataset.text];
  for (const element of all("[data-label]")) element.ariaLabel = words[element.dataset.label];
  for (const button of all("[data-step]")) button.textContent = words.step(+button.dataset.step);
  for (const [kind, text] of [["in", words.zoomIn], ["out", words.zoomOut]]) {
    Object.assign(all(`.leaflet-control-zoom-${kind}`)[0], { title: text, ariaLabel: text });
  }
  $("place").placeholder = words.find;
  $("peak").title = words.peakHint;
  map.credit.setPrefix(`Leaflet | ${words.credit}`);
  offer("hours", Object.keys(store.scales).map((hours) => [hours, words.total(hours)]));
  offer("storm-hours", Object.keys(store.scales).map((hours) => [hours, words.total(hours)]));
  offer("span", CHART_DAYS.map((days) => [days, words.days(days)]));
  offer("region", [["", words.region], ...store.regions.map((each) => [each.name, words.regionName(each)])]);
  if (map.basins.length) {
    const group = Object.assign(document.createElement("optgroup"), { label: words.basins });
    for (const [index, { name }] of map.basins.entries()) group.append(new Option(name, index));
    $("region").add(group, 1);
  }
  offer("gaps", [
    ["", words.gapCount(store.gapCount)],
    ...store.gaps.map(([first, last]) => [first, [...new Set([first, last])].map(timeText).join(" – ")]),
    ...(store.gapCount > store.gaps.length ? [["", words.moreGaps]] : []),
  ]);
  $("gaps").disabled = !store.gapCount;
}

export function showControls(state, playing, week, words, store) {
  const clock = clockOf(state.step), alone = store.first === store.last;
  Object.assign($("time"), { min: clockOf(store.first), max: clockOf(store.last) });
  if (document.activeElement !== $("time")) $("time").value = clock;
  Object.assign($("slider"), { min: week.first, max: week.last, value: state.step });
  $("slider").ariaValueText = `${timeText(state.step)} JST`;
  $("timeline").hidden = $("storms").hidden = alone;
  $("storm-hours").value = state.storms;
  $("hours").value = state.hours;
  $("span").value = state.days;
  $("partial").checked = state.partial;
  $("cell").hidden = !state.cell;
  Object.assign($("play"), { textContent: playing ? words.pause : words.play, disabled: alone });
  $("caption").ariaLive = playing ? "off" : "polite";
  // Not `disabled`, which would drop the keyboard's focus at either end.
  for (const button of all("[data-step]")) {
    button.ariaDisabled = state.step === (button.dataset.step < 0 ? store.first : store.last);
  }
}

export function legendOf(hours, words, { scales, colours }) {
  return [...scales[hours].legend, ...["land", "sea", "noData"].map((kind) => [colours[kind], words[kind]])];
}

/** Names the frame on the map, and returns the same words for a saved picture. */
export function showFrame({ step, hours, partial }, timeline, week, words, store) {
  const used = (each) => each <= step && each > step - 2 * hours && (step - each) % 2 === 0;
  const count = timeline.absent.filter(used).length;
  const radars = Object.keys(timeline.down).filter((name) => timeline.down[name].some(used));
  const absent = !count ? "" : hours === 1 ? words.absentHour : words.absentHours(count, hours);
  const down = radars.length ? words.radarsDown(radars) : "";
  const caption = [words.title(hours), periodText(step, hours)];
  say("caption", caption.join("\n"));
  say("absent-text", absent);
  say("radars", down);
  // A radar that was down leaves cells with missing hours too.
  const incomplete = hours > 1 && (absent || down || partial);
  $("partial-label").hidden = !incomplete;
  $("absent").hidden = !absent && !incomplete;
  $("legend").replaceChildren("mm", ...legendOf(hours, words, store).map(([colour, text]) => {
    const item = document.createElement("li"), swatch = document.createElement("i");
    swatch.style.background = colour;
    item.append(swatch, text);
    return item;
  }));
  drawWeek($("week"), week.first, week.last, timeline);
  return [...caption, absent, incomplete && partial && `(${words.partial})`, down].filter(Boolean);
}

/** After a failure, nothing may describe a map or a cell that is no longer the one asked for. */
export function clear() {
  for (const id of ["caption", "radars", "cell-name", "cell-value", "cell-total"]) say(id, "");
  $("absent").hidden = true;
  $("chart").replaceChildren();
  $("csv").removeAttribute("href");
}

export function showReadout(cell, frame, words) {
  const amount = cell && frame?.amount(cell);
  const parts = amount && [amountText(amount, frame.hours, words), positionText(cell), words.mesh(meshOf(cell))];
  say("readout", parts?.join(" · ") ?? "");
}

export function showPeak(cell, frame, words) {
  const { tenths, missing } = cell ? frame.amount(cell) : {};
  say("peak", cell ? words.peak(`${missing ? "≥" : ""}${mmText(tenths)}`) : "");
}

/** `query` asked for `values`; `shown` is the period on the map. */
export function showCell(query, values, shown, words) {
  const total = {
    tenths: values.reduce((sum, tenths) => sum + (tenths ?? 0), 0),
    missing: values.filter((tenths) => tenths === null).length,
  };
  say("cell-name", words.mesh(meshOf(query)));
  say("cell-value", `${positionText(query)}\n${periodText(query.step, query.hours)}`);
  say("cell-total", `${words.runningTotal}: ${amountText(total, values.length, words)}`);
  $("csv").href = address("series.csv", query);
  drawHyetograph($("chart"), values, query.step, shown, words);
}
