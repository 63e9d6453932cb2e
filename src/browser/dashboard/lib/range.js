// This module works out the range of time that a page shows, in the viewer's own time zone.

import { element } from './dom.js';
import { current, href } from './view.js';

/** @typedef {{name: string, by: 'minute' | 'hour' | 'day', start: number, end: number | null}} Range */

const MINUTE_MS = 60_000;
const HOUR_MS = 3_600_000;
const DAY_MS = 86_400_000;
const MAX_DAYS = 3660;

/** @type {Record<string, {label: string, by: Range['by'], backMs: number}>} */
const PERIODS = {
  hour: { label: 'Last hour', by: 'minute', backMs: 59 * MINUTE_MS },
  day: { label: 'Last 24 hours', by: 'hour', backMs: 23 * HOUR_MS },
  week: { label: 'Last 7 days', by: 'day', backMs: 6 * DAY_MS },
  month: { label: 'Last 30 days', by: 'day', backMs: 29 * DAY_MS },
  year: { label: 'Last 365 days', by: 'day', backMs: 364 * DAY_MS },
};

/** @type {(time: number, by: Range['by']) => number} */
function floor(time, by) {
  const date = new Date(time);
  if (by === 'day') return date.setHours(0, 0, 0, 0);
  return time - (time % MINUTE_MS) - (by === 'hour' ? date.getMinutes() * MINUTE_MS : 0);
}

/**
 * Returns the next midnight. Adding 24 hours would miss it on a day when the clocks change.
 * @param {number} midnight
 */
const nextDay = (midnight) => floor(midnight + 1.5 * DAY_MS, 'day');

/** Formats a time as the local date YYYY-MM-DD, which a date input expects. @param {number} time */
export const dateOf = (time) =>
  new Date(time - new Date(time).getTimezoneOffset() * MINUTE_MS).toISOString().slice(0, 10);

/**
 * Returns the range that the URL names. The default is the shortest period that covers the channel's age, up to 30
 * days.
 * @type {(created?: number) => Range}
 */
export function chosenRange(created = 0) {
  const { params } = current();
  const [first, last] = ['from', 'to']
    .map((name) => Date.parse(`${params.get(name)}T00:00`))
    .sort((left, right) => left - right);
  if (last - first <= MAX_DAYS * DAY_MS)
    return { name: 'dates', by: last - first < 2 * DAY_MS ? 'hour' : 'day', start: first, end: nextDay(last) };
  const usual = ['hour', 'day', 'week'].find((name) => Date.now() - created < PERIODS[name].backMs) ?? 'month';
  const name = Object.keys(PERIODS).find((known) => known === params.get('period')) ?? usual;
  const { by, backMs } = PERIODS[name];
  return { name, by, start: floor(Date.now() - backMs, by), end: null };
}

/**
 * Returns the start time of each point of a chart. `isCoarse` turns steps of a minute into steps of 15 minutes, which
 * is how finely the sentry stores sites and countries.
 * @type {(range: Range, isCoarse: boolean) => number[]}
 */
export function steps({ by, start, end }, isCoarse) {
  const minutesMs = isCoarse ? 15 * MINUTE_MS : MINUTE_MS;
  const times = [];
  let time = by === 'minute' ? start - (start % minutesMs) : start;
  while (time < (end ?? Date.now() + 1)) {
    times.push(time);
    time = by === 'day' ? nextDay(time) : time + (by === 'hour' ? HOUR_MS : minutesMs);
  }
  return times;
}

/** Returns a range as the query parameters that the sentry expects. @param {Range} range */
export function rangeQuery({ start, end }) {
  const timezone = Intl.DateTimeFormat().resolvedOptions().timeZone;
  return new URLSearchParams({ start: String(start), timezone, ...(end !== null && { end: String(end) }) });
}

/** Builds the form that chooses a period or two dates, and puts the choice in the URL. @param {Range} range */
export function rangePicker(range) {
  const choices = [...Object.entries(PERIODS).map(([name, { label }]) => [name, label]), ['dates', 'Between dates']];
  const options = choices.map(([value, label]) => element('option', { value }, label));
  const period = element('select', { 'aria-label': 'Period', 'data-key': 'period' }, ...options);
  period.value = range.name;
  /** @type {(label: string, time: number) => HTMLInputElement} */
  const field = (label, time) =>
    element('input', {
      type: 'date',
      required: '',
      'aria-label': label,
      value: dateOf(time),
      min: dateOf(Date.now() - (MAX_DAYS - 2) * DAY_MS),
      max: dateOf(Date.now()),
    });
  const [from, to] = [field('From', range.start), field('To', (range.end ?? Date.now()) - 1)];
  const showDates = () => location.assign(href({ period: null, from: from.value, to: to.value }));
  period.onchange = () =>
    period.value === 'dates' ? showDates() : location.assign(href({ period: period.value, from: null, to: null }));
  const dates =
    range.name === 'dates' ? [from, to, element('button', { class: 'quiet', 'data-key': 'dates' }, 'Show')] : [];
  const picker = element('form', { class: 'row' }, period, ...dates);
  picker.onsubmit = (event) => {
    event.preventDefault();
    showDates();
  };
  return picker;
}
