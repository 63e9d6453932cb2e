// This module edits a channel's filters, as a form or as JSON. The form changes only the keys that the viewer edits.

import { call } from '../lib/api.js';
import { button, div, element, form, redraw, report } from '../lib/dom.js';
import { onBoth } from './both.js';

/**
 * @import {Filters} from '../../openapi.js'
 * @typedef {Record<string, any>} Draft A draft is a filter document that is being edited, so it may hold any JSON.
 * @typedef {Partial<Record<keyof Filters, string>>} Labels
 */

/** @satisfies {Labels} */
const FLAGS = {
  bots: 'Crawlers and tools',
  prefetch: 'Pages that were only prefetched',
  automation: 'Browsers that a program drives',
  tinyAds: 'Ads of one pixel',
  noSignals: 'Pages that send no signals',
  timeZoneMismatch: 'A time zone of another country',
  frames: 'Pages in a frame',
  inApp: 'Apps’ web views',
  noTouch: 'Devices with no touch screen',
  noWallet: 'Browsers with no wallet',
  uniqueVisitors: 'Visitors who were paid for before',
};

const LEVEL_NAMES = {
  off: 'Off',
  standard: 'Standard: almost never refuses a person',
  strict: 'Strict: also refuses travellers and VPNs',
};
const MINUTE_MS = 60_000;
/** @satisfies {Labels} */
const NAMES = { countries: 'Countries', os: 'Systems', browsers: 'Browsers', languages: 'Languages' };

/** @type {[keyof Filters, 'black' | 'white', string][]} */
const LISTS = [
  ['ip', 'black', 'Refuse these addresses, networks and @lists'],
  ['ip', 'white', 'But not these'],
  ['publishers', 'black', 'Refuse these publishers'],
  ['referrer', 'black', 'Refuse pages that match these patterns'],
  ['userAgent', 'black', 'Refuse user agents that match these patterns'],
];

/**
 * Sets a key, or removes it if the value is falsy or empty.
 * @type {(object: Draft, key: string, value: any) => void}
 */
function put(object, key, value) {
  if (!value || (typeof value === 'object' && Object.keys(value).length === 0)) delete object[key];
  else object[key] = value;
}

/** @type {(list: unknown, separator: string) => string} */
const joined = (list, separator) => [list ?? []].flat().join(separator);

/** @type {(text: string, separator: string) => string[]} */
const split = (text, separator) =>
  text
    .split(separator)
    .map((entry) => entry.trim())
    .filter(Boolean);

/** @type {(label: string, isOn: boolean, change: (isOn: boolean) => void) => HTMLElement} */
function checkbox(label, isOn, change) {
  const box = element('input', { type: 'checkbox' });
  box.checked = isOn;
  box.onchange = () => change(box.checked);
  return element('label', { class: 'check' }, box, label);
}

/**
 * @type {(label: string, input: HTMLInputElement | HTMLTextAreaElement, text: string,
 *   change: (text: string) => void) => HTMLElement}
 */
function textField(label, input, text, change) {
  input.value = text;
  input.spellcheck = false;
  input.oninput = () => change(input.value);
  return element('label', {}, label, input);
}

/** @type {(legend: string, ...fields: HTMLElement[]) => HTMLElement} */
const group = (legend, ...fields) => element('fieldset', {}, element('legend', {}, legend), div('fields', ...fields));

/**
 * Builds the fields for the filters that look at a visitor's earlier events.
 * @type {(filters: Filters) => HTMLElement[]}
 */
function historyFields(filters) {
  const minutes = filters.clicksNeedImpression ? String(filters.clicksNeedImpression / MINUTE_MS) : '';
  const number = () => element('input', { type: 'number', min: '0', step: 'any' });
  const setPeriod = (/** @type {string} */ text) =>
    put(filters, 'clicksNeedImpression', Math.round(Number(text) * MINUTE_MS));
  const daily = [
    ['CLICK', 'Clicks a day from one address'],
    ['IMPRESSION', 'Impressions a day from one address'],
  ].map(([event, label]) => {
    const entry = { event, per: 'ip', timeframe: 24 * 60 * MINUTE_MS };
    const isThisLimit = (/** @type {Draft} */ other) =>
      Object.entries(entry).every(([key, value]) => other[key] === value);
    return textField(label, number(), String(filters.frequency?.find(isThisLimit)?.count ?? ''), (text) => {
      const others = (filters.frequency ?? []).filter((other) => !isThisLimit(other));
      put(filters, 'frequency', Number(text) > 0 ? [...others, { ...entry, count: Number(text) }] : others);
    });
  });
  return [textField('Minutes from an impression to its click', number(), minutes, setPeriod), ...daily];
}

