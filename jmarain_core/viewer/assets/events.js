// The catalogue of heavy rain, wettest first. The server sends one page of it at a time.

import { cellAt, clamp, periodText, timeText } from "./grid.js";
import { say } from "./language.js";
import { $, all, write } from "./panels.js";
import { ask, faultText } from "./requests.js";

export class EventList {
  #filter = { window: null, bands: false };
  #page = 0;
  #chosen = null; // its place in the whole list, from 0
  #fault = null;
  #drawn = [];
  #turns = Promise.resolve();

  /** `found` is the first page, or null if the viewer was given no catalogue. */
  constructor(found, visit) {
    Object.assign(this, { found, visit });
    if (!found) return void all("[data-events]").forEach((element) => element.remove());
    $("events").hidden = $("events-open").hidden = false;
    $("events-open").addEventListener("click", () => {
      $("events").hidden = !$("events").hidden;
      $("events-open").ariaExpanded = !$("events").hidden;
    });
    $("event-list").addEventListener("click", ({ target }) => {
      const place = target.closest("button")?.dataset.place;
      if (place) this.#inTurn(() => this.#choose(+place));
    });
    for (const [id, by] of [["events-previous", -1], ["events-next", 1]]) {
      $(id).addEventListener("click", () => this.#inTurn(() => this.#turnTo(clamp(this.#page + by, 0, this.#lastPage))));
    }
  }

  show(state, store) {
    Object.assign(this, { state, store });
    if (this.found) this.#draw();
  }

  narrow(changes) {
    this.#inTurn(() => {
      Object.assign(this.#filter, changes);
      this.#chosen = null;
      return this.#turnTo(0);
    });
  }

  /** Go to the event after or before the last one chosen, or to the first of a page just opened. */
  move(by) {
    this.#inTurn(() => {
      const { count, perPage } = this.found, isHere = Math.floor((this.#chosen ?? -1) / perPage) === this.#page;
      return count && this.#choose(isHere ? clamp(this.#chosen + by, 0, count - 1) : this.#page * perPage);
    });
  }

  get #lastPage() {
    return Math.max(Math.ceil(this.found.count / this.found.perPage) - 1, 0);
  }

  /** Keys may come faster than pages do. */
  #inTurn(work) {
    if (!this.found) return;
    this.#turns = this.#turns.then(work).then(() => null, (error) => error).then((fault) => {
      this.#fault = fault;
      this.#draw();
    });
  }

  async #turnTo(page) {
    const { window, bands } = this.#filter;
    this.found = await (await ask("events", { page, ...window, ...(bands && { bands: 1 }) })).json();
    this.#page = page;
    $("event-list").scrollTop = 0;
  }

  async #choose(place) {
    const { perPage } = this.found, list = $("event-list"), hadFocus = list.contains(document.activeElement);
    if (Math.floor(place / perPage) !== this.#page) await this.#turnTo(Math.floor(place / perPage));
    const event = this.found.events[(this.#chosen = place) % perPage];
    this.visit({ ...event, cell: cellAt(event) });
    const button = list.children[place % perPage].firstElementChild;
    button.scrollIntoView({ block: "nearest" });
    if (hadFocus) button.focus();
  }

  #draw() {
    const { found, state, store } = this, first = this.#page * found.perPage, list = $("event-list");
    const basis = [found, state.language, store.first, store.last];
    if (basis.some((each, index) => each !== this.#drawn[index])) {
      // Rows are reused, so that the one with the keyboard's focus keeps it.
      while (list.children.length > found.events.length) list.lastChild.remove();
      found.events.forEach((event, index) => {
        if (!list.children[index]) list.append($("event-row").content.firstElementChild.cloneNode(true));
        this.#fill(list.children[index].firstElementChild, event, first + index);
      });
      this.#drawn = basis;
    }
    // The list is one stop for Tab, and the arrows move within it.
    const stop = found.events[(this.#chosen ?? -1) - first] ? this.#chosen - first : 0;
    found.events.forEach((event, index) => {
      const button = list.children[index].firstElementChild;
      button.tabIndex = index === stop ? 0 : -1;
      button.ariaCurrent = first + index === this.#chosen && state.step > event.start && state.step <= event.end;
    });
    const counts = { first: first + 1, last: first + found.events.length, count: found.count };
    const counted = found.count ? say("{first:,}–{last:,} of {count:,}", counts) : say("No heavy rain");
    write("event-count", this.#fault ? faultText(this.#fault) : counted);
    $("events-previous").ariaDisabled = this.#page === 0;
    $("events-next").ariaDisabled = this.#page === this.#lastPage;
  }

  #fill(button, event, place) {
    const { step, start, end, lat, lng, bandHours } = event, [rank, time, depth, detail, marks] = button.children;
    const size = { hours: (end - start) / 2, km2: Math.round(event.km2) };
    rank.textContent = place + 1;
    time.textContent = timeText(step);
    depth.textContent = `${event.mm.toFixed(1)} mm`;
    detail.textContent = `${lat.toFixed(2)}°N ${lng.toFixed(2)}°E · ` + say("{hours} h · {km2:,} km²", size);
    const texts = {
      band: bandHours > 0 && say("Meets the rainfall criteria of a 線状降水帯"),
      truncated: event.truncated && say("Truncated: it may be larger or longer"),
      outside: (step < this.store.first || step > this.store.last) && say("Not in this store"),
    };
    marks.replaceChildren(...Object.entries(texts).filter(([, text]) => text).map(([className, textContent]) =>
      Object.assign(document.createElement("i"), { className, textContent })));
    button.title = `${event.id}\n${periodText(end, size.hours)}`;
    button.dataset.place = place;
  }
}
