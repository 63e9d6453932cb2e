// These cards break the figures down by publisher, site, country, ad, slot or campaign.

import { pageOf } from '../campaign/state.js';
import { countColumn, moneyColumn } from '../lib/columns.js';
import { div, element, faint, link } from '../lib/dom.js';
import { count, rate } from '../lib/format.js';
import { listing } from '../lib/listing.js';
import { live, shared } from '../lib/live.js';
import { money, rounded } from '../lib/money.js';
import { table } from '../lib/table.js';
import { href } from '../lib/view.js';
import { exportHeading } from './export.js';
import { nameOf, NARROWING_SOURCES, rowsOf, shownName, SOURCES } from './subject.js';

/**
 * @import {EarningsRow} from '../../openapi.js'
 * @import {Source, Subject} from './subject.js'
 * @typedef {import('../lib/table.js').Column<EarningsRow>} Column
 */

const TOP_ROWS = 6;
const MAX_LISTED = 10_000;
const NOTHING = 'Nothing in this period.';
/** These parameters of the URL belong to the full listing, and go when it is left. */
const NO_LISTING = { all: null, 'all.search': null, 'all.sort': null, 'all.order': null, 'all.page': null };

/**
 * Makes the column of names. A name narrows the figures, or leads to its campaign.
 * @type {(source: Source) => Column}
 */
const nameColumn = (source) => ({
  heading: SOURCES[source].heading,
  order: (row) => nameOf(source, row),
  cell: (row) => {
    const [name, key] = [shownName(source, row), `${source} ${row.name}`];
    if (source === 'channel') return link(pageOf(row.name), key, name);
    return NARROWING_SOURCES.includes(source) ? link(href({ ...NO_LISTING, [source]: row.name }), key, name) : name;
  },
});

/** @type {(subject: Subject) => Column} */
const earnedColumn = ({ isEarner, asset }) =>
  moneyColumn(
    isEarner ? 'Earned' : 'Spend',
    ({ earned }) => earned,
    () => asset,
  );

/** @type {(heading: string, part: 'clicks' | 'conversions', whole: 'impressions' | 'clicks') => Column} */
const rateColumn = (heading, part, whole) => ({
  heading,
  isNumber: true,
  cell: (row) => rate(row[part], row[whole]),
  order: (row) => row[part] / (row[whole] || Infinity),
});

/** @type {(field: 'impressions' | 'clicks' | 'conversions') => Column} */
const eventsColumn = (field) => countColumn(field[0].toUpperCase() + field.slice(1), (row) => row[field]);

/** @type {(source: Source) => HTMLElement} */
function allLink(source) {
  const node = link(href({ all: source }), `all ${source}`, 'All');
  node.setAttribute('aria-label', `All ${SOURCES[source].plural}`);
  return node;
}

/** Builds the card of the few rows that have earned most. @type {(subject: Subject, source: Source) => HTMLElement} */
export function topCard(subject, source) {
  const columns = [nameColumn(source), eventsColumn('impressions'), earnedColumn(subject)];
  const list = live(async () => [table(columns, await rowsOf(subject, source, TOP_ROWS), NOTHING)]);
  const heading = exportHeading(subject, `Top ${SOURCES[source].plural}`, source, allLink(source));
  return element('section', { class: 'card' }, heading, list);
}

/** Builds the card that lists every row. @type {(subject: Subject, source: Source) => HTMLElement} */
export function fullCard(subject, source) {
  const { plural } = SOURCES[source];
  const load = shared(() => rowsOf(subject, source, MAX_LISTED));
  const columns = [
    nameColumn(source),
    eventsColumn('impressions'),
    eventsColumn('clicks'),
    rateColumn('Click rate', 'clicks', 'impressions'),
    eventsColumn('conversions'),
    earnedColumn(subject),
  ];
  const words = (/** @type {EarningsRow} */ row) => `${nameOf(source, row)} ${row.name}`;
  const limit = live(async () => {
    const isCut = (await load().catch(() => [])).length >= MAX_LISTED;
    return [isCut && faint(`Only the first ${count(MAX_LISTED)} are listed. The CSV file has them all.`)];
  });
  return element(
    'section',
    { class: 'card' },
    exportHeading(subject, `All ${plural}`, source, link(href(NO_LISTING), `all ${source}`, 'Back to the top lists')),
    listing({ noun: plural, prefix: 'all.', columns, load, words, whenEmpty: NOTHING }),
    limit,
  );
}

/**
 * Builds a card of those who have sold most.
 * @type {(subject: Subject, source: Source, rows: EarningsRow[]) => HTMLElement}
 */
function conversionCard(subject, source, rows) {
  const { isEarner, asset } = subject;
  /** @type {Column[]} */
  const columns = [
    { ...nameColumn(source), cell: (row) => shownName(source, row) },
    eventsColumn('clicks'),
    eventsColumn('conversions'),
    rateColumn('Rate', 'conversions', 'clicks'),
    {
      heading: isEarner ? 'Earned for each' : 'Cost of each',
      isNumber: true,
      cell: ({ earned, conversions }) =>
        conversions > 0 ? money(rounded(BigInt(earned) / BigInt(conversions), asset), asset) : '–',
    },
  ];
  if (!isEarner)
    columns.push(
      moneyColumn(
        'Worth',
        ({ worth }) => worth ?? '0',
        () => asset,
      ),
    );
  const best = rows.toSorted((left, right) => right.conversions - left.conversions).slice(0, TOP_ROWS);
  const heading = exportHeading(subject, `Conversions by ${SOURCES[source].heading.toLowerCase()}`, source);
  return element('section', { class: 'card' }, heading, table(columns, best, ''));
}

/** Builds a campaign's cards of conversions, which are left out while the period has none. @param {Subject} subject */
export function conversionCards(subject) {
  return live(async () => {
    const ads = await rowsOf(subject, 'adUnit');
    if (!ads.some((row) => row.conversions > 0)) return [];
    const byPublisher = !subject.isEarner && conversionCard(subject, 'publisher', await rowsOf(subject, 'publisher'));
    return [div('stack', byPublisher, conversionCard(subject, 'adUnit', ads))];
  });
}
