// The bar under the slider: when it rained in view that week, and the gaps and outages.

import { drawWeek } from "./charts.js";
import { mmText } from "./labels.js";
import { say } from "./language.js";
import { $, write } from "./panels.js";
import { address, ask, coalescing, edition } from "./requests.js";

export class WeekBar {
  #wanted = null;
  #peaks = null;

  /** The rain follows when it has been read. The map never waits for it. */
  show(week, timeline, window) {
    const query = { step: week.first, ...window }, of = `${edition} ${week.first}`;
    this.#wanted = { week, timeline, query, of, key: of + address("peaks", query) };
    this.#read();
    this.#draw();
  }

  clear() {
    this.#wanted = this.#peaks = null;
    this.#draw();
  }

  #read = coalescing(async () => {
    const wanted = this.#wanted;
    if (!wanted || wanted.key === this.#peaks?.key) return;
    // The map reads the same chunks, and reports whatever is wrong with them.
    const found = await ask("peaks", wanted.query).then((response) => response.json()).catch(() => null);
    this.#peaks = { found, of: wanted.of, key: wanted.key };
    this.#draw();
  });

  #draw() {
    const wanted = this.#wanted, peaks = wanted && this.#peaks?.of === wanted.of && this.#peaks.found;
    const amount = peaks && peaks.tenths.some((tenths) => tenths !== null) && mmText(Math.max(...peaks.tenths));
    $("timeline").ariaBusy = !!wanted && wanted.key !== this.#peaks?.key;
    write("week-note", amount && $("timeline").ariaBusy === "false" ? say("Wettest hour in view this week: {amount}", { amount }) : "");
    if (wanted) drawWeek($("week"), wanted.week, wanted.timeline, peaks || { tenths: [] });
    else $("week").replaceChildren();
  }
}
