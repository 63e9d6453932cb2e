// The strip above a campaign's tabs shows its money: what is spent or earned, and in an open network what is signed.

import { call } from '../lib/api.js';
import { badge, div, element, faint, figure, labelledCard, sentence, untrusted } from '../lib/dom.js';
import { spendBar } from '../lib/format.js';
import { live } from '../lib/live.js';
import { money, moneyText } from '../lib/money.js';
import { dateTime, dayOf, startOfDay } from '../lib/time.js';
import { viewer } from '../lib/viewer.js';
import { healthOf, HOLDS, isOver } from './state.js';

/**
 * @import {Standing, Summary} from '../../openapi.js'
 * @import {Status} from './page.js'
 */

/**
 * Says why the follower rejects the leader's state, if it does, and how far each validator is ahead.
 * @type {(standing: Standing, channel: Summary) => import('../lib/dom.js').Child}
 */
function healthNote({ answer, leaderAhead, followerAhead }, channel) {
  const ahead = [
    ['leader', leaderAhead],
    ['follower', followerAhead],
  ].flatMap(([who, amount]) =>
    amount && amount !== '0' ? [`the ${who} counts ${moneyText(amount, channel)} more`] : [],
  );
  const same = channel.spent === null ? 'their last books agree on your balance' : 'their last books agree';
  const agreement = leaderAhead === null ? '' : ahead.join(', and ') || same;
  if (!answer?.reason) return agreement;
  return element('span', {}, untrusted(answer.reason), agreement && `: ${agreement}`);
}

/**
 * Loads what a campaign has paid since a time, or for a publisher its own part of that.
 * @type {(channel: Summary, start: number) => Promise<string>}
 */
async function earnedSince({ id }, start) {
  const { rows } = await call('GET /channel/{id}/earnings', { id, query: { by: 'channel', start: String(start) } });
  return rows.at(0)?.earned ?? '0';
}

/** Shows what a closed network's publisher has earned on the campaign. @param {Summary} channel */
async function earnings(channel) {
  const earned = money(await earnedSince(channel, 0), channel);
  return [div('figures', figure('Earned', earned, 'after commission, and before any withholding'))];
}

/** Says why a campaign is not running or is falling behind, or returns ''. @param {Status} status */
function explanation({ channel: { status, hold, starts }, delivery }) {
  if (status === 'held' && hold) return HOLDS[hold];
  if (status === 'waiting' && starts) return `It starts ${dateTime(starts)}.`;
  if (status !== 'active' || !delivery) return '';
  const resting = delivery.state === 'capped' ? 'It rests until midnight. ' : '';
  return resting + (delivery.why ? sentence(delivery.why) : '');
}

/** Shows a closed network's spend, which is paid by statements and never claimed. @param {Status} status */
async function spend({ channel, delivery }) {
  const [spent, deposit] = [channel.spent ?? '0', channel.deposit ?? '0'];
  const left = BigInt(deposit) - BigInt(spent);
  const figures = [
    figure('Spent', money(spent, channel), 'of ', money(deposit, channel)),
    figure(isOver(channel) ? 'Not spent' : 'Left', money(left > 0n ? left : 0n, channel)),
    !isOver(channel) &&
      figure('Spent today', money(await earnedSince(channel, startOfDay(dayOf(Date.now()))), channel)),
  ];
  const why = explanation({ channel, delivery });
  return [div('figures', ...figures), spendBar(spent, deposit), why !== '' && faint(why)];
}

/** Shows an open network's money, with what both validators have signed. @param {Summary} channel */
async function signedMoney(channel) {
  const standing = await call('GET /channel/{id}/standing', { id: channel.id });
  const { earned, signed, claimable, deadline } = standing;
  const [isOwn, deposit] = [channel.spent === null, channel.deposit ?? '0'];
  const figures = [
    isOwn
      ? figure('Earned', money(earned, channel), 'by you, before fees')
      : figure('Spent', money(earned, channel), 'of ', money(deposit, channel)),
    figure('Signed', money(signed, channel), 'by both validators'),
    figure('Claimable', money(claimable, channel), `${isOwn ? '' : 'by its earners, '}until ${dateTime(deadline)}`),
    figure('Health', badge(...healthOf(channel)), healthNote(standing, channel)),
  ];
  return [div('figures', ...figures), !isOwn && spendBar(earned, deposit)];
}

/** Builds the strip. @param {() => Promise<Status>} loadStatus */
export function moneyStrip(loadStatus) {
  const region = live(async () => {
    const status = await loadStatus();
    if (!viewer()) return signedMoney(status.channel);
    return status.channel.spent === null ? earnings(status.channel) : spend(status);
  });
  return labelledCard('Money', region);
}
