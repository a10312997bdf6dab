// JMA's grid and clock. Rows count from the north. A step is a half hour since 1970 in UTC,
// and names the end of an hour's rain.

export const ROWS = 3360, COLS = 2560, TILE = 160;
const NORTH = 48, WEST = 118, ROWS_PER_DEGREE = 120, COLS_PER_DEGREE = 80;
const STEP_MS = 30 * 60 * 1000, JST_STEPS = 18;

// These four take and give fractions: a cell's centre is at its row and column plus a half.
export const rowAt = (lat) => (NORTH - lat) * ROWS_PER_DEGREE;
export const colAt = (lng) => (lng - WEST) * COLS_PER_DEGREE;
export const latAt = (row) => NORTH - row / ROWS_PER_DEGREE;
export const lngAt = (col) => WEST + col / COLS_PER_DEGREE;

export const clamp = (value, least, most) => Math.min(Math.max(value, least), most);
export const centreOf = ({ row, col }) => ({ lat: latAt(row + 0.5), lng: lngAt(col + 0.5) });
const onGrid = (row, col) => (row >= 0 && row < ROWS && col >= 0 && col < COLS ? { row, col } : null);

/** A cell owns its south and west edges, which floats may miss by a hair. */
export function cellAt({ lat, lng }) {
  return onGrid(Math.ceil(rowAt(lat) - 1e-9) - 1, Math.floor(colAt(lng) + 1e-9));
}

/** The third-order mesh code of JIS X 0410. */
export function meshOf({ row, col }) {
  const [[pp, q, r], [uu, v, w]] = [ROWS - 1 - row, col].map((index) => [
    Math.floor(index / 80), Math.floor((index % 80) / 10), index % 10,
  ]);
  return [pp + 30, uu + 18, q, v, r, w].join("");
}

/** The cell of a mesh code or of "latitude, longitude", or null. */
export function findCell(typed) {
  const text = typed.normalize("NFKC").trim();
  const mesh = /^(\d\d)(\d\d)([0-7])([0-7])(\d)(\d)$/.exec(text.replaceAll("-", ""));
  if (mesh) {
    const [, pp, uu, q, v, r, w] = mesh.map(Number);
    return onGrid(ROWS - 1 - ((pp - 30) * 80 + 10 * q + r), (uu - 18) * 80 + 10 * v + w);
  }
  // No latitude of the grid is one of its longitudes, so their order does not matter.
  const degrees = text.split(/[\s,、°NE]+/).filter(Boolean).map(Number).sort((a, b) => a - b);
  return degrees.length === 2 ? cellAt({ lat: degrees[0], lng: degrees[1] }) : null;
}

export function positionText(cell) {
  const { lat, lng } = centreOf(cell);
  return `${lat.toFixed(4)}°N ${lng.toFixed(4)}°E`;
}

/** Such as 2021-08-17T18:00, in JST. */
export const clockOf = (step) => new Date((step + JST_STEPS) * STEP_MS).toISOString().slice(0, 16);
export const stepOf = (clock) => Math.round(Date.parse(`${clock}+09:00`) / STEP_MS);
export const timeText = (step) => clockOf(step).replace("T", " ");
export const sinceMidnight = (step) => (step + JST_STEPS) % 48;

/** Midnight ends the day that the rain fell in, as 24:00. */
export function periodText(last, hours) {
  const start = timeText(last - 2 * hours);
  const end = sinceMidnight(last) ? timeText(last) : `${clockOf(last - 1).slice(0, 10)} 24:00`;
  return `${start} – ${end.replace(start.slice(0, 11), "")} JST`;
}
