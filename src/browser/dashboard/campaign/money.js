// This module shows what is earned, signed and claimable, and how well the two validators agree.

import { call } from '../lib/api.js';
import { badge, columns, div, element, faint, table, untrusted } from '../lib/dom.js';
import { live, liveCard } from '../lib/live.js';
import { count, isInClosedNetwork, money, shortened, spendBar } from '../lib/format.js';
import { dateTime } from '../lib/time.js';

/**
 * @typedef {import('./page.js').Page} Page
 * @typedef {import('../../openapi.js').Standing} Standing
 */

const RECENT_HEARTBEAT_MS = 4 * 60_000;

/** @type {(label: string, value: import('../lib/dom.js').Child, note: import('../lib/dom.js').Child) => HTMLElement} */
const figure = (label, value, note) =>
  element(
    'div',
    {},
    element('span', { class: 'faint' }, label),
    element('span', { class: 'figure' }, value),
    element('small', { class: 'faint' }, note),
  );

/** @param {Standing} standing */
function healthBadge({ isHealthy, answer }) {
  if (answer?.type === 'RejectState') return badge('rejected', 'bad');
  if (isHealthy === null) return badge('nothing signed yet', '');
  return isHealthy ? badge('healthy', 'good') : badge('unhealthy', 'bad');
}

/**
 * Says why the follower rejects the leader's state, if it does, and how far each validator is ahead.
 * @param {Standing} standing
 * @param {Page['channel']} channel
 */
function healthNote({ answer, leaderAhead, followerAhead }, channel) {
  const ahead = [
    ['leader', leaderAhead],
    ['follower', followerAhead],
  ].flatMap(([who, amount]) => (amount && amount !== '0' ? [`the ${who} counts ${money(amount, channel)} more`] : []));
  const same = channel.spent === null ? 'they agree on your balance' : 'their books agree';
  const agreement = leaderAhead === null ? '' : ahead.join(', and ') || same;
  if (!answer?.reason) return agreement;
  return element('span', {}, untrusted(answer.reason), agreement && `: ${agreement}`);
}

const HOLDS = {
  awaiting_approval: 'It awaits the operator’s approval.',
  by_operator: 'The operator has stopped it.',
  advertiser_suspended: 'Its advertiser is suspended.',
};

/** Shows a closed network's money, which is paid by statements and never claimed. @param {string} id */
async function closedAmounts(id) {
  const { channel } = await call('GET /channel/{id}/summary', { id });
  const { spent, deposit, hold } = channel;
  if (spent === null || deposit === null) {
    const { rows } = await call('GET /channel/{id}/earnings', { id, query: { by: 'channel' } });
    const earned = money(rows.at(0)?.earned ?? '0', channel);
    return [div('figures', figure('Earned', earned, 'after commission at today’s rate, and before any withholding'))];
  }
  return [
    div('figures', figure('Spent', money(spent, channel), `of ${money(deposit, channel)}`)),
    spendBar(spent, deposit),
    hold && channel.status === 'held' ? faint(`This campaign is held. ${HOLDS[hold]}`) : null,
  ];
}

/** @param {import('./page.js').OwnPage} page */
async function amounts({ id, channel }) {
  const { deposit } = channel;
  if (deposit === null || isInClosedNetwork(channel)) return closedAmounts(id);
  const standing = await call('GET /channel/{id}/standing', { id });
  const { earned, signed, claimable, deadline } = standing;
  const isOwn = channel.spent === null;
  const figures = [
    figure('Earned', money(earned, channel), isOwn ? 'by you, before fees' : `of ${money(deposit, channel)}`),
    figure('Signed', money(signed, channel), 'by both validators'),
    figure('Claimable', money(claimable, channel), `until ${dateTime(deadline)}`),
    figure('Health', healthBadge(standing), healthNote(standing, channel)),
  ];
  return [div('figures', ...figures), !isOwn && spendBar(earned, deposit)];
}

/** Builds the row of amounts that is shown above every tab. @param {import('./page.js').OwnPage} page */
export function moneyStrip(page) {
  const region = live(() => amounts(page));
  return element('section', { class: 'card', 'aria-label': 'Money' }, region);
}

/** @param {Page} page */
async function heartbeats({ id, terms }) {
  const rows = await Promise.all(
    terms.spec.validators.map(async ({ id: from }, index) => {
      const args = { id, from, types: 'Heartbeat', query: { limit: '1' } };
      const { validatorMessages } = await call('GET /channel/{id}/validator-messages/{from}/{types}', args);
      const last = validatorMessages.at(0)?.received;
      const isRecent = last !== undefined && Date.now() - Date.parse(last) < RECENT_HEARTBEAT_MS;
      const who = element('span', {}, index === 0 ? 'Leader ' : 'Follower ', shortened(from));
      return [who, last ? dateTime(last) : 'None yet', badge(isRecent ? 'alive' : 'silent', isRecent ? 'good' : 'bad')];
    }),
  );
  const { head } = await call('GET /channel/{id}/summary', { id });
  return [
    table(['Validator', 'Last heartbeat', 'State'], rows, ''),
    head && faint(`Log head: link ${count(head.seq)}, sealed ${dateTime(head.created)}, hash `, shortened(head.hash)),
  ];
}

/** @param {Page} page */
async function differences({ id, channel }) {
  const standing = await call('GET /channel/{id}/standing', { id });
  if (standing.health === null) return [faint('This sentry does not have both validators’ books yet.')];
  const rows = standing.differences.map(({ earner, leader, follower }) => [
    shortened(earner),
    money(leader, channel),
    money(follower, channel),
  ]);
  return [
    table(['Earner', '#Leader', '#Follower'], rows, 'Their latest books agree.'),
    rows.length > 0 &&
      faint('The leader’s amounts are the ones that are signed. Under traffic, one is always a few seconds ahead.'),
  ];
}

/** Builds the Validators tab, which shows heartbeats and the balances that differ. @param {Page} page */
export function validatorsTab(page) {
  const validators = liveCard('Validators', () => heartbeats(page));
  if (isInClosedNetwork(page.channel)) return [validators];
  const differing = liveCard('Where they differ', () => differences(page));
  return [columns(validators, differing)];
}
