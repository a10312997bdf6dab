// The chosen cell's wettest storms. The server reads a little of the store at each request.

import { periodText } from "./grid.js";
import { joined, say } from "./language.js";
import { $, write } from "./panels.js";
import { Changed, address, ask, coalescing, faultText } from "./requests.js";

export class StormList {
  #query = null;
  #found = null;
  #error = null;

  /** Follows the page's state. What was found is dropped for another cell or duration, or if not `current`. */
  show(state, current) {
    const query = current && state.cell ? { ...state.cell, hours: state.storms } : null;
    const reworded = this.#error && state.language !== this.state.language;
    this.state = { ...state };
    if (reworded || address("storms", query ?? {}) !== address("storms", this.#query ?? {})) {
      [this.#query, this.#found, this.#error] = [query, null, null];
      this.#search();
    }
    this.#draw();
  }

  get #searching() {
    return !!this.#query && !this.#error && (!this.#found || this.#found.read < this.#found.hours);
  }

  #search = coalescing(async () => {
    while (this.#searching) {
      const query = this.#query;
      try {
        const found = await (await ask("storms", query)).json();
        if (query === this.#query) this.#found = found;
      } catch (error) {
        if (error instanceof Changed) this.#query = this.#found = null; // until the page has caught up
        else if (query === this.#query) [this.#found, this.#error] = [null, error];
      }
      this.#draw();
    }
  });

  #draw() {
    const { read = 0, hours = 1, storms = [] } = this.#found ?? {}, list = $("storm-list");
    Object.assign($("storm-progress"), { value: read, max: hours || 1, hidden: !this.#searching });
    $("storms").ariaBusy = this.#searching;
    $("storm-note").classList.toggle("failed", !!this.#error);
    write("storm-note", this.#note());
    // Rows are reused, so that the one under the pointer or the keyboard's focus stays there.
    while (list.children.length > storms.length) list.lastChild.remove();
    storms.forEach(({ step, tenths }, index) => {
      if (!list.children[index]) list.append($("storm-row").content.firstElementChild.cloneNode(true));
      const button = list.children[index].firstElementChild, [rank, period, depth] = button.children;
      const texts = [`${index + 1}`, periodText(step, this.state.storms).replace(" JST", ""), `${(tenths / 10).toFixed(1)} mm`];
      [rank, period, depth].forEach((part, at) => part.textContent === texts[at] || (part.textContent = texts[at]));
      button.dataset.goTo = step;
      button.style.setProperty("--share", `${(100 * tenths) / storms[0].tenths}%`);
      button.ariaCurrent = step === this.state.step && this.state.hours === this.state.storms;
    });
  }

  #note() {
    const { read = 0, hours = 1, missing, storms } = this.#found ?? {};
    if (!this.#query) return "";
    if (this.#error) return faultText(this.#error);
    if (this.#searching) return say("Searching the whole store: {percent}%", { percent: Math.floor((100 * read) / hours) });
    if (missing === hours) return say("No data");
    const searched = missing
      ? say("This cell lacks {missing:,} of {hours:,} hours. A storm that touches a gap is cut short or not listed.", { missing, hours })
      : say("Of the whole store. Times are JST.");
    return joined(searched, !storms.length && say("Every period is dry or lacks an hour."));
  }
}
