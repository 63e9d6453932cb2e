// The overview is the first page. It lists the viewer's channels, and the viewer's earnings as a publisher.

import { call } from './lib/api.js';
import { button, card, div, element, faint, headingName, link, redraw, table, untrusted } from './lib/dom.js';
import { live } from './lib/live.js';
import { advertiserOf, count, money, shortened, spendBar, stateBadge } from './lib/format.js';
import { dateTime } from './lib/time.js';
import { current, href } from './lib/view.js';

/**
 * @typedef {import('../openapi.js').Summary} Summary
 * @typedef {{channel: Summary, earnings?: import('../openapi.js').EarningsRow}} Entry
 * @typedef {{cell: (entry: Entry) => import('./lib/dom.js').Child,
 *   order: (entry: Entry) => string | number | bigint}} Column
 */

const CHANNEL_HEADINGS = ['Channel', 'State', '#Spent', '~#Budget', '~Used', '~#Ends'];
const EARNINGS_HEADINGS = ['Channel', 'State', '~#Impressions', '~#Clicks', '#Earned', '~#Claim by'];
const CLOSED_EARNINGS_HEADINGS = EARNINGS_HEADINGS.slice(0, -1);
const NOTHING_YET =
  'This account has no channels and no earnings here yet. A creator makes one with “tollgate channel new”.';
const NOTHING_IN_NETWORK_YET = 'This account has no campaigns and no earnings here yet.';

/**
 * Scales an amount to 255 decimals, so that assets with different decimals can be sorted together.
 * @type {(units: string, channel: Summary) => bigint}
 */
const scaled = (units, { decimals }) => BigInt(units) * 10n ** BigInt(255 - decimals);

/** @type {(units: (entry: Entry) => string) => Column} */
const amounts = (units) => ({
  cell: (entry) => money(units(entry), entry.channel),
  order: (entry) => scaled(units(entry), entry.channel),
});

/** @type {(field: 'impressions' | 'clicks') => Column} */
const counts = (field) => ({
  cell: ({ earnings }) => count(earnings?.[field] ?? 0),
  order: ({ earnings }) => earnings?.[field] ?? 0,
});

/** @param {Entry} entry */
function name({ channel }) {
  const { id, title } = channel;
  const titleLink = link(`#/channel/${encodeURIComponent(id)}`, id, untrusted(title || 'Untitled channel'));
  return element('div', {}, titleLink, div('faint', advertiserOf(channel), shortened(id)));
}

/** @type {Record<string, Column>} */
const COLUMNS = {
  Channel: { cell: name, order: ({ channel }) => channel.title.toLowerCase() },
  State: { cell: ({ channel }) => stateBadge(channel), order: ({ channel }) => channel.status },
  Spent: amounts(({ channel }) => channel.spent ?? '0'),
  Budget: amounts(({ channel }) => channel.deposit ?? '0'),
  Used: {
    cell: ({ channel }) => spendBar(channel.spent ?? '0', channel.deposit ?? '0'),
    order: ({ channel }) => (BigInt(channel.spent ?? '0') * 1000n) / (BigInt(channel.deposit ?? '0') || 1n),
  },
  Ends: { cell: ({ channel }) => dateTime(channel.ends), order: ({ channel }) => channel.ends },
  Impressions: counts('impressions'),
  Clicks: counts('clicks'),
  Earned: amounts(({ earnings }) => earnings?.earned ?? '0'),
  'Claim by': { cell: ({ channel }) => dateTime(channel.validUntil), order: ({ channel }) => channel.validUntil },
};

/**
 * Builds a table of the entries that match the search in the URL, sorted as the URL says.
 * @type {(headings: string[], entries: Entry[], change: (changes: Record<string, string>) => void) => HTMLElement}
 */
function listing(headings, entries, change) {
  const { params } = current();
  const wanted = (params.get('search') ?? '').trim().toLowerCase();
  const found = entries.filter(({ channel }) =>
    `${channel.title} ${channel.advertiser ?? ''} ${channel.id} ${channel.status}`.toLowerCase().includes(wanted),
  );
  const names = headings.map(headingName);
  const sorted = names.find((known) => known === params.get('sort'));
  const direction = params.get('order') === 'descending' ? 'descending' : 'ascending';
  if (sorted) {
    const { order } = COLUMNS[sorted];
    const sign = direction === 'ascending' ? 1 : -1;
    found.sort((left, right) => sign * (Number(order(left) > order(right)) - Number(order(left) < order(right))));
  }
  const rows = found.map((entry) => names.map((column) => COLUMNS[column].cell(entry)));
  return table(headings, rows, 'Nothing matches.', (column, cell) => {
    const order = column === sorted && direction === 'ascending' ? 'descending' : 'ascending';
    cell.replaceChildren(button(column, () => change({ sort: column, order }), 'sort'));
    if (column === sorted) cell.setAttribute('aria-sort', direction);
  });
}

/** Builds the overview page, with its search field. */
export function overviewPage() {
  /** @type {import('../openapi.js').Reply<'GET /overview'> | undefined} */
  let overview;
  /** @param {Record<string, string | null>} changes */
  const change = (changes) => {
    history.replaceState(null, '', href(changes));
    redraw(region, render());
  };
  const render = () => {
    if (!overview) return [];
    const { uid, name: own, admin, channels, publishing } = overview;
    const entries = channels.map((channel) => ({ channel }));
    const content = div(
      'stack',
      faint('Signed in as ', own ? untrusted(own) : element('code', {}, uid), admin && ', an admin'),
      channels.length + publishing.length === 0 && card('Channels', faint(own ? NOTHING_IN_NETWORK_YET : NOTHING_YET)),
      channels.length > 0 && card('Channels', listing(CHANNEL_HEADINGS, entries, change)),
      publishing.length > 0 &&
        (own
          ? card('Your earnings, after commission', listing(CLOSED_EARNINGS_HEADINGS, publishing, change))
          : card('Your earnings', listing(EARNINGS_HEADINGS, publishing, change))),
    );
    return [content];
  };
  const region = live(async () => {
    overview = await call('GET /overview', {});
    return render();
  });
  const search = element('input', {
    type: 'search',
    placeholder: 'Search by title, id or state',
    'aria-label': 'Search',
    value: current().params.get('search') ?? '',
  });
  search.oninput = () => change({ search: search.value || null });
  return [div('heading', element('h1', { tabindex: '-1' }, 'Overview'), search), region];
}
