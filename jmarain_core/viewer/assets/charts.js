// The chosen cell's hyetograph, and the week's bar of rain, gaps and outages.

import { clockOf, periodText, sinceMidnight } from "./grid.js";
import { mmText } from "./labels.js";
import { say } from "./language.js";

const WIDEST_BAR = 48;

function add(parent, tag, attributes, text = "") {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

/** The least round top for an axis that holds `tenths`, with a round half. */
function axisTop(tenths) {
  const power = 10 ** Math.floor(Math.log10(Math.max(tenths, 10)));
  return power * [1, 2, 3, 4, 6, 8, 10].find((factor) => factor * power >= tenths);
}

/** `values` are the tenths of each hour up to `last`, null where missing. */
export function drawHyetograph(svg, values, last, shown) {
  svg.replaceChildren();
  const left = 32, right = svg.clientWidth - 36, top = 20, bottom = svg.clientHeight - 18;
  const start = last - 2 * values.length, width = Math.min((right - left) / values.length, WIDEST_BAR);
  const origin = (left + right - width * values.length) / 2;
  const x = (step) => origin + (Math.max(step - start, 0) / 2) * width;
  const y = (share) => bottom - share * (bottom - top);
  const column = (kind, from, to) =>
    add(svg, "rect", { class: kind, x: x(from), width: x(to) - x(from), y: top, height: bottom - top });
  const label = (text, at, anchor, kind = "") =>
    add(svg, "text", { x: at[0], y: at[1], "text-anchor": anchor, class: kind }, text);

  const totals = [0];
  for (const tenths of values) totals.push(totals.at(-1) + (tenths ?? 0));
  const barTop = axisTop(Math.max(...values)), totalTop = axisTop(totals.at(-1));

  // Taller than any bar, so that one hour's band is not taken for rain.
  const band = column("shown", shown.step - 2 * shown.hours, shown.step);
  band.setAttribute("y", top - 6);
  band.setAttribute("height", bottom - top + 10);
  for (const share of [0, 0.5, 1]) {
    add(svg, "line", { class: "rule", x1: left, x2: right, y1: y(share), y2: y(share) });
    label((barTop * share) / 10, [left - 4, y(share) + 4], "end");
    label((totalTop * share) / 10, [right + 4, y(share) + 4], "start", "total");
  }
  label("mm/h", [0, 10], "start");
  label("mm", [right + 4, 10], "start", "total");
  const every = [2, 6, 12, 24, 48, 96, 336].find((steps) => (steps / 2) * width >= 48) ?? 336;
  for (let step = start - sinceMidnight(start); step <= last; step += every) {
    if (step < start) continue;
    const text = sinceMidnight(step) ? clockOf(step).slice(11) : clockOf(step).slice(5, 10);
    add(svg, "line", { class: "rule", x1: x(step), x2: x(step), y1: bottom, y2: bottom + 4 });
    label(text, [x(step), bottom + 15], "middle");
  }

  values.forEach((tenths, index) => {
    const from = start + 2 * index, height = bottom - y(tenths / barTop);
    if (tenths === null) column("gap", from, from + 2);
    const thickness = width > 3 ? width - 1 : Math.max(width, 1);
    if (tenths) add(svg, "rect", { class: "bar", x: x(from), width: thickness, y: bottom - height, height });
  });
  // From the first gap on, the total is only a lower bound.
  const points = totals.map((total, index) => `${x(start + 2 * index)},${y(total / totalTop)}`);
  const whole = values.includes(null) ? values.indexOf(null) : values.length;
  add(svg, "polyline", { points: points.slice(0, whole + 1).join(" ") });
  if (values.some((tenths) => tenths !== null)) {
    add(svg, "polyline", { class: "partial", points: points.slice(whole).join(" ") });
  }
  values.forEach((tenths, index) => {
    const step = start + 2 * (index + 1), hour = column("hour", step - 2, step);
    hour.dataset.goTo = step;
    add(hour, "title", {}, `${periodText(step, 1)}: ${tenths === null ? say("No data") : mmText(tenths)}`);
  });
}

/** The steps from `first` to `last`, placed as the slider above them places its thumb. */
export function drawWeek(svg, { first, last }, { absent, down }, peaks) {
  svg.replaceChildren();
  const thumb = 6, foot = 26, width = (svg.clientWidth - thumb) / Math.max(last - first, 1);
  const x = (step) => thumb / 2 + (step - first) * width;
  const mark = (kind, steps, y, height) => {
    for (const step of new Set(steps.filter((each) => each >= first && each <= last))) {
      add(svg, "rect", { class: kind, x: x(step - 0.5), width: width + 1, y, height });
    }
  };
  add(svg, "rect", { class: "track", width: "100%", height: foot });
  mark("gap", absent, 0, foot);
  // Under 10 mm the scale stays put, so that a week of drizzle does not look like a storm.
  const most = Math.max(100, ...peaks.tenths);
  peaks.tenths.forEach((tenths, index) => {
    const height = Math.max((foot * tenths) / most, 1);
    if (tenths) mark("rain", [peaks.first + index], foot - height, height);
  });
  mark("outage", Object.values(down).flat(), foot, 4);
  const every = [2, 6, 12, 24, 48].find((steps) => steps * width >= 60) ?? 48;
  // A week's first step is 00:30, half an hour after its first midnight.
  for (let step = first - 1; step < last; step++) {
    if (sinceMidnight(step) % every || x(step) < -thumb || x(step) > svg.clientWidth - 36) continue;
    const at = Math.max(x(step), 0.5), clock = clockOf(step);
    add(svg, "line", { class: "rule", x1: at, x2: at, y1: foot, y2: foot + 18 });
    add(svg, "text", { x: at + 3, y: foot + 16 }, sinceMidnight(step) ? clock.slice(11) : clock.slice(5, 10));
  }
}
