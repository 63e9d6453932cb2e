// This is the first page of an open network. It lists the viewer's campaigns, and its earnings as a publisher.

import { campaignListing, HEALTH_COLUMN, NAME_COLUMN, STATE_COLUMN, wordsOf } from './campaign/list.js';
import { call } from './lib/api.js';
import { countColumn, moneyColumn } from './lib/columns.js';
import { card, div, element, faint, figure, pageHeading } from './lib/dom.js';
import { counted, shortened } from './lib/format.js';
import { listing } from './lib/listing.js';
import { live, shared } from './lib/live.js';
import { money } from './lib/money.js';
import { date } from './lib/time.js';

/** @typedef {import('../openapi.js').Reply<'GET /overview'>['publishing'][number]} Publishing */

const NOTHING_YET =
  'This account has no campaigns and no earnings here yet. In an open network, “tollgate channel new” makes a campaign.';

/** @type {import('./lib/table.js').Column<Publishing>[]} */
const EARNINGS_COLUMNS = [
  NAME_COLUMN,
  STATE_COLUMN,
  HEALTH_COLUMN,
  countColumn('Impressions', ({ earnings }) => earnings.impressions),
  countColumn('Clicks', ({ earnings }) => earnings.clicks),
  moneyColumn(
    'Earned',
    ({ afterFees }) => afterFees,
    ({ channel }) => channel,
  ),
  {
    heading: 'Claim by',
    isNumber: true,
    cell: ({ channel }) => date(channel.validUntil),
    order: ({ channel }) => channel.validUntil,
  },
];

/** Shows a total for each asset, since amounts of different assets cannot be added. @param {Publishing[]} publishing */
function totals(publishing) {
  const assets = new Map(publishing.map(({ channel }) => [channel.asset, channel]));
  const figures = [...assets].map(([address, asset]) => {
    const own = publishing.filter(({ channel }) => channel.asset === address);
    const total = own.reduce((earned, { afterFees }) => earned + BigInt(afterFees), 0n);
    const where = `on ${counted(own.length, 'campaign')}, in `;
    return figure('Earned in all', money(total, asset), where, asset.symbol ?? shortened(address));
  });
  return [
    div('figures', ...figures),
    faint('These amounts are after the validators’ fees. A campaign’s page shows how much both have signed.'),
  ];
}

/** Builds the overview. */
export async function overviewPage() {
  const load = shared(() => call('GET /overview', {}));
  const { uid, admin, channels, publishing } = await load();
  const loadOwn = async () => (await load()).channels.map((channel) => ({ channel }));
  const loadEarnings = async () => (await load()).publishing;
  const earningsCard = () =>
    card(
      'Your earnings',
      live(async () => totals(await loadEarnings())),
      listing({
        noun: 'earnings',
        prefix: channels.length > 0 ? 'earnings.' : '',
        columns: EARNINGS_COLUMNS,
        load: loadEarnings,
        words: wordsOf,
        whenEmpty: 'You have earned nothing yet.',
      }),
    );
  const hasCampaignsCard = channels.length > 0 || publishing.length === 0;
  return [
    element(
      'div',
      {},
      pageHeading('Overview'),
      faint('Signed in as ', element('code', {}, uid), admin && ', an admin'),
    ),
    hasCampaignsCard && card('Campaigns', ...campaignListing(loadOwn, NOTHING_YET)),
    publishing.length > 0 && earningsCard(),
  ];
}
