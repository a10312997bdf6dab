// Asking the server, without letting questions pile up, and without mixing two states of the store.
// Each answer names its server, and the edition of the store that it came from.

import { language, say } from "./language.js";

const LOOK_EVERY_MS = 2000;

export class Refusal extends Error {}
export class Changed extends Error {}

let server = null, catchUp = () => {};
export let edition = null;
/** Whether what the page holds may no longer be what the server has. */
export let stale = true;

export const address = (name, query = {}) => `api/${name}?${new URLSearchParams(query)}`;

export function faultText(error) {
  if (error instanceof Refusal) return error.message;
  return say("The viewer has stopped. Run jmarain view again, and this page will carry on.");
}

async function fetched(name, query) {
  const response = await fetch(address(name, { ...query, lang: language })).catch((error) => {
    stale = true;
    throw error;
  });
  const answering = response.headers.get("Jmarain-Server");
  if (answering && answering !== (server ??= answering)) {
    // A new server may have other basins, events and scripts too. The address keeps the view.
    location.reload();
    await new Promise(() => {});
  }
  return response;
}

async function accepted(response) {
  if (!response.ok) throw new Refusal(await response.text());
  return response;
}

/** Throws `Changed` in place of an answer from another edition than the page's. */
export async function ask(name, query) {
  const response = await fetched(name, query), from = response.headers.get("Jmarain-Edition");
  if (!from || from === edition) return accepted(response);
  stale = true;
  catchUp();
  throw new Changed();
}

/** What the store holds now. From here on, answers must be of this edition. */
export async function openStore() {
  const response = await accepted(await fetched("store", edition ? { keep: 1 } : {}));
  const store = await response.json();
  [edition, stale] = [response.headers.get("Jmarain-Edition"), false];
  return store;
}

/** Resolves once the page has caught up with any change. */
export async function look() {
  await ask("edition").catch(() => (stale = true));
  if (stale) await catchUp();
}

export const pause = (ms = LOOK_EVERY_MS) => new Promise((done) => setTimeout(done, ms));

/** Calls `onChange` whenever the page has gone stale, even while nobody touches it. */
export async function watch(onChange) {
  catchUp = onChange;
  document.addEventListener("visibilitychange", () => document.hidden || look());
  for (;;) {
    await pause();
    if (!document.hidden) await look();
  }
}

/** Wraps `work` so that calls made while it runs become one more run after it. */
export function coalescing(work) {
  let running = null, again = false;
  async function run() {
    try {
      while (again) {
        again = false;
        await work();
      }
    } finally {
      running = null;
    }
  }
  return () => {
    again = true;
    return (running ??= run());
  };
}

/** Like `ask`, for JSON, but the same question twice running is answered from memory. */
export function remembering(name) {
  let question, answer;
  return async (query) => {
    const asked = edition + address(name, query);
    if (asked !== question) [answer, question] = [await (await ask(name, query)).json(), asked];
    return answer;
  };
}
