// The Campaign tab describes a campaign's terms, and lets its creator pause, resume or close it.

import { call } from '../lib/api.js';
import { dialog } from '../lib/dialog.js';
import { button, card, columns, div, element, faint, problem, report, untrusted } from '../lib/dom.js';
import { live, refreshAll } from '../lib/live.js';
import { moneyText } from '../lib/money.js';
import { viewer } from '../lib/viewer.js';
import { dateTime } from '../lib/time.js';
import { onBoth } from './both.js';

/** @typedef {import('./page.js').Page} Page */

/** @type {(page: Page, isPaused: boolean) => Promise<import('../lib/dom.js').Child[]>} */
const setPaused = async ({ id, terms }, isPaused) => {
  const summary = await call('GET /channel/{id}/summary', { id });
  if (summary.channel.state === 'closed') return [problem('The campaign is closed for good.')];
  return onBoth(terms, isPaused ? 'Paused' : 'Resumed', async (sentry) => {
    /** @type {{channel: import('../../openapi.js').Terms}} */
    const { channel } = await sentry('GET /channel/{id}/status', { id });
    // This sentry drafts the rules for both validators, because an AdEx sentry cannot.
    const change = { targetingRules: channel.targetingRules ?? channel.spec.targetingRules ?? [], paused: isPaused };
    const { targetingRules } = await call('POST /drafts/rules', { body: JSON.stringify(change) });
    const event = { type: 'UPDATE_TARGETING', targetingRules };
    return sentry('POST /channel/{id}/events', { id, body: JSON.stringify({ events: [event] }) });
  });
};

/** Closes the campaign once the viewer confirms, unless the follower rejects the leader's state. @param {Page} page */
async function close({ id, terms, channel }) {
  const { answer, followerAhead } = await call('GET /channel/{id}/standing', { id });
  const compare = 'The command “tollgate channel compare” shows how to mend that first.';
  const rejected =
    'It was not closed. The follower rejects the leader’s state, and a closed campaign cannot be mended.';
  if (answer?.type === 'RejectState') return [problem(`${rejected} ${compare}`)];
  const missed =
    followerAhead !== null &&
    followerAhead !== '0' &&
    problem(
      `The follower has counted ${moneyText(followerAhead, channel)} that the leader has not. Unless the leader catches up first, closing leaves that amount unpaid. ${compare}`,
    );
  const effect = viewer()
    ? 'It pays for no more events, and only what it has spent is billed.'
    : 'It pays for no more events, and what is not spent goes back to you, less the validators’ fees on it.';
  const warning = element('p', {}, `${effect} This cannot be undone.`);
  const choice = await dialog('Close this campaign?', ['Keep it', 'Close it for good'], warning, missed);
  if (choice !== 'Close it for good') return [];
  return onBoth(terms, 'Closed', (sentry) =>
    sentry('POST /channel/{id}/events', { id, body: JSON.stringify({ events: [{ type: 'CLOSE' }] }) }),
  );
}

/** @param {string[]} sentences */
const list = (sentences) => element('ul', {}, ...sentences.map((sentence) => element('li', {}, untrusted(sentence))));

/** @param {string} id */
async function termsCards(id) {
  const { channel, description } = await call('GET /channel/{id}/summary', { id });
  const budget = [`A budget of ${moneyText(channel.deposit ?? '0', channel)}`, `Events stop ${dateTime(channel.ends)}`];
  if (!viewer()) budget.push(`Claims stop ${dateTime(channel.validUntil)}`);
  const asset = !viewer() && faint('In the asset ', element('code', {}, channel.asset));
  const prices = card('Prices', list([...description.prices, ...budget]), asset);
  const targeting = card('Targeting', list([...description.targeting, ...description.limits]));
  return [columns(prices, targeting)];
}

/** Builds the Campaign tab. Only the creator sees its buttons. @param {Page} page */
export function campaignTab(page) {
  const words = live(() => termsCards(page.id));
  const result = element('div', { role: 'status' });
  /** @param {() => Promise<import('../lib/dom.js').Child[]>} change */
  const apply = async (change) => {
    const messages = await change();
    await refreshAll();
    return messages;
  };
  /** @type {(label: string, change: () => Promise<import('../lib/dom.js').Child[]>, style?: string) => HTMLElement} */
  const control = (label, change, style = 'plain') => button(label, () => report(result, () => apply(change)), style);
  // All three buttons are always shown, so that a change which only one validator accepted can be sent again.
  const controls = [
    control('Pause', () => setPaused(page, true)),
    control('Resume', () => setPaused(page, false)),
    control('Close', () => close(page), 'plain bad'),
  ];
  return [page.channel.isCreator && card('Controls', div('row', ...controls), result), words];
}
