// These functions read and change a filter document that is being edited. They touch only what the form shows.

import { DAY_MS } from '../lib/time.js';

/** @typedef {Record<string, any>} Draft A draft may hold any JSON. */

/** The form shows the daily limits for one address of these event types. Any other entry of `frequency` is hidden. */
export const LIMITED_EVENTS = ['CLICK', 'IMPRESSION'];
const PATTERN_KEYS = ['referrer', 'userAgent'];

/**
 * Sets a key, or removes it if the value is falsy or empty.
 * @type {(object: Draft, key: string, value: any) => void}
 */
export function put(object, key, value) {
  if (!value || (typeof value === 'object' && Object.keys(value).length === 0)) delete object[key];
  else object[key] = value;
}

/** @param {string} event */
const dailyEntry = (event) => ({ event, per: 'ip', timeframe: DAY_MS });

/** @type {(draft: Draft, event: string) => Draft | undefined} */
const shownEntry = (draft, event) =>
  draft.frequency?.find((/** @type {Draft} */ entry) =>
    Object.entries(dailyEntry(event)).every(([key, value]) => entry[key] === value),
  );

/**
 * Returns how many events of a type one address is paid for in a day, or 0 for no limit.
 * @type {(draft: Draft, event: string) => number}
 */
export const dailyLimit = (draft, event) => shownEntry(draft, event)?.count ?? 0;

/** Sets what `dailyLimit` returns. @type {(draft: Draft, event: string, count: number) => void} */
export function setDailyLimit(draft, event, count) {
  const shown = shownEntry(draft, event);
  const others = (draft.frequency ?? []).filter((/** @type {Draft} */ entry) => entry !== shown);
  put(draft, 'frequency', count > 0 ? [...others, { ...dailyEntry(event), ...shown, count }] : others);
}

/** Counts the limits on frequency that the form does not show. @param {Draft} draft */
export const hiddenLimits = (draft) =>
  (draft.frequency?.length ?? 0) - LIMITED_EVENTS.filter((event) => shownEntry(draft, event)).length;

/** @param {Record<string, Draft>} levels */
const plainKeysOf = (levels) =>
  Object.values(levels)
    .flatMap(Object.keys)
    .filter((key) => key !== 'frequency');

/**
 * Returns the name of the level that a draft has, or ''.
 * @type {(draft: Draft, levels: Record<string, Draft>) => string}
 */
export function levelOf(draft, levels) {
  /** @param {Draft} level */
  const matches = (level) =>
    plainKeysOf(levels).every((key) => (draft[key] || null) === (level[key] ?? null)) &&
    LIMITED_EVENTS.every((event) => dailyLimit(draft, event) === dailyLimit(level, event));
  return Object.keys(levels).find((name) => matches(levels[name])) ?? '';
}

/**
 * Gives a draft a level. Only what some level sets is changed.
 * @type {(draft: Draft, levels: Record<string, Draft>, name: string) => void}
 */
export function setLevel(draft, levels, name) {
  for (const key of plainKeysOf(levels)) put(draft, key, levels[name][key]);
  for (const event of LIMITED_EVENTS) setDailyLimit(draft, event, dailyLimit(levels[name], event));
}

/**
 * Returns a list's entries, one for each line of the form. The sentry splits a pasted string of patterns at spaces if
 * it has no line break, so it must be split here too, or a new line would make its old patterns one.
 * @type {(key: string, list: unknown) => string[]}
 */
export function linesOf(key, list) {
  if (typeof list !== 'string') return [list ?? []].flat().map(String);
  const isByWords = PATTERN_KEYS.includes(key) && !/[\r\n]/.test(list);
  return entriesIn(list, isByWords ? /\s+/ : /[\r\n]/);
}

/**
 * Splits a text into entries, and trims each that is not among `earlier`, since a pattern may end in a space.
 * @type {(text: string, separator: RegExp, earlier?: string[]) => string[]}
 */
export const entriesIn = (text, separator, earlier = []) =>
  text
    .split(separator)
    .map((entry) => (earlier.includes(entry) ? entry : entry.trim()))
    .filter(Boolean);
