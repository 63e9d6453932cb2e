// The first page: the viewer's channels, and its earnings as a publisher.

import { call } from './api.js';
import { card, element, faint, foreign, live, table } from './dom.js';
import { amount, count, moment, shortened, spendBar, stateBadge } from './format.js';

/** @param {import('./api.js').Summary} channel */
const link = ({ id, title }) => element('a', { href: `#/channel/${encodeURIComponent(id)}` }, title ? foreign(title) : shortened(id));

/** @param {import('./api.js').Overview} overview */
function render({ uid, admin, channels, publishing }) {
  const managed = channels.map((channel) => [
    link(channel),
    stateBadge(channel.state),
    amount(channel.spent ?? '0', channel.decimals),
    amount(channel.deposit, channel.decimals),
    spendBar(channel.spent ?? '0', channel.deposit),
    moment(channel.validUntil),
  ]);
  const earned = publishing.map(({ channel, earnings }) => [
    link(channel),
    stateBadge(channel.state),
    count(earnings.impressions),
    count(earnings.clicks),
    amount(earnings.earned, channel.decimals),
  ]);
  const nothing = 'This account has no channels and no earnings here yet. A creator registers one with “tollgate channel add”.';
  return [
    faint('Signed in as ', element('code', {}, uid), admin && ', an admin'),
    (managed.length > 0 || earned.length === 0) && card('Channels', table(['Channel', 'State', '#Spent', '#Deposit', 'Used', '#Valid until'], managed, nothing)),
    earned.length > 0 && card('Your earnings', table(['Channel', 'State', '#Impressions', '#Clicks', '#Earned'], earned, ''), faint('Open a channel to see why events were refused.')),
  ];
}

export const overviewPage = () => [element('h1', { tabindex: '-1' }, 'Overview'), live(async () => render(await call('/overview')))];
