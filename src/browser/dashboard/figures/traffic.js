// The Traffic tab shows a channel's totals, a chart of one of them, and where the traffic comes from.

import { call } from '../lib/api.js';
import { chart } from '../lib/chart.js';
import { conversionCards } from './conversions.js';
import { saveCsv } from '../lib/csv.js';
import { button, columns, div, element, faint, link, report, table, untrusted } from '../lib/dom.js';
import { live } from '../lib/live.js';
import { count, hundredthsOfPercent, shortened } from '../lib/format.js';
import { amount, moneyText, rounded } from '../lib/money.js';
import { viewer } from '../lib/viewer.js';
import { chosenRange, rangeQuery, steps } from '../lib/range.js';
import { dayOf } from '../lib/time.js';
import { current, href } from '../lib/view.js';

/**
 * @typedef {import('../../openapi.js').EarningsRow} EarningsRow
 * @typedef {import('../campaign/page.js').OwnPage} Page
 * @typedef {{impressions: bigint, clicks: bigint, earned: bigint}} Sums
 * @typedef {{label: string, of: (sums: Sums) => bigint,
 *   tick: (value: bigint) => string, show: (value: bigint) => string}} Metric
 */

const TOP = 6;
/**
 * The viewer can narrow the tab to one value of each of these sources.
 * @type {Record<string, {title: string, heading: string}>}
 */
const SOURCES = {
  publisher: { title: 'Top publishers', heading: 'Publisher' },
  hostname: { title: 'Top sites', heading: 'Site' },
  country: { title: 'Top countries', heading: 'Country' },
};

/** @param {import('../../openapi.js').Summary} channel @returns {Record<string, Metric>} */
function metricsOf(channel) {
  const isOwn = channel.spent === null;
  const counts = { tick: count, show: count };
  const amounts = {
    tick: (/** @type {bigint} */ units) => amount(units, channel.decimals),
    show: (/** @type {bigint} */ units) => moneyText(units, channel),
  };
  /** @param {bigint} hundredths */
  const percent = (hundredths) => `${amount(hundredths, 2)}%`;
  return {
    impressions: { label: 'Impressions', of: (sums) => sums.impressions, ...counts },
    clicks: { label: 'Clicks', of: (sums) => sums.clicks, ...counts },
    rate: {
      label: 'Click-through rate',
      of: ({ clicks, impressions }) => impressions && hundredthsOfPercent(clicks, impressions),
      tick: percent,
      show: percent,
    },
    earned: { label: isOwn ? 'Earned' : 'Spend', of: (sums) => sums.earned, ...amounts },
    thousand: {
      label: isOwn ? 'Earned per thousand' : 'Cost per thousand',
      of: ({ earned, impressions }) => impressions && rounded((earned * 1000n) / impressions),
      ...amounts,
    },
  };
}

/** @param {EarningsRow[]} rows @returns {Sums} */
function sumOf(rows) {
  /** @param {keyof Sums} field */
  const sum = (field) => rows.reduce((total, row) => total + BigInt(row[field]), 0n);
  return { impressions: sum('impressions'), clicks: sum('clicks'), earned: sum('earned') };
}

/** Returns the pairs of a source and a value, such as ['country', 'DE'], to which the URL narrows the tab. */
const narrowing = () => [...current().params].filter(([source]) => Object.hasOwn(SOURCES, source));

/** @type {(source: string, name: string) => HTMLElement} */
const nameOf = (source, name) => (source === 'publisher' ? shortened(name) : untrusted(name || '(unknown)'));

/** @type {(page: Page, query: Record<string, string>) => Promise<EarningsRow[]>} */
async function earnings({ id, created }, query) {
  const range = rangeQuery(chosenRange(created));
  const all = { ...range, ...Object.fromEntries(narrowing()), ...query };
  return (await call('GET /channel/{id}/earnings', { id, query: all })).rows;
}

