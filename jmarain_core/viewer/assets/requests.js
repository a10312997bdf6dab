// Asking the server, without letting questions pile up.

export class Refusal extends Error {}

export const address = (name, query = {}) => `api/${name}?${new URLSearchParams(query)}`;

export async function ask(name, query) {
  const response = await fetch(address(name, query));
  if (!response.ok) throw new Refusal(await response.text());
  return response;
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
    if (address(name, query) !== question) {
      answer = await (await ask(name, query)).json();
      question = address(name, query);
    }
    return answer;
  };
}
