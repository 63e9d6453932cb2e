// A subject is whatever figures are shown of: one campaign, or all in which the viewer has a part.

import { call } from '../lib/api.js';
import { div, element, untrusted } from '../lib/dom.js';
import { shortened } from '../lib/format.js';
import { live } from '../lib/live.js';
import { chosenRange, rangeQuery } from '../lib/range.js';
import { current, href } from '../lib/view.js';

/**
 * @import {EarningsRow} from '../../openapi.js'
 * @typedef {'publisher' | 'hostname' | 'country' | 'adUnit' | 'adSlot' | 'channel'} Source
 * @typedef {object} Subject
 * @property {string} [channel] The campaign's id, unless the figures are of all campaigns.
 * @property {import('../lib/money.js').Asset & {asset?: string}} asset
 * @property {boolean} isEarner Whether the viewer earns the amounts, as opposed to spending or overseeing them.
 * @property {number} [created] When the campaign was made.
 * @property {Source[]} sources The figures are broken down by each of these.
 * @property {(source: Source) => Promise<Map<string, string>>} [labels] This gives the names that the sentry lacks.
 */

/** @type {Record<Source, {heading: string, plural: string}>} */
export const SOURCES = {
  publisher: { heading: 'Publisher', plural: 'publishers' },
  hostname: { heading: 'Site', plural: 'sites' },
  country: { heading: 'Country', plural: 'countries' },
  adUnit: { heading: 'Ad', plural: 'ads' },
  adSlot: { heading: 'Slot', plural: 'slots' },
  channel: { heading: 'Campaign', plural: 'campaigns' },
};

/** The figures can be narrowed to one value of each of these sources. @type {Source[]} */
export const NARROWING_SOURCES = ['publisher', 'hostname', 'country'];
const COUNTRY_NAMES = new Intl.DisplayNames('en', { type: 'region' });

/** Returns the sources and values, such as ['country', 'DE'], to which the URL narrows the figures. */
export const narrowing = () =>
  NARROWING_SOURCES.flatMap((source) => {
    const value = current().params.get(source);
    return value === null ? [] : [/** @type {[Source, string]} */ ([source, value])];
  });

/** @type {(subject: Subject, query: Record<string, string>) => Promise<EarningsRow[]>} */
async function ask({ channel }, query) {
  const reply = channel ? call('GET /channel/{id}/earnings', { id: channel, query }) : call('GET /earnings', { query });
  return (await reply).rows;
}

/**
 * Adds the start of its id to each campaign whose title another has too, as its renewal does.
 * @param {EarningsRow[]} rows
 */
function withTitlesApart(rows) {
  const titles = new Map();
  for (const { label } of rows) titles.set(label, (titles.get(label) ?? 0) + 1);
  return rows.map((row) =>
    row.label && titles.get(row.label) > 1 ? { ...row, label: `${row.label} (${row.name.slice(0, 8)})` } : row,
  );
}

/**
 * Loads the rows of the period and the narrowing in the URL. `by` is a source, or a length of time.
 * @type {(subject: Subject, by: Source | 'minute' | 'hour' | 'day', limit?: number) => Promise<EarningsRow[]>}
 */
export async function rowsOf(subject, by, limit) {
  const query = { ...rangeQuery(chosenRange(subject.created)), ...Object.fromEntries(narrowing()), by };
  const rows = await ask(subject, limit ? { ...query, limit: String(limit) } : query);
  if (by === 'minute' || by === 'hour' || by === 'day') return rows;
  if (by === 'channel') return withTitlesApart(rows);
  const labels = rows.length > 0 ? await subject.labels?.(by) : undefined;
  return rows.map((row) => ({ ...row, label: row.label ?? labels?.get(row.name) }));
}

/** Returns what people call a row. @type {(source: Source, row: {name: string, label?: string | null}) => string} */
export function nameOf(source, { name, label }) {
  if (label) return label;
  if (source === 'country' && /^[A-Z]{2}$/.test(name)) return COUNTRY_NAMES.of(name) ?? name;
  return name || '(unknown)';
}

/**
 * Shows what people call a row, with a bare id shortened.
 * @type {(source: Source, row: {name: string, label?: string | null}) => HTMLElement}
 */
export function shownName(source, row) {
  const isId = !row.label && source !== 'hostname' && row.name.length > 40;
  return isId ? shortened(row.name) : untrusted(nameOf(source, row));
}

/** Loads the narrowing, with the name of its publisher. @param {Subject} subject */
export function namedNarrowing(subject) {
  const named = narrowing().map(async ([source, name]) => {
    const rows = source === 'publisher' ? await ask(subject, { by: source, publisher: name }) : [];
    return { source, name, label: rows.at(0)?.label };
  });
  return Promise.all(named);
}

/**
 * Shows the narrowing by these sources, with a link that removes each.
 * @type {(subject: Subject, sources?: Source[]) => HTMLElement | false}
 */
export function narrowingChips(subject, sources = NARROWING_SOURCES) {
  if (!narrowing().some(([source]) => sources.includes(source))) return false;
  const chips = async () => {
    const shown = (await namedNarrowing(subject)).filter(({ source }) => sources.includes(source));
    return shown.map(({ source, ...row }) =>
      element(
        'a',
        { class: 'badge', href: href({ [source]: null }), 'data-key': `chip ${source}` },
        `${SOURCES[source].heading} is `,
        shownName(source, row),
        element('span', { role: 'img', 'aria-label': 'Remove' }, ' ✕'),
      ),
    );
  };
  return live(async () => [div('row', ...(await chips()))], 60_000);
}
