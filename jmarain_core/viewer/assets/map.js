// The map. Leaflet pans and zooms; one canvas holds the land, the rain, the coasts and the basins.

import { COLS, ROWS, cellAt, centreOf, clamp, colAt, latAt, lngAt, rowAt } from "./grid.js";
import { paintBasins, paintCells, paintChosen, paintRain } from "./paint.js";

const CELL_ZOOM = 12;
// Paths hold 32-bit floats, so the coasts are kept relative to a point near Japan.
const ORIGIN = L.latLng(35, 135);

export class RainMap {
  frame = null;
  chosen = null;
  canvas = document.createElement("canvas");
  #drawing = 0;
  #zooming = false;

  constructor(element, outline, { basins, units_per_degree }, colours) {
    this.colours = colours;
    this.leaflet = L.map(element, {
      minZoom: 3, maxZoom: 13, zoomSnap: 0.25, maxBounds: [[-5, 80], [64, 179]],
      keyboard: false, zoomControl: false, attributionControl: false,
    }).setView(ORIGIN, 5);
    this.credit = L.control.attribution().addTo(this.leaflet);
    L.control.zoom({ position: "bottomright" }).addTo(this.leaflet);
    L.control.scale({ position: "bottomright", imperial: false }).addTo(this.leaflet);
    this.coasts = this.#trace(outline);
    this.basins = basins;
    this.divides = this.#trace({ rings: basins.flatMap(({ rings }) => rings), units_per_degree });
    // An overlay follows Leaflet's zoom animation, and this kind takes any element.
    this.overlay = L.svgOverlay(this.canvas, this.leaflet.getBounds()).addTo(this.leaflet);
    this.leaflet.on({
      zoomanim: () => (this.#zooming = true),
      zoomend: () => (this.#zooming = false),
      "move moveend": () => (this.#drawing ||= requestAnimationFrame(() => this.draw())),
    });
    new ResizeObserver(() => this.leaflet.invalidateSize()).observe(element);
  }

  /** The cells in sight. Off the grid, the nearest one. */
  get window() {
    const bounds = this.leaflet.getBounds();
    const top = clamp(Math.floor(rowAt(bounds.getNorth())), 0, ROWS - 1);
    const left = clamp(Math.floor(colAt(bounds.getWest())), 0, COLS - 1);
    const bottom = clamp(Math.ceil(rowAt(bounds.getSouth())), top + 1, ROWS);
    return { top, bottom, left, right: clamp(Math.ceil(colAt(bounds.getEast())), left + 1, COLS) };
  }

  get centre() {
    return cellAt(this.leaflet.getCenter());
  }

  showBox([west, south, east, north]) {
    this.leaflet.fitBounds([[south, west], [north, east]], { animate: false });
  }

  /** With a margin around them. */
  showBoxes(boxes, maxZoom = CELL_ZOOM) {
    const bounds = L.latLngBounds(boxes.flatMap(([west, south, east, north]) => [[south, west], [north, east]]));
    this.leaflet.fitBounds(bounds.pad(0.2), { animate: false, maxZoom });
  }

  /** Go back to a cell that is out of sight or near an edge, at the same zoom. */
  keepInSight(cell) {
    const place = centreOf(cell);
    if (!this.leaflet.getBounds().pad(-0.2).contains(place)) this.leaflet.panTo(place, { animate: false });
  }

  showCell(cell) {
    const zoom = Math.max(CELL_ZOOM, this.leaflet.getZoom());
    this.leaflet.setView(centreOf(cell), zoom, { animate: false });
  }

  /** By one cell where cells can be told apart, else by a short way. */
  nudge(east, south) {
    const cell = this.centre;
    if (cell && this.leaflet.getZoom() >= CELL_ZOOM - 1) {
      const next = { row: cell.row + south, col: cell.col + east };
      this.leaflet.panTo(centreOf(next), { animate: false });
    } else {
      this.leaflet.panBy([40 * east, 40 * south], { animate: false });
    }
  }

  draw() {
    cancelAnimationFrame(this.#drawing);
    this.#drawing = 0;
    const view = this.#view(), { width, height } = view;
    if (this.#zooming || !width || !height) return;
    const corners = [[0, 0], [width, height]].map((at) => this.leaflet.containerPointToLatLng(at));
    this.overlay.setBounds(L.latLngBounds(corners));
    this.canvas.width = Math.round(width * devicePixelRatio);
    this.canvas.height = Math.round(height * devicePixelRatio);
    const pen = this.canvas.getContext("2d"), coasts = this.#pathIn(view, this.coasts);
    pen.scale(this.canvas.width / width, this.canvas.height / height);
    pen.fillStyle = this.colours.sea;
    pen.fillRect(0, 0, width, height);
    pen.fillStyle = this.colours.land;
    pen.fill(coasts);
    paintRain(pen, view, this.frame?.classes, this.colours);
    // Zoomed out, a thick coast would hide the cells beneath it.
    const lineWidth = clamp((this.leaflet.getZoom() - 1) / 6, 0.5, 1);
    Object.assign(pen, { strokeStyle: this.colours.coast, lineWidth, lineJoin: "round" }).stroke(coasts);
    if (this.frame) paintCells(pen, view, this.frame);
    paintBasins(pen, view, this.#pathIn(view, this.divides), this.basins);
    if (this.chosen) paintChosen(pen, view, this.chosen);
  }

  #view() {
    const map = this.leaflet, size = map.getSize(), corner = map.getPixelBounds().min;
    return {
      width: size.x,
      height: size.y,
      corner,
      window: this.window,
      rowAt: (y) => rowAt(map.unproject([0, corner.y + y]).lat),
      colAt: (x) => colAt(map.unproject([corner.x + x, 0]).lng),
      yAt: (row) => map.project([latAt(row), 0]).y - corner.y,
      xAt: (col) => map.project([0, lngAt(col)]).x - corner.x,
    };
  }

  #pathIn({ corner }, rings) {
    const { x, y } = this.leaflet.project(ORIGIN).subtract(corner);
    const placed = new DOMMatrix().translate(x, y).scale(2 ** this.leaflet.getZoom());
    const sight = this.leaflet.getBounds(), path = new Path2D();
    for (const { ring, bounds } of rings) if (sight.intersects(bounds)) path.addPath(ring, placed);
    return path;
  }

  #trace({ rings, units_per_degree: units }) {
    const origin = this.leaflet.project(ORIGIN, 0);
    return rings.map((moves) => {
      const ring = new Path2D(), bounds = L.latLngBounds([]);
      for (let i = 0, lng = 0, lat = 0; i < moves.length; i += 2) {
        const place = L.latLng((lat += moves[i + 1]) / units, (lng += moves[i]) / units);
        const { x, y } = this.leaflet.project(place, 0).subtract(origin);
        ring.lineTo(x, y);
        bounds.extend(place);
      }
      ring.closePath();
      return { ring, bounds };
    });
  }
}
