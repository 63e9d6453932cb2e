// This module lists the campaigns that the viewer oversees.

import { call } from '../lib/api.js';
import { moneyColumn } from '../lib/columns.js';
import { badge, div, element, faint, link, untrusted } from '../lib/dom.js';
import { count, spendBar } from '../lib/format.js';
import { listing } from '../lib/listing.js';
import { live } from '../lib/live.js';
import { date } from '../lib/time.js';
import { viewer } from '../lib/viewer.js';
import { badges, healthOf, labelsOf, originOf, pageOf, stateOf, titleOf } from './state.js';

/**
 * @import {Delivery, Summary} from '../../openapi.js'
 * @import {Column} from '../lib/table.js'
 * @typedef {{channel: Summary, delivery?: Delivery}} Entry
 */

/** The overview has no more campaigns than this. */
export const MAX_LISTED = 1000;

/** Puts the campaigns that a successor renews right after it. The newest come first. @param {Summary[]} channels */
function withRenewalsTogether(channels) {
  const left = new Map(channels.map((channel) => [channel.id, channel]));
  const ordered = [];
  for (const { id } of channels) {
    for (let next = left.get(id); next; next = left.get(next.renews ?? '')) {
      left.delete(next.id);
      ordered.push(next);
    }
  }
  return ordered;
}

/**
 * Loads the viewer's campaigns, each with its delivery if a closed network's market knows that.
 * @returns {Promise<Entry[]>}
 */
export async function loadCampaigns() {
  const hasMarket = Boolean(viewer()?.admin || viewer()?.account);
  const [{ channels }, deliveries] = await Promise.all([
    call('GET /overview', {}),
    hasMarket ? call('GET /market/deliveries', {}) : [],
  ]);
  const byChannel = new Map(deliveries.map((delivery) => [delivery.channel, delivery]));
  return withRenewalsTogether(channels).map((channel) => ({ channel, delivery: byChannel.get(channel.id) }));
}

/** @type {Column<Entry>} */
export const NAME_COLUMN = {
  heading: 'Campaign',
  order: ({ channel }) => channel.title,
  cell: ({ channel }) => {
    const notes = [
      ...(viewer()?.account ? [] : [originOf(channel)]),
      ...(channel.renews ? ['a renewal'] : []),
      ...(channel.renewedBy ? ['renewed'] : []),
    ];
    const title = link(pageOf(channel.id), channel.id, untrusted(titleOf(channel)));
    return element('div', {}, title, div('faint', ...notes.flatMap((note) => [' · ', note]).slice(1)));
  },
};

/** @type {Column<Entry>} */
export const STATE_COLUMN = {
  heading: 'State',
  cell: ({ channel, delivery }) => badges(labelsOf(channel, delivery)),
  order: ({ channel, delivery }) => stateOf(channel, delivery)[0],
};

/** @type {Column<Entry>} */
export const HEALTH_COLUMN = {
  heading: 'Health',
  cell: ({ channel }) => badge(...healthOf(channel)),
  order: ({ channel }) => healthOf(channel)[0],
};

/** @type {Column<Entry>[]} */
const BUDGET_COLUMNS = [
  moneyColumn(
    'Spent',
    ({ channel }) => channel.spent ?? '0',
    ({ channel }) => channel,
  ),
  moneyColumn(
    'Budget',
    ({ channel }) => channel.deposit ?? '0',
    ({ channel }) => channel,
  ),
  {
    heading: 'Used',
    cell: ({ channel }) => spendBar(channel.spent ?? '0', channel.deposit ?? '0'),
    order: ({ channel }) => (BigInt(channel.spent ?? '0') * 1000n) / (BigInt(channel.deposit ?? '0') || 1n),
  },
  { heading: 'Ends', isNumber: true, cell: ({ channel }) => date(channel.ends), order: ({ channel }) => channel.ends },
];

/** Returns all that a campaign can be found by. @param {Entry} entry */
export function wordsOf({ channel, delivery }) {
  const labels = [...labelsOf(channel, delivery), healthOf(channel)].map(([words]) => words);
  return [channel.title, channel.advertiser, channel.id, channel.status, ...labels].join(' ');
}

/**
 * Builds the listing of campaigns. `load` is `loadCampaigns`, shared with whatever else on the page needs it.
 * @type {(load: () => Promise<Entry[]>, whenEmpty: import('../lib/dom.js').Child) => HTMLElement[]}
 */
export function campaignListing(load, whenEmpty) {
  const columns = [NAME_COLUMN, STATE_COLUMN, ...(viewer() ? [] : [HEALTH_COLUMN]), ...BUDGET_COLUMNS];
  const limit = live(async () => {
    const isCut = (await load().catch(() => [])).length >= MAX_LISTED;
    return [
      isCut &&
        faint(
          `Only ${count(MAX_LISTED)} campaigns are listed and searched. Those that are over are left out first, and then the oldest.`,
        ),
    ];
  });
  return [listing({ noun: 'campaigns', columns, load, words: wordsOf, whenEmpty }), limit];
}
