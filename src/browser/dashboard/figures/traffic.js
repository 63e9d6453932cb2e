// This module shows the totals of a period, a chart of one of them, and where the traffic comes from.

import { chart } from '../lib/chart.js';
import { div, element, faint } from '../lib/dom.js';
import { count, hundredthsOfPercent, percent } from '../lib/format.js';
import { live } from '../lib/live.js';
import { amount, money, moneyText, rounded } from '../lib/money.js';
import { chosenRange, rangePicker, steps } from '../lib/range.js';
import { current, href } from '../lib/view.js';
import { conversionCards, fullCard, topCard } from './breakdown.js';
import { exportHeading } from './export.js';
import { narrowing, narrowingChips, rowsOf } from './subject.js';

/**
 * @import {EarningsRow} from '../../openapi.js'
 * @import {Subject} from './subject.js'
 * @typedef {{impressions: bigint, clicks: bigint, earned: bigint}} Sums
 * @typedef {{label: string, of: (sums: Sums) => bigint, tick: (value: bigint) => string,
 *   show: (value: bigint) => string, figure?: (value: bigint) => HTMLElement}} Metric
 */

/** @param {Subject} subject @returns {Record<string, Metric>} */
function metricsOf({ asset, isEarner }) {
  const counts = { tick: count, show: count };
  const amounts = {
    tick: (/** @type {bigint} */ units) => amount(units, asset.decimals),
    show: (/** @type {bigint} */ units) => moneyText(units, asset),
    figure: (/** @type {bigint} */ units) => money(units, asset),
  };
  return {
    impressions: { label: 'Impressions', of: (sums) => sums.impressions, ...counts },
    clicks: { label: 'Clicks', of: (sums) => sums.clicks, ...counts },
    rate: {
      label: 'Click rate',
      of: ({ clicks, impressions }) => impressions && hundredthsOfPercent(clicks, impressions),
      tick: percent,
      show: percent,
    },
    earned: { label: isEarner ? 'Earned' : 'Spend', of: (sums) => sums.earned, ...amounts },
    thousand: {
      label: isEarner ? 'Earned per thousand' : 'Cost per thousand',
      of: ({ earned, impressions }) => impressions && rounded((earned * 1000n) / impressions, asset),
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

/**
 * Gives each row to the last of these times that is not after its own. A row's time is not always one of them, as where
 * the clocks move by half an hour.
 * @type {(times: number[], rows: EarningsRow[]) => EarningsRow[][]}
 */
export function rowsAt(times, rows) {
  /** @type {EarningsRow[][]} */
  const found = times.map(() => []);
  let index = 0;
  for (const row of rows) {
    while (times[index + 1] <= Date.parse(row.name)) index += 1;
    found[index]?.push(row);
  }
  return found;
}

/** @param {Subject} subject */
async function overTime(subject) {
  const range = chosenRange(subject.created);
  const rows = await rowsOf(subject, range.by);
  const metrics = metricsOf(subject);
  const usual = subject.channel ? 'impressions' : 'earned';
  const chosen = Object.keys(metrics).find((name) => name === current().params.get('metric')) ?? usual;
  const figures = Object.entries(metrics).map(([name, { label, of, show, figure = show }]) =>
    element(
      'a',
      { href: href({ metric: name }), 'data-key': `metric ${name}`, 'aria-current': String(name === chosen) },
      element('span', { class: 'faint' }, label),
      element('span', { class: 'figure' }, figure(of(sumOf(rows)))),
    ),
  );

  const metric = metrics[chosen];
  const isCoarse = narrowing().some(([source]) => source !== 'publisher');
  const times = steps(range, isCoarse);
  const points = rowsAt(times, rows).map((own, index) => ({ time: times[index], value: metric.of(sumOf(own)) }));
  return [
    div('figures', ...figures),
    rows.length > 0 && points.length > 0
      ? chart(metric.label, points, range.by, metric)
      : faint('No event was paid in this period.'),
  ];
}

/** Builds the heading of the cards of several campaigns, with the menu of periods. @param {string} title */
export const periodHeading = (title) => div('heading', element('h2', {}, title), rangePicker(chosenRange()));

/** Builds the cards of a subject's traffic. @type {(subject: Subject) => import('../lib/dom.js').Child[]} */
export function trafficCards(subject) {
  const heading = exportHeading(subject, 'Traffic', chosenRange(subject.created).by);
  const totals = element(
    'section',
    { class: 'card' },
    heading,
    live(() => overTime(subject)),
  );
  const listed = subject.sources.find((source) => source === current().params.get('all'));
  if (listed) return [narrowingChips(subject), totals, fullCard(subject, listed)];
  return [
    narrowingChips(subject),
    totals,
    div('columns wide', ...subject.sources.map((source) => topCard(subject, source))),
    subject.channel !== undefined && conversionCards(subject),
  ];
}
