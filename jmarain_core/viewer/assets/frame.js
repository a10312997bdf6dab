// One map's cells: their amounts, and the class that colours each.

import { COLS, ROWS, TILE } from "./grid.js";

// Where cells share a pixel the highest class shows, so no storm or hole is drawn as dry.
export const DRY = 0, UNKNOWN = 1, FIRST_RAIN = 2;
const MISSING_HOUR = 1 << 24, TILE_COLS = COLS / TILE, TILE_CELLS = TILE * TILE;

export class Frame {
  /** `buffer` is the server's answer for `window`. `partial` accepts totals with missing hours. */
  constructor(buffer, { step, hours, partial, origin }, window, breaks) {
    Object.assign(this, { step, hours, partial, origin, window });
    const numbers = new Uint32Array(buffer), count = numbers[0];
    this.tiles = new Map();
    for (let i = 0; i < count; i++) {
      const start = 1 + count + i * TILE_CELLS;
      this.tiles.set(numbers[1 + i], numbers.subarray(start, start + TILE_CELLS));
    }
    this.limit = MISSING_HOUR * (partial ? hours : 1);
    this.classes = this.#classify(breaks);
  }

  covers({ top, bottom, left, right }) {
    const mine = this.window;
    return top >= mine.top && bottom <= mine.bottom && left >= mine.left && right <= mine.right;
  }

  /** Tenths of a millimetre and missing hours, or null for a cell that was not fetched. */
  amount({ row, col }) {
    if (!this.covers({ top: row, bottom: row + 1, left: col, right: col + 1 })) return null;
    const tile = this.tiles.get(Math.floor(row / TILE) * TILE_COLS + Math.floor(col / TILE));
    const value = tile ? tile[(row % TILE) * TILE + (col % TILE)] : this.hours * MISSING_HOUR;
    return { tenths: value % MISSING_HOUR, missing: value >>> 24 };
  }

  /** The wettest cell in a window, or null if none has rain. */
  peak({ top, bottom, left, right }) {
    const limit = this.limit;
    let most = 0, cell = null;
    for (const [north, west, values] of this.#placed()) {
      const from = Math.max(left, west), to = Math.min(right, west + TILE);
      for (let row = Math.max(top, north); row < Math.min(bottom, north + TILE); row++) {
        const offset = (row - north) * TILE - west;
        for (let col = from; col < to; col++) {
          const value = values[offset + col], tenths = value & (MISSING_HOUR - 1);
          if (tenths > most && value < limit) [most, cell] = [tenths, { row, col }];
        }
      }
    }
    return cell;
  }

  *#placed() {
    for (const [index, values] of this.tiles) {
      yield [Math.floor(index / TILE_COLS) * TILE, (index % TILE_COLS) * TILE, values];
    }
  }

  #classify(breaks) {
    const heaviest = breaks.at(-1) * 10, limit = this.limit;
    const classOf = new Uint8Array(heaviest + 1).fill(FIRST_RAIN, 1);
    breaks.forEach((mm, index) => classOf.fill(FIRST_RAIN + 1 + index, mm * 10));
    const classes = new Uint8Array(ROWS * COLS).fill(UNKNOWN);
    for (const [north, west, values] of this.#placed()) {
      for (let row = 0, from = 0; row < TILE; row++) {
        for (let to = (north + row) * COLS + west, end = to + TILE; to < end; to++) {
          const value = values[from++];
          if (value < limit) classes[to] = classOf[Math.min(value & (MISSING_HOUR - 1), heaviest)];
        }
      }
    }
    return classes;
  }
}
