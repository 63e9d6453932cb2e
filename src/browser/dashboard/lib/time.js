// This module tells dates and times in the page's zone, which is a closed network's own, or else the browser's.

import { viewer } from './viewer.js';

/** @typedef {string} Day A `Day` is a date of the calendar, written as YYYY-MM-DD. */

export const MINUTE_MS = 60_000;
export const HOUR_MS = 3_600_000;
export const DAY_MS = 86_400_000;
/** Every zone's offset from UTC is a multiple of this. */
export const QUARTER_MS = 15 * MINUTE_MS;

const BROWSERS_ZONE = Intl.DateTimeFormat().resolvedOptions().timeZone;
/** @type {Intl.DateTimeFormatOptions} */
const NUMBERS = { year: 'numeric', month: 'numeric', day: 'numeric', hour: 'numeric', minute: 'numeric' };
/** Making a format takes far longer than using one. @type {Map<string, Intl.DateTimeFormat>} */
const formats = new Map();

/** Returns the name of the page's zone. */
export const zone = () => viewer()?.timezone ?? BROWSERS_ZONE;

/** @type {(options: Intl.DateTimeFormatOptions, locale?: string) => Intl.DateTimeFormat} */
function formatWith(options, locale) {
  const key = JSON.stringify([options, locale, zone()]);
  const format = formats.get(key) ?? new Intl.DateTimeFormat(locale, { ...options, timeZone: zone() });
  formats.set(key, format);
  return format;
}

/**
 * Formats a time in the viewer's language.
 * @type {(time: string | number, options: Intl.DateTimeFormatOptions) => string}
 */
export const formatted = (time, options) => formatWith(options).format(new Date(time));

/** Formats a date and a time of day. @param {string | number} time */
export const dateTime = (time) => formatted(time, { dateStyle: 'medium', timeStyle: 'short' });

/** Formats a date. @param {string | number} time */
export const date = (time) => formatted(time, { dateStyle: 'medium' });

/** Returns what the wall clock shows at a time, to the minute, as if that were a time in UTC. @param {number} time */
function wallClock(time) {
  const parts = formatWith({ ...NUMBERS, hourCycle: 'h23' }, 'en-US').formatToParts(time);
  const { year, month, day, hour, minute } = Object.fromEntries(parts.map(({ type, value }) => [type, Number(value)]));
  return Date.UTC(year, month - 1, day, hour, minute);
}

/** Returns the day on which a time falls. @type {(time: number) => Day} */
export const dayOf = (time) => new Date(wallClock(time)).toISOString().slice(0, 10);

/** Counts days on the calendar, where none has 23 or 25 hours. @type {(day: Day, days: number) => Day} */
export const addDays = (day, days) => new Date(Date.parse(day) + days * DAY_MS).toISOString().slice(0, 10);

/**
 * Returns a day's first instant. It is searched for, because a change of the clocks may skip midnight.
 * @param {Day} day
 */
export function startOfDay(day) {
  let [before, within] = [Date.parse(day) - 16 * HOUR_MS, Date.parse(day) + 16 * HOUR_MS];
  while (within - before > QUARTER_MS) {
    const middle = (before + within) / 2;
    if (dayOf(middle) < day) before = middle;
    else within = middle;
  }
  return within;
}

/** Returns the start of the wall clock's hour. @param {number} time */
export const startOfHour = (time) => time - (time % MINUTE_MS) - (wallClock(time) % HOUR_MS);

/** Writes a time in ISO 8601 as the wall clock shows it, such as 2027-03-01T09:00:00+01:00. @param {number} time */
export function localIso(time) {
  const wall = wallClock(time);
  const offset = wall - (time - (time % MINUTE_MS));
  const hoursAndMinutes = new Date(Math.abs(offset)).toISOString().slice(11, 16);
  return `${new Date(wall).toISOString().slice(0, 19)}${offset < 0 ? '-' : '+'}${hoursAndMinutes}`;
}

/** @param {number} time */
const isMidnight = (time) => time === startOfDay(dayOf(time));

/**
 * Puts a statement's period into words. One that ends at midnight is named by its last day.
 * @param {{from?: string | null, until: string}} period
 */
export function periodWords({ from, until }) {
  const end = Date.parse(until);
  const last = isMidnight(end) ? date(end - 1) : dateTime(end);
  if (!from) return `Up to ${isMidnight(end) ? 'the end of ' : ''}${last}`;
  return `${isMidnight(Date.parse(from)) ? date(from) : dateTime(from)} to ${last}`;
}
