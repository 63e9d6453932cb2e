// This module works out the range of time that a page shows.

import { element } from './dom.js';
import { addDays, DAY_MS, dayOf, HOUR_MS, MINUTE_MS, QUARTER_MS, startOfDay, startOfHour, zone } from './time.js';
import { current, href } from './view.js';

/**
 * @typedef {{name: string, by: 'minute' | 'hour' | 'day', start: number, end: number | null}} Range
 *   A `Range` with no end goes on to the present.
 */

const MAX_DAYS = 3660;

/** @type {(days: number) => (now: number) => number} */
const lastDays = (days) => (now) => startOfDay(addDays(dayOf(now), 1 - days));

/** @type {Record<string, {label: string, by: Range['by'], start: (now: number) => number}>} */
const PERIODS = {
  hour: { label: 'Last hour', by: 'minute', start: (now) => now - (now % MINUTE_MS) - 59 * MINUTE_MS },
  today: { label: 'Today', by: 'hour', start: lastDays(1) },
  day: { label: 'Last 24 hours', by: 'hour', start: (now) => startOfHour(now - 23 * HOUR_MS) },
  week: { label: 'Last 7 days', by: 'day', start: lastDays(7) },
  month: { label: 'Last 30 days', by: 'day', start: lastDays(30) },
  thisMonth: { label: 'This month', by: 'day', start: (now) => startOfDay(`${dayOf(now).slice(0, 8)}01`) },
  year: { label: 'Last 365 days', by: 'day', start: lastDays(365) },
};

/**
 * Returns the range that the URL names. The default is the shortest period that reaches back to `created`, up to 30
 * days.
 * @type {(created?: number) => Range}
 */
export function chosenRange(created = 0) {
  const { params } = current();
  const [first, last] = [params.get('from') ?? '', params.get('to') ?? ''].sort();
  const days = (Date.parse(last) - Date.parse(first)) / DAY_MS;
  if (days <= MAX_DAYS)
    return {
      name: 'dates',
      by: days < 2 ? 'hour' : 'day',
      start: startOfDay(first),
      end: startOfDay(addDays(last, 1)),
    };
  const now = Date.now();
  const usual = ['hour', 'day', 'week'].find((name) => PERIODS[name].start(now) <= created) ?? 'month';
  const name = Object.keys(PERIODS).find((known) => known === params.get('period')) ?? usual;
  return { name, by: PERIODS[name].by, start: PERIODS[name].start(now), end: null };
}

/**
 * Returns the start time of each point of a chart. `isCoarse` turns steps of a minute into steps of 15 minutes, which
 * is how finely the sentry stores sites and countries.
 * @type {(range: Omit<Range, 'name'>, isCoarse: boolean) => number[]}
 */
export function steps({ by, start, end }, isCoarse) {
  const minutesMs = isCoarse ? QUARTER_MS : MINUTE_MS;
  const times = [];
  let time = by === 'minute' ? start - (start % minutesMs) : start;
  while (time < (end ?? Date.now() + 1)) {
    times.push(time);
    time = by === 'day' ? startOfDay(addDays(dayOf(time), 1)) : time + (by === 'hour' ? HOUR_MS : minutesMs);
  }
  return times;
}

/** Returns a range as the query parameters that the sentry expects. @param {Range} range */
export const rangeQuery = ({ start, end }) => ({
  start: String(start),
  timezone: zone(),
  ...(end !== null && { end: String(end) }),
});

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
      value: dayOf(time),
      min: dayOf(Date.now() - (MAX_DAYS - 2) * DAY_MS),
      max: dayOf(Date.now()),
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
