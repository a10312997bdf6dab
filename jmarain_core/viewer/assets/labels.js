// The words that never change with the rain, by the names that index.html gives them, and the
// few that several panels share.

import { joined, say, sayAs } from "./language.js";

export const labels = () => ({
  duration: say("Duration of the map"),
  region: say("Region"),
  find: say("Mesh, position or name"),
  save: say("Save picture"),
  help: say("Keys and help"),
  map: say("Rainfall map. W, A, S and D move it; Enter picks the cell at its centre."),
  legend: say("Legend"),
  loading: say("Reading…"),
  partial: say("Add up the hours that have data"),
  close: say("Close"),
  chart: say("Hourly rainfall and its running total"),
  span: say("Length of the chart"),
  csv: say("Download CSV"),
  offHour: say("Off the hour"),
  halfPast: say("These hours end at half past. The storms below, like jmarain point, end on the hour."),
  storms: say("Wettest storms"),
  stormHours: say("Duration of the storms"),
  events: say("Heavy rains"),
  eventOrder: say("By the wettest 3 hours of a 5 km block. Times are JST."),
  eventsHere: say("Only the area now in view"),
  eventBands: say("Only those that meet the rainfall criteria"),
  previousPage: say("Previous page"),
  nextPage: say("Next page"),
  play: say("Play"),
  time: say("End of the period"),
  week: say("Time within the week"),
  previousWeek: say("A week back"),
  nextWeek: say("A week on"),
  gaps: say("Go to a gap"),
  keyHalfHour: say("30 minutes back or on"),
  keyHour: say("An hour back or on"),
  keyDay: say("A day back or on"),
  keyWeek: say("A week back or on"),
  keyPan: say("Move the map"),
  keyZoom: say("Zoom"),
  keyPick: say("Chart the cell at the centre"),
  keyEvent: say("Go to the next or the previous heavy rain"),
  aboutMap: say("Zoomed out, each pixel shows its wettest cell."),
  aboutWeek: say("On the week's bar, blue is the rain of the wettest cell in view, grey is a gap in the store, and orange is a radar that was down."),
  aboutChart: say("On a cell's chart, yellow is the period on the map, and a click goes to that hour. Below it are the cell's wettest storms in the whole store."),
});

export const stepText = (steps) =>
  (steps < 0 ? "−" : "+") +
  { 1: sayAs("step", "30 min"), 2: sayAs("step", "1 h"), 48: sayAs("step", "1 day") }[Math.abs(steps)];

export const mmText = (tenths) => `${tenths / 10} mm`;

/** A total with missing hours is only a lower bound, and says so. */
export function amountText({ tenths, missing }, hours) {
  if (missing === hours) return say("No data");
  const amount = mmText(tenths);
  return missing ? say("at least {amount} ({missing} h missing)", { amount, missing }) : amount;
}

export function titleOf({ origin, hours }) {
  const subject = say("{hours:g}-hour total", { hours });
  if (origin === "jma") return say("Analysed rainfall, {subject}", { subject });
  if (origin === "synthetic") return say("Synthetic rainfall, {subject}", { subject });
  return say("Rainfall, {subject}", { subject });
}

/** JMA is named only while its own rain is on the map. */
export function creditOf(frame) {
  const credits = { jma: say("Data: Japan Meteorological Agency (JMA)."), synthetic: say("Synthetic data, not JMA's.") };
  return joined(credits[frame?.origin], say("Coasts: Natural Earth."));
}
