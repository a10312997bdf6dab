// The chosen cell's wettest storms. The server reads a little of the store at each request.

import { periodText } from "./grid.js";
import { $, say } from "./panels.js";
import { Refusal, address, ask, coalescing } from "./requests.js";

export class StormList {
  #query = null;
  #found = null;
  #error = null;

  /** Follows the page's state. The search for another cell or duration is dropped. */
  show(state, words) {
    Object.assign(this, { state, words });
    const query = state.cell && { ...state.cell, hours: state.storms };
    if (address("storms", query ?? {}) !== address("storms", this.#query ?? {})) {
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
        if (query === this.#query) [this.#found, this.#error] = [null, error];
      }
      this.#draw();
    }
  });

  #draw() {
    const { read = 0, hours = 1, storms = [] } = this.#found ?? {}, list = $("storm-list");
    Object.assign($("storm-progress"), { value: read, max: hours || 1, hidden: !this.#searching });
    $("storms").ariaBusy = this.#searching;
    $("storm-note").classList.toggle("failed", !!this.#error);
    say("storm-note", this.#note());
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
    const { words } = this, { read = 0, hours = 1, missing, storms } = this.#found ?? {};
    if (this.#error) return this.#error instanceof Refusal ? this.#error.message : words.unreachable;
    if (!this.#found || this.#searching) return words.searching(Math.floor((100 * read) / hours));
    if (missing === hours) return words.noData;
    return [missing ? words.unsearched(missing, hours) : words.searched, storms.length ? "" : words.noStorms].join(" ");
  }
}