/**
 * Builds a card's heading, with a button that saves all of the card's rows as CSV.
 * @type {(page: Page, title: string, by: string) => HTMLElement}
 */
function exportHeading(page, title, by) {
  const { id, decimals, symbol, asset } = page.channel;
  const result = element('div', { role: 'status' });
  const save = button('CSV', () =>
    report(result, async () => {
      const hasNames = by === 'publisher' && viewer();
      const rows = (await earnings(page, { by })).map((row) => [
        by === 'day' ? dayOf(Date.parse(row.name)) : row.name,
        row.impressions,
        row.clicks,
        row.events,
        amount(row.earned, decimals).replaceAll(',', ''),
        symbol ?? asset,
        ...(hasNames ? [row.label ?? ''] : []),
      ]);
      const header = [by, 'impressions', 'clicks', 'events', 'earned', 'asset', ...(hasNames ? ['name'] : [])];
      saveCsv(`${id.slice(0, 10)}-by-${by}`, [header, ...rows]);
      return [];
    }),
  );
  save.setAttribute('aria-label', `Export ${title.toLowerCase()} as CSV`);
  return div('heading', element('h2', {}, title), save, result);
}

/** @param {Page} page */
async function overTime(page) {
  const range = chosenRange(page.created);
  const rows = await earnings(page, { by: range.by });
  const metrics = metricsOf(page.channel);
  const chosen = Object.keys(metrics).find((name) => name === current().params.get('metric')) ?? 'impressions';
  const figures = Object.entries(metrics).map(([name, { label, of, show }]) =>
    element(
      'a',
      { href: href({ metric: name }), 'data-key': `metric ${name}`, 'aria-current': String(name === chosen) },
      element('span', { class: 'faint' }, label),
      element('span', { class: 'figure' }, show(of(sumOf(rows)))),
    ),
  );

  const metric = metrics[chosen];
  const byTime = new Map(rows.map((row) => [Date.parse(row.name), [row]]));
  const isCoarse = narrowing().some(([source]) => source !== 'publisher');
  const times = steps(range, isCoarse);
  const points = times.map((time) => ({ time, value: metric.of(sumOf(byTime.get(time) ?? [])) }));
  return [
    div('figures', ...figures),
    rows.length > 0 && points.length > 0
      ? chart(metric.label, points, range.by, metric)
      : faint('No event was paid in this period.'),
  ];
}

/** @type {(page: Page, source: string) => HTMLElement} */
function topCard(page, source) {
  const { title, heading } = SOURCES[source];
  const list = live(async () => {
    const rows = (await earnings(page, { by: source, limit: String(TOP) })).map((row) => [
      link(
        href({ [source]: row.name }),
        `${source} ${row.name}`,
        row.label ? untrusted(row.label) : nameOf(source, row.name),
      ),
      count(row.events),
      amount(row.earned, page.channel.decimals),
    ]);
    return [table([heading, '#Events', `#${page.channel.symbol ?? 'Earned'}`], rows, 'Nothing in this period.')];
  });
  return element('section', { class: 'card' }, exportHeading(page, title, source), list);
}

/** Builds the Traffic tab. A publisher does not get the list of top publishers. @param {Page} page */
export function trafficTab(page) {
  const chips = narrowing().map(([source, name]) =>
    element(
      'a',
      { class: 'badge', href: href({ [source]: null }) },
      `${SOURCES[source].heading} is `,
      nameOf(source, name),
      element('span', { role: 'img', 'aria-label': 'Remove' }, ' ✕'),
    ),
  );
  const sources = Object.keys(SOURCES).filter((source) => source !== 'publisher' || page.channel.spent !== null);
  const heading = exportHeading(page, 'Traffic', chosenRange(page.created).by);
  const totals = live(() => overTime(page));
  return [
    chips.length > 0 && div('row', ...chips),
    element('section', { class: 'card' }, heading, totals),
    columns(...sources.map((source) => topCard(page, source))),
    conversionCards(page, (query) => earnings(page, query)),
  ];
}
