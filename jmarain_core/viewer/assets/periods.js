// Which hours each part of the page shows, for the time on the map.

export const CHART_DAYS = [1, 3, 7, 30];

/** JMA's hourly rain, the storms and `jmarain point` all end on the hour, so the page opens there. */
export const latestHour = ({ first, last }) => Math.max(last - (last % 2), first);

export function weekOf(step, store) {
  const first = step - ((step - store.week.start) % store.week.steps);
  return { first: Math.max(first, store.first), last: Math.min(first + store.week.steps - 1, store.last) };
}

/** The shortest chart of at least `days` that holds `hours`. */
export const daysHolding = (hours, days) => CHART_DAYS.find((each) => each >= days && 24 * each >= hours);

/** The hours to chart. They hold the map's whole period, and stay put while it takes small steps. */
export function chartOf({ cell, step, hours, days }, store) {
  const parity = step % 2, length = 48 * days, stride = length / 4;
  const [first, last] = [store.first, store.last].map((end, isLast) =>
    end + ((end - parity) % 2) * (isLast ? -1 : 1));
  const steady = Math.ceil((step + stride / 2) / stride) * stride + parity;
  const wanted = Math.min(steady, step - 2 * hours + length);
  const end = Math.min(Math.max(wanted, first + length - 2), last);
  return { ...cell, step: end, hours: Math.min(length, end - first + 2) / 2 };
}
