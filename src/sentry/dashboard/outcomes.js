// What became of a channel's events.

import { call } from './api.js';
import { card, element, live, table } from './dom.js';
import { count, meaning } from './format.js';
import { chosenRange, rangeQuery } from './range.js';

/** @param {import('./channel.js').Page} page */
export const outcomesCard = ({ base, channel, terms }) => card(channel.spent === null ? 'What became of your events' : 'Outcomes', live(async () => {
  /** @type {{totals: Record<string, number>}} */
  const { totals } = await call(`${base}/outcomes?groupBy=outcome&${rangeQuery(chosenRange(terms.spec.created))}`);
  const rows = Object.entries(totals).sort((left, right) => right[1] - left[1]);
  return [table(['~Outcome', 'Meaning', '#Events'], rows.map(([name, events]) => [element('code', {}, name), meaning(name) || name, count(events)]), 'Nothing was submitted in this period.')];
}));