/**
 * Builds the menu of levels, which are preset groups of filters. Choosing a level changes only the keys that some
 * level sets, so the lists and the countries stay.
 * @type {(filters: Draft, levels: Record<string, Draft>, changed: () => void) => HTMLElement}
 */
function levelField(filters, levels, changed) {
  const keys = Object.values(levels).flatMap(Object.keys);
  const options = Object.entries(LEVEL_NAMES).map(([value, label]) => element('option', { value }, label));
  const custom = element('option', { value: '', disabled: '' }, 'Your own');
  const select = element('select', { 'data-key': 'level' }, ...options, custom);
  const matchesLevel = (/** @type {string} */ name) =>
    keys.every((key) => JSON.stringify(filters[key] || null) === JSON.stringify(levels[name][key] ?? null));
  select.value = Object.keys(levels).find(matchesLevel) ?? '';
  select.onchange = () => {
    for (const key of keys) put(filters, key, structuredClone(levels[select.value][key]));
    changed();
  };
  return element('label', {}, 'Level', select);
}

/** Builds the form's fields, which edit `filters` in place. @param {Draft} filters */
function fieldsOf(filters) {
  const flags = Object.entries(FLAGS).map(([key, label]) =>
    checkbox(label, Boolean(filters[key]), (isOn) => put(filters, key, isOn)),
  );
  const names = Object.entries(NAMES).map(([key, label]) =>
    textField(label, element('input'), joined(filters[key], ', '), (text) => put(filters, key, split(text, ','))),
  );
  const lists = LISTS.map(([key, colour, label]) => {
    const mode = filters[key]?.mode ?? 'black';
    const shown = colour === 'white' && mode !== 'black' ? `The white list, in mode ${mode}` : label;
    return textField(shown, element('textarea', { rows: '2' }), joined(filters[key]?.[colour], '\n'), (text) => {
      const pair = { ...filters[key] };
      put(pair, colour, split(text, '\n'));
      put(filters, key, pair);
    });
  });
  const limits = group('Limits (leave a field empty for no limit)', ...historyFields(filters));
  const more = div('stack', group('Do not pay for', ...flags), limits);
  return [
    checkbox('Only observe: pay for everything, and count what would be refused', filters.mode === 'observe', (isOn) =>
      put(filters, 'mode', isOn && 'observe'),
    ),
    element('details', {}, element('summary', {}, 'What the level holds, and more'), more),
    group('Pay only for these (separate with commas, or leave empty for all)', ...names),
    group('Lists (one entry per line)', ...lists),
  ];
}

/** @param {string} text @returns {Draft} */
function parse(text) {
  const value = JSON.parse(text);
  if (value?.constructor !== Object) throw new Error('The filter document must be an object.');
  return value;
}

/**
 * Builds the filter editor. It throws if the current filters cannot be loaded, so that an empty form is never saved
 * over them.
 * @param {import('./page.js').Page} page
 */
export async function filtersForm({ id, terms }) {
  /** @type {Draft} */
  let filters = await call('GET /channel/{id}/filters', { id });
  const levels = await call('GET /ui/levels.json', {});
  const level = element('div');
  let isJson = false;
  const text = element('textarea', { rows: '14', spellcheck: 'false' });
  const editor = div('stack');
  const mistake = element('div');
  const drawLevel = () => redraw(level, [!isJson && levelField(filters, levels, draw)]);
  editor.onchange = drawLevel;
  const draw = () => {
    text.value = JSON.stringify(filters, null, 2);
    drawLevel();
    const wasOpen = editor.querySelector('details[open]') !== null;
    redraw(editor, isJson ? [element('label', {}, 'The filter document, as JSON', text)] : fieldsOf(filters));
    editor.querySelector('details')?.toggleAttribute('open', wasOpen);
  };
  const toggle = button('Edit as JSON', () =>
    report(mistake, async () => {
      if (isJson) filters = parse(text.value);
      isJson = !isJson;
      toggle.textContent = isJson ? 'Edit as a form' : 'Edit as JSON';
      draw();
      return [];
    }),
  );
  const save = () => {
    const body = isJson ? text.value : JSON.stringify(filters);
    return onBoth(terms, 'Saved', (sentry) => sentry('PUT /channel/{id}/filters', { id, body }));
  };
  draw();
  const heading = div('heading', element('h2', {}, 'Filters'), toggle);
  return element('section', { class: 'card' }, heading, mistake, form('Save filters', save, level, editor));
}
