// Drawing cells on a canvas. `view` gives its size in CSS pixels and converts between pixels and
// cells; on a Mercator map columns depend on x alone, and rows on y alone.

import { DRY, FIRST_RAIN, UNKNOWN } from "./frame.js";
import { COLS, ROWS, clamp, colAt, rowAt } from "./grid.js";

const LINES_FROM = 16, NUMBERS_FROM = 30; // a cell's width in pixels
const DIVIDE = "#00592d", NAMED_FROM = 16; // a basin's width or height in pixels
const DARK_CLASSES = new Set([2, 3, 6, 7].map((index) => FIRST_RAIN + index));
const scratch = document.createElement("canvas");

/** For each pixel, the cells whose centres it holds, or else the one cell that it lies in. */
function cellsByPixel(pixels, cellAt, cells) {
  const from = new Int32Array(pixels), to = new Int32Array(pixels);
  for (let pixel = 0, low = cellAt(0); pixel < pixels; pixel++) {
    const high = cellAt(pixel + 1), middle = Math.floor((low + high) / 2);
    const first = Math.ceil(low - 0.5), stop = Math.ceil(high - 0.5);
    from[pixel] = clamp(stop > first ? first : middle, 0, cells);
    to[pixel] = clamp(stop > first ? stop : middle + 1, 0, cells);
    low = high;
  }
  return [from, to];
}

function packed(colour) {
  const bytes = [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16));
  return new Uint32Array(Uint8Array.of(...bytes, 255).buffer)[0];
}

export function paintRain(pen, view, classes, colours) {
  const { width, height } = view;
  const palette = Uint32Array.of(0, ...[colours.noData, ...colours.rain].map(packed));
  const [tops, bottoms] = cellsByPixel(height, view.rowAt, ROWS);
  const [lefts, rights] = cellsByPixel(width, view.colAt, COLS);
  const image = new ImageData(width, height), pixels = new Uint32Array(image.data.buffer);
  for (let y = 0; y < height; y++) {
    const top = tops[y], bottom = bottoms[y], line = y * width;
    if (y && top === tops[y - 1] && bottom === bottoms[y - 1]) {
      pixels.copyWithin(line, line - width, line);
      continue;
    }
    for (let x = 0; x < width; x++) {
      const left = lefts[x], right = rights[x];
      let highest = classes && top < bottom && left < right ? DRY : UNKNOWN;
      for (let row = top; classes && row < bottom; row++) {
        for (let at = row * COLS + left, end = row * COLS + right; at < end; at++) {
          if (classes[at] > highest) highest = classes[at];
        }
      }
      pixels[line + x] = palette[highest];
    }
  }
  Object.assign(scratch, { width, height }).getContext("2d").putImageData(image, 0, 0);
  pen.imageSmoothingEnabled = false;
  pen.drawImage(scratch, 0, 0);
}

/** Zoomed in, the cells' edges and then their amounts. */
export function paintCells(pen, view, frame) {
  const side = view.xAt(1) - view.xAt(0), { top, bottom, left, right } = view.window;
  if (side < LINES_FROM) return;
  pen.fillStyle = "#00000018";
  for (let row = top; row <= bottom; row++) pen.fillRect(0, Math.round(view.yAt(row)), view.width, 1);
  for (let col = left; col <= right; col++) pen.fillRect(Math.round(view.xAt(col)), 0, 1, view.height);
  if (side < NUMBERS_FROM) return;
  const size = Math.min(14, side / (frame.hours > 1 ? 3.4 : 2.8));
  Object.assign(pen, { font: `${size}px sans-serif`, textAlign: "center", textBaseline: "middle" });
  for (let row = top; row < bottom; row++) {
    const y = view.yAt(row + 0.5);
    for (let col = left; col < right; col++) {
      const shown = frame.classes[row * COLS + col];
      if (shown === UNKNOWN) continue;
      const { tenths, missing } = frame.amount({ row, col });
      pen.fillStyle = DARK_CLASSES.has(shown) ? "#fff" : shown === DRY ? "#777" : "#000";
      pen.fillText(`${missing ? "≥" : ""}${tenths / 10}`, view.xAt(col + 0.5), y, side - 3);
    }
  }
}

/** Basins' edges, and each name that has room: the earlier basins' first. */
export function paintBasins(pen, view, edges, basins) {
  for (const [strokeStyle, lineWidth] of [["#fffd", 4], [DIVIDE, 1.8]]) {
    Object.assign(pen, { strokeStyle, lineWidth }).stroke(edges);
  }
  Object.assign(pen, { font: "bold 13px sans-serif", textAlign: "center", textBaseline: "middle" });
  Object.assign(pen, { strokeStyle: "#fff", fillStyle: DIVIDE, lineWidth: 4 });
  const named = [], xAt = (lng) => view.xAt(colAt(lng)), yAt = (lat) => view.yAt(rowAt(lat));
  for (const { name, label, box: [west, south, east, north] } of basins) {
    const x = xAt(label.lng), y = yAt(label.lat);
    if (x < 0 || x > view.width || y < 0 || y > view.height) continue;
    if (Math.max(xAt(east) - xAt(west), yAt(south) - yAt(north)) < NAMED_FROM) continue;
    const half = pen.measureText(name).width / 2 + 4;
    if (named.some((other) => Math.abs(other.x - x) < other.half + half && Math.abs(other.y - y) < 20)) continue;
    named.push({ x, y, half });
    pen.strokeText(name, x, y);
    pen.fillText(name, x, y);
  }
}

/** A frame around the chosen cell, large enough to find when zoomed out. */
export function paintChosen(pen, view, { row, col }) {
  const width = Math.max(12, view.xAt(col + 1) - view.xAt(col));
  const height = Math.max(12, view.yAt(row + 1) - view.yAt(row));
  const box = [view.xAt(col + 0.5) - width / 2, view.yAt(row + 0.5) - height / 2, width, height];
  for (const [strokeStyle, lineWidth] of [["#fff", 4], ["#000", 2]]) {
    Object.assign(pen, { strokeStyle, lineWidth }).strokeRect(...box);
  }
}
