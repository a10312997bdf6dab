// The time and view, kept in the page's address so that it can be bookmarked and reloaded.

import { clockOf, findCell, meshOf, stepOf } from "./grid.js";
import { languageFor } from "./language.js";
import { CHART_DAYS, latestHour } from "./periods.js";

/** Whatever is absent or makes no sense gets its default. `unread` names what matters of that. */
export function readAddress(store) {
  const given = new URLSearchParams(location.hash.slice(1)), number = (name) => parseFloat(given.get(name));
  const oneOf = (choices, value, usual) => (choices.includes(value) ? value : usual);
  const step = stepOf(given.get("time")?.replace(/JST$/, ""));
  const [lat, lng, zoom] = ["lat", "lon", "zoom"].map(number);
  const durations = Object.keys(store.scales).map(Number);
  const cell = findCell(given.get("mesh") ?? "");
  const read = { time: Number.isFinite(step), hours: durations.includes(number("hours")), mesh: cell };
  return {
    state: {
      step: read.time ? step : latestHour(store),
      hours: oneOf(durations, number("hours"), 1),
      partial: given.get("partial") === "1",
      cell,
      days: oneOf(CHART_DAYS, number("days"), 3),
      storms: oneOf(durations, number("storms"), 24),
      language: languageFor(given.get("lang")),
    },
    unread: Object.keys(read).filter((name) => given.get(name) && !read[name]).map((name) => `${name}=${given.get(name).slice(0, 40)}`),
    view: Math.abs(lat) < 85 && Math.abs(lng) <= 180 && Number.isFinite(zoom) ? [[lat, lng], zoom] : null,
  };
}

export function writeAddress({ step, hours, partial, cell, days, storms, language }, leaflet) {
  const { lat, lng } = leaflet.getCenter();
  const parts = [
    `time=${clockOf(step)}JST&hours=${hours}`,
    `lat=${lat.toFixed(5)}&lon=${lng.toFixed(5)}&zoom=${leaflet.getZoom()}`,
    cell && `mesh=${meshOf(cell)}&days=${days}&storms=${storms}`,
    partial && "partial=1",
    `lang=${language}`,
  ];
  const hash = `#${parts.filter(Boolean).join("&")}`;
  // Safari throws once the address has changed 100 times in 10 seconds, as a held key can do.
  try {
    if (hash !== location.hash) history.replaceState(null, "", hash);
  } catch (error) {
    if (error.name !== "SecurityError") throw error;
  }
}
