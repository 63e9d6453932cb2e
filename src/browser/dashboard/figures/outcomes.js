// The Outcomes tab shows which of a campaign's events were paid, and why the others were not.

import { call } from '../lib/api.js';
import { countColumn } from '../lib/columns.js';
import { element, faint, link } from '../lib/dom.js';
import { counted } from '../lib/format.js';
import { liveCard } from '../lib/live.js';
import { money } from '../lib/money.js';
import { chosenRange, rangeQuery } from '../lib/range.js';
import { table } from '../lib/table.js';
import { href } from '../lib/view.js';
import { isFilterTag, meaning } from './meanings.js';
import { narrowing, narrowingChips, shownName } from './subject.js';

/**
 * @import {Child} from '../lib/dom.js'
 * @import {Column} from '../lib/table.js'
 * @import {Subject} from './subject.js'
 * @typedef {import('../../openapi.js').Reply<'GET /channel/{id}/outcomes'>['outcomes'][number]} OutcomeRow
 * @typedef {{name: Child, rows: OutcomeRow[]}} Line A `Line` of the table of filters adds up some rows.
 */

const PUBLISHERS_SHOWN = 5;
const NOT_BY_PLACE =
  'Refused events are not recorded by site or by country, so this tab has every site and every country.';

/** @type {(subject: Subject, grouping: Record<string, string>) => Promise<import('../../openapi.js').Reply<'GET /channel/{id}/outcomes'>>} */
function report({ channel = '', created }, grouping) {
  const publisher = Object.fromEntries(narrowing().filter(([source]) => source === 'publisher'));
  const query = { ...rangeQuery(chosenRange(created)), ...publisher, ...grouping };
  return call('GET /channel/{id}/outcomes', { id: channel, query });
}

/** @param {Subject} subject */
async function outcomes(subject) {
  const { totals } = await report(subject, { groupBy: 'outcome' });
  const rows = Object.entries(totals).filter(([outcome]) => !isFilterTag(outcome));
  rows.sort((left, right) => right[1] - left[1]);
  /** @type {Column<[string, number]>[]} */
  const columns = [
    { heading: 'Outcome', cell: ([outcome]) => meaning(outcome) },
    countColumn('Events', ([, events]) => events),
  ];
  return [table(columns, rows, 'Nothing was submitted in this period.')];
}

/**
 * Returns the lines of one filter: its total, and then the publishers that sent most.
 * @type {(tag: string, rows: OutcomeRow[]) => Line[]}
 */
function linesOf(tag, rows) {
  /** @type {Line[]} */
  const lines = [{ name: element('strong', {}, meaning(tag)), rows }];
  for (const row of rows.slice(0, PUBLISHERS_SHOWN)) {
    const { publisher, publisherName: label } = row;
    const name = publisher
      ? link(href({ publisher }), `${tag} ${publisher}`, shownName('publisher', { name: publisher, label }))
      : 'No publisher';
    lines.push({ name, rows: [row] });
  }
  const others = rows.slice(PUBLISHERS_SHOWN);
  if (others.length > 0) lines.push({ name: counted(others.length, 'other publisher'), rows: others });
  return lines;
}

/** @param {Subject} subject */
async function caught(subject) {
  const { outcomes, limitReached } = await report(subject, { groupBy: 'publisher', savings: 'true' });
  const tagged = outcomes.filter(({ outcome }) => isFilterTag(outcome)).sort((left, right) => right.count - left.count);
  const tags = [...new Set(tagged.map(({ outcome }) => outcome))];
  const lines = tags.flatMap((tag) =>
    linesOf(
      tag,
      tagged.filter(({ outcome }) => outcome === tag),
    ),
  );
  /** @type {Column<Line>[]} */
  const columns = [
    { heading: 'Filter and publisher', cell: ({ name }) => name },
    countColumn('Events', ({ rows }) => rows.reduce((sum, row) => sum + row.count, 0)),
    {
      heading: 'Paid for them',
      isNumber: true,
      cell: ({ rows }) => {
        const paid = rows.reduce((sum, row) => sum + BigInt(row.wouldSave ?? 0), 0n);
        return paid > 0n ? money(paid, subject.asset) : '–';
      },
    },
  ];
  return [
    table(columns, lines, 'No filter caught anything in this period.'),
    lines.length > 0 &&
      faint('A filter that only observes lets its events be paid. An event may be under several filters.'),
    limitReached && faint('There are too many publishers to count them all here. Choose a shorter period.'),
  ];
}

/** Builds the Outcomes tab. @param {Subject} subject */
export function outcomesTab(subject) {
  return [
    narrowingChips(subject, ['publisher']),
    narrowing().some(([source]) => source !== 'publisher') && faint(NOT_BY_PLACE),
    liveCard(subject.isEarner ? 'What became of your events' : 'Outcomes', () => outcomes(subject)),
    liveCard('What the filters caught', () => caught(subject)),
  ];
}
