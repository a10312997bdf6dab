// The page's side of jmarain's one catalogue. tools/messages.py finds the templates, so each must
// be written out in double quotes, and never inside another's call.

let languages = { en: {} }, usual = "en";
export let language = "en";

/** `words` is the answer of /api/words. */
export function learn(words) {
  ({ languages, usual } = words);
}

/** The language that the address names, or else the browser's first of ours, or the command's. */
export function languageFor(named) {
  const wishes = [named, ...navigator.languages.map((tag) => tag.split("-")[0])];
  return wishes.find((each) => Object.hasOwn(languages, each)) ?? usual;
}

export function speak(chosen) {
  document.documentElement.lang = language = chosen;
}

function fill(key, english, values) {
  return (languages[language][key] ?? english).replace(/\{(\w+)(:[^{}]*)?\}/g, (_, name, format) =>
    format?.includes(",") ? values[name].toLocaleString("en") : values[name]);
}

export const say = (template, values) => fill(template, template, values);
export const sayAs = (context, template, values) => fill(`${context}\x04${template}`, template, values);
export const sayCount = (one, many, count, values) => fill(one, count === 1 ? one : many, { count, ...values });

/** Sentences in a row. Japanese leaves no space after its own full stop. */
export const joined = (...sentences) => sentences.filter(Boolean).join(" ").replaceAll("。 ", "。");
