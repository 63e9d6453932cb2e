// The Outcomes tab shows which of a channel's events were paid, and why the others were not.

import { call } from '../lib/api.js';
import { element, faint, table, untrusted } from '../lib/dom.js';
import { liveCard } from '../lib/live.js';
import { count, meaning, shortened } from '../lib/format.js';
import { money } from '../lib/money.js';
import { chosenRange, rangeQuery } from '../lib/range.js';

/** Builds the table that counts events by outcome. @param {import('../campaign/page.js').OwnPage} page */
export const outcomesCard = ({ id, channel, created }) =>
  liveCard(channel.spent === null ? 'What became of your events' : 'Outcomes', async () => {
    const query = { groupBy: 'outcome', ...rangeQuery(chosenRange(created)) };
    const { totals } = await call('GET /channel/{id}/outcomes', { id, query });
    const sorted = Object.entries(totals).sort((left, right) => right[1] - left[1]);
    const rows = sorted.map(([name, events]) => [element('code', {}, name), meaning(name) || name, count(events)]);
    return [table(['~Outcome', 'Meaning', '#Events'], rows, 'Nothing was submitted in this period.')];
  });

const PUBLISHERS_SHOWN = 5;

/** @param {{publisher?: string | null, publisherName?: string | null}} row */
function publisherOf({ publisher, publisherName }) {
  if (publisherName) return untrusted(publisherName);
  return publisher ? shortened(publisher) : 'No publisher';
}

/**
 * Builds the table of what each filter caught, with the publishers that sent most of those events.
 * @param {import('../campaign/page.js').OwnPage} page
 */
export const filteredCard = ({ id, channel, created }) =>
  liveCard('What the filters caught', async () => {
    const query = { groupBy: 'publisher', savings: 'true', ...rangeQuery(chosenRange(created)) };
    const { outcomes } = await call('GET /channel/{id}/outcomes', { id, query });
    const tagged = outcomes
      .filter(({ outcome }) => outcome.includes(':'))
      .sort((left, right) => right.count - left.count);
    /** @type {(rows: typeof outcomes) => import('../lib/dom.js').Child[]} */
    const figures = (rows) => {
      const saving = rows.reduce((sum, row) => sum + BigInt(row.wouldSave ?? 0), 0n);
      return [count(rows.reduce((sum, row) => sum + row.count, 0)), saving > 0n ? money(saving, channel) : '–'];
    };
    const rows = [...new Set(tagged.map(({ outcome }) => outcome))].flatMap((tag) => {
      const own = tagged.filter(({ outcome }) => outcome === tag);
      const name = element('strong', {}, tag.replace('filter:', '').replace('operator:', 'Operator’s '));
      const publishers = own.slice(0, PUBLISHERS_SHOWN).map((row) => [publisherOf(row), ...figures([row])]);
      return [[name, ...figures(own)], ...publishers];
    });
    return [
      table(
        ['Filter and publisher', '#Events', '#Would have saved'],
        rows,
        'No filter caught anything in this period.',
      ),
      rows.length > 0 &&
        faint('A filter that only observes lets its events be paid. An event may be under several filters.'),
    ];
  });
