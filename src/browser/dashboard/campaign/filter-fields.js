// These fields edit a filter document in place. Each changes only its own key, and only when it is edited.

import { FILTERS } from '../figures/meanings.js';
import { div, element, faint } from '../lib/dom.js';
import { checkField, field, group, menu } from '../lib/fields.js';
import { counted } from '../lib/format.js';
import { MINUTE_MS } from '../lib/time.js';
import { dailyLimit, entriesIn, hiddenLimits, LIMITED_EVENTS, linesOf, put, setDailyLimit } from './filter-draft.js';

/**
 * @import {EarningsRow, Filters} from '../../openapi.js'
 * @import {Draft} from './filter-draft.js'
 */

/** @type {(keyof Filters & keyof FILTERS)[]} */
const FLAGS = [
  'bots',
  'prefetch',
  'automation',
  'tinyAds',
  'noSignals',
  'timeZoneMismatch',
  'frames',
  'inApp',
  'noTouch',
  'noWallet',
  'uniqueVisitors',
];
/** @satisfies {Partial<Record<keyof Filters, string>>} */
const NAMES = { countries: 'Countries', os: 'Systems', browsers: 'Browsers', languages: 'Languages' };
/** @type {[keyof Filters, 'black' | 'white', string][]} */
const LISTS = [
  ['ip', 'black', 'Refuse these addresses, networks and @lists'],
  ['ip', 'white', 'But not these'],
  ['referrer', 'black', 'Refuse pages that match these patterns'],
  ['userAgent', 'black', 'Refuse user agents that match these patterns'],
];
/** These filters can be edited only as JSON. @type {(keyof Filters & keyof FILTERS)[]} */
const NOT_SHOWN = ['engines', 'timeZones', 'schedule', 'urlRules'];

/** @type {(label: string, input: HTMLInputElement | HTMLTextAreaElement, text: string, change: (text: string) => void) => HTMLElement} */
function boundField(label, input, text, change) {
  input.value = text;
  input.spellcheck = false;
  input.oninput = () => change(input.value);
  return field(label, input);
}

/** Builds the fields for the filters that look at a visitor's earlier events. @param {Draft} draft */
function historyFields(draft) {
  const minutes = boundField(
    'Minutes from an impression to its click',
    element('input', { type: 'number', min: '0', step: 'any' }),
    draft.clicksNeedImpression ? String(draft.clicksNeedImpression / MINUTE_MS) : '',
    (text) => put(draft, 'clicksNeedImpression', Math.round(Number(text) * MINUTE_MS)),
  );
  const daily = LIMITED_EVENTS.map((event) =>
    boundField(
      `${event === 'CLICK' ? 'Clicks' : 'Impressions'} a day from one address`,
      element('input', { type: 'number', min: '0' }),
      String(dailyLimit(draft, event) || ''),
      (text) => setDailyLimit(draft, event, Number(text)),
    ),
  );
  return [minutes, ...daily];
}

/** @type {(draft: Draft, key: string, colour: string, label: string, input?: HTMLTextAreaElement) => HTMLElement} */
function listField(draft, key, colour, label, input = element('textarea', { rows: '2' })) {
  const mode = draft[key]?.mode ?? 'black';
  const shown = colour === 'white' && mode !== 'black' ? `The white list, in mode ${mode}` : label;
  const lines = linesOf(key, draft[key]?.[colour]);
  return boundField(shown, input, lines.join('\n'), (text) => {
    const pair = { ...draft[key] };
    put(pair, colour, entriesIn(text, /\n/, lines));
    put(draft, key, pair);
  });
}

/**
 * Builds the list of refused publishers, with a menu that adds one by its name.
 * @type {(draft: Draft, publishers: EarningsRow[]) => HTMLElement[]}
 */
function publisherFields(draft, publishers) {
  const list = element('textarea', { rows: '2' });
  const fields = [listField(draft, 'publishers', 'black', 'Refuse these publishers', list)];
  const named = publishers.filter(({ label }) => label);
  if (named.length === 0) return fields;
  const chooser = menu('', [
    ['', 'Choose a publisher'],
    ...named.map(({ name, label }) => [`${name} # ${label}`, label ?? '']),
  ]);
  const add = element('button', { type: 'button', class: 'quiet' }, 'Add it to the refused');
  add.onclick = () => {
    list.value = [list.value.trim(), chooser.value].filter(Boolean).join('\n');
    list.dispatchEvent(new Event('input', { bubbles: true }));
  };
  const choice = field('Find a publisher by name', chooser);
  choice.append(add);
  return [...fields, choice];
}

/** Names what the document holds and the form does not show. @param {Draft} draft */
function hiddenNote(draft) {
  const hidden = NOT_SHOWN.filter((key) => draft[key]).map((key) => FILTERS[key].toLowerCase());
  if (hiddenLimits(draft) > 0) hidden.push(`${counted(hiddenLimits(draft), 'further limit')} on frequency`);
  const lists = ['publishers', 'referrer', 'userAgent'].filter((key) => draft[key]?.white);
  if (lists.length > 0) hidden.push(counted(lists.length, 'white list'));
  return (
    hidden.length > 0 && faint(`These filters stay as they are, and show under “Edit as JSON”: ${hidden.join('; ')}.`)
  );
}

/**
 * Builds all the fields but that of the level.
 * @type {(draft: Draft, publishers: EarningsRow[]) => import('../lib/dom.js').Child[]}
 */
export function filterFields(draft, publishers) {
  const flags = FLAGS.map((key) => checkField('', FILTERS[key], Boolean(draft[key]), (isOn) => put(draft, key, isOn)));
  const names = Object.entries(NAMES).map(([key, label]) =>
    boundField(label, element('input'), linesOf(key, draft[key]).join(', '), (text) =>
      put(draft, key, entriesIn(text, /,/)),
    ),
  );
  const lists = LISTS.map(([key, colour, label]) => listField(draft, key, colour, label));
  const limits = group('Limits (leave a field empty for no limit)', ...historyFields(draft));
  const observe = 'Only observe: pay for everything, and count what would be refused';
  return [
    checkField('', observe, draft.mode === 'observe', (isOn) => put(draft, 'mode', isOn && 'observe')),
    element(
      'details',
      {},
      element('summary', {}, 'What the level holds, and more'),
      div('stack', group('Do not pay for', ...flags), limits),
    ),
    group('Pay only for these (separate with commas, or leave empty for all)', ...names),
    group('Lists (one entry per line)', ...publisherFields(draft, publishers), ...lists),
    hiddenNote(draft),
  ];
}
