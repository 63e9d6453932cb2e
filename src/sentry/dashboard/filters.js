// A channel's filters as a form, or as JSON. The form changes only the keys that are touched.

import { call } from './api.js';
import { button, element, form, redraw, report } from './dom.js';
import { onBoth } from './validators.js';

/** @typedef {Record<string, any>} Filters */

const FLAGS = {
  bots: 'Crawlers and tools',
  uniqueVisitors: 'Visitors who were paid for before',
};

const NAMES = { countries: 'Countries', os: 'Systems', browsers: 'Browsers', languages: 'Languages' };

const LISTS = [
  ['ip', 'black', 'Refuse these addresses and networks'],
  ['ip', 'white', 'But not these'],
  ['referrer', 'black', 'Refuse pages that match these patterns'],
  ['userAgent', 'black', 'Refuse user agents that match these patterns'],
];

/** Sets a key, or removes it if the value says nothing. @type {(object: Filters, key: string, value: any) => void} */
function put(object, key, value) {
  if (!value || (typeof value === 'object' && Object.keys(value).length === 0)) delete object[key];
  else object[key] = value;
}

/** @type {(list: unknown, separator: string) => string} */
const joined = (list, separator) => [list ?? []].flat().join(separator);

/** @type {(text: string, separator: string) => string[]} */
const split = (text, separator) => text.split(separator).map((entry) => entry.trim()).filter(Boolean);

/** @type {(label: string, isOn: boolean, change: (isOn: boolean) => void) => HTMLElement} */
function checkbox(label, isOn, change) {
  const box = element('input', { type: 'checkbox' });
  box.checked = isOn;
  box.onchange = () => change(box.checked);
  return element('label', { class: 'check' }, box, label);
}

/** @type {(label: string, input: HTMLInputElement | HTMLTextAreaElement, text: string, change: (text: string) => void) => HTMLElement} */
function textField(label, input, text, change) {
  input.value = text;
  input.spellcheck = false;
  input.oninput = () => change(input.value);
  return element('label', {}, label, input);
}

/** @type {(legend: string, ...fields: HTMLElement[]) => HTMLElement} */
const group = (legend, ...fields) => element('fieldset', {}, element('legend', {}, legend), element('div', { class: 'fields' }, ...fields));

/** Fields that edit `filters` in place. @param {Filters} filters */
function fieldsOf(filters) {
  const flags = Object.entries(FLAGS).map(([key, label]) => checkbox(label, Boolean(filters[key]), (isOn) => put(filters, key, isOn)));
  const names = Object.entries(NAMES).map(([key, label]) => textField(label, element('input'), joined(filters[key], ', '), (text) => put(filters, key, split(text, ','))));
  const lists = LISTS.map(([key, colour, label]) => {
    const mode = filters[key]?.mode ?? 'black';
    const shown = colour === 'white' && mode !== 'black' ? `The white list, in mode ${mode}` : label;
    return textField(shown, element('textarea', { rows: '2' }), joined(filters[key]?.[colour], '\n'), (text) => {
      const pair = { ...filters[key] };
      put(pair, colour, split(text, '\n'));
      put(filters, key, pair);
    });
  });
  return [
    checkbox('Only observe: pay for everything, and count what would be refused', filters.mode === 'observe', (isOn) => put(filters, 'mode', isOn && 'observe')),
    group('Do not pay for', ...flags),
    group('Pay only for these, with commas between; empty is all', ...names),
    group('Lists, an entry to a line', ...lists),
  ];
}

/** @param {string} text @returns {Filters} */
function parse(text) {
  const value = JSON.parse(text);
  if (value?.constructor !== Object) throw new Error('The filter document must be an object.');
  return value;
}

/** It appears only with the document in force, so that a failed load cannot be saved over that. @param {import('./channel.js').Page} page */
export async function filtersForm({ base, terms }) {
  /** @type {Filters} */
  let filters = await call(`${base}/filters`);
  let isJson = false;
  const text = element('textarea', { rows: '14', spellcheck: 'false' });
  const editor = element('div', { class: 'stack' });
  const mistake = element('div');
  const draw = () => {
    text.value = JSON.stringify(filters, null, 2);
    redraw(editor, isJson ? [element('label', {}, 'The filter document, as JSON', text)] : fieldsOf(filters));
  };
  const toggle = button('Edit as JSON', () => report(mistake, async () => {
    if (isJson) filters = parse(text.value);
    isJson = !isJson;
    toggle.textContent = isJson ? 'Edit as a form' : 'Edit as JSON';
    draw();
    return [];
  }));
  const save = () => {
    const body = isJson ? text.value : JSON.stringify(filters);
    return onBoth(terms, 'Saved', (sentry) => sentry(`${base}/filters`, { method: 'PUT', body }));
  };
  draw();
  return element('section', { class: 'card' }, element('div', { class: 'heading' }, element('h2', {}, 'Filters'), toggle), mistake, form('Save filters', save, editor));
}
