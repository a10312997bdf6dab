// The time and view, kept in the page's address so that it can be bookmarked and reloaded.

import { clamp, clockOf, findCell, meshOf, stepOf } from "./grid.js";

export const CHART_DAYS = [1, 3, 7, 30];

/** Whatever is absent or makes no sense gets its default. */
export function readAddress(store) {
  const given = new URLSearchParams(location.hash.slice(1)), number = (name) => parseFloat(given.get(name));
  const oneOf = (choices, value, usual) => (choices.includes(value) ? value : usual);
  const step = stepOf(given.get("time")?.replace(/JST$/, ""));
  const [lat, lng, zoom] = ["lat", "lon", "zoom"].map(number);
  const durations = Object.keys(store.scales).map(Number);
  const spoken = navigator.language.startsWith("ja") ? "ja" : "en";
  return {
    state: {
      step: Number.isFinite(step) ? clamp(step, store.first, store.last) : store.last,
      hours: oneOf(durations, number("hours"), 1),
      partial: given.get("partial") === "1",
      cell: findCell(given.get("mesh") ?? ""),
      days: oneOf(CHART_DAYS, number("days"), 3),
      storms: oneOf(durations, number("storms"), 24),
      language: oneOf(["en", "ja"], given.get("lang"), spoken),
    },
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
