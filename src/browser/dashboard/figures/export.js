// This module saves figures as CSV. Every row says which period and narrowing it is of.

import { saveCsv } from '../lib/csv.js';
import { div, element } from '../lib/dom.js';
import { decimal } from '../lib/money.js';
import { action } from '../lib/notice.js';
import { chosenRange } from '../lib/range.js';
import { dayOf, localIso } from '../lib/time.js';
import { viewer } from '../lib/viewer.js';
import { namedNarrowing, nameOf, rowsOf, SOURCES } from './subject.js';

/**
 * @import {Subject} from './subject.js'
 * @typedef {Parameters<typeof rowsOf>[1]} Grouping
 */

/**
 * A spreadsheet shows a time as it is written, so it is written as on the screen.
 * @type {(by: Grouping, name: string) => string}
 */
function firstCell(by, name) {
  if (by === 'day') return dayOf(Date.parse(name));
  return by === 'hour' || by === 'minute' ? localIso(Date.parse(name)) : name;
}

/** @type {(subject: Subject, by: Grouping) => Promise<void>} */
async function save(subject, by) {
  const { decimals, symbol, asset } = subject.asset;
  const range = chosenRange(subject.created);
  const end = range.end ?? Date.now();
  const [rows, narrowed] = await Promise.all([rowsOf(subject, by), namedNarrowing(subject)]);
  const narrowedTo = narrowed.map(({ source, ...row }) => `${SOURCES[source].heading} is ${nameOf(source, row)}`);
  const hasNames = viewer() !== null && ['publisher', 'adUnit', 'adSlot', 'channel'].includes(by);
  const header = [by, 'impressions', 'clicks', 'events', 'earned', 'asset', ...(hasNames ? ['name'] : [])];
  header.push('conversions', ...(subject.isEarner ? [] : ['worth']), 'from', 'until', 'narrowedTo');
  const lines = rows.map((row) => [
    firstCell(by, row.name),
    row.impressions,
    row.clicks,
    row.events,
    decimal(row.earned, decimals),
    symbol ?? asset ?? '',
    ...(hasNames ? [row.label ?? ''] : []),
    row.conversions,
    ...(subject.isEarner ? [] : [decimal(row.worth ?? '0', decimals)]),
    localIso(range.start),
    localIso(end),
    narrowedTo.join(', '),
  ]);
  const name = [
    subject.channel?.slice(0, 10) ?? 'all',
    'by',
    by,
    ...narrowed.map(({ source, ...row }) => nameOf(source, row)),
  ];
  saveCsv(name.join('-').replace(/[^\p{L}\p{N}.]+/gu, '-'), [header, ...lines]);
}

/**
 * Builds a card's heading, with a button that saves all of the card's rows.
 * @type {(subject: Subject, title: string, by: Grouping, ...links: HTMLElement[]) => HTMLElement}
 */
export function exportHeading(subject, title, by, ...links) {
  const name = `Export ${title.toLowerCase()} as CSV`;
  const saver = action('CSV', () => save(subject, by).then(() => []), { style: 'quiet', name });
  return div('heading', element('h2', {}, title), div('row', ...links, saver));
}
