// These buttons pause, resume and close a campaign.

import { call } from '../lib/api.js';
import { dialog } from '../lib/dialog.js';
import { buttonLink, element, paragraph, problem, untrusted } from '../lib/dom.js';
import { shortened } from '../lib/format.js';
import { moneyText } from '../lib/money.js';
import { action } from '../lib/notice.js';
import { pageWatch } from '../lib/view.js';
import { viewer } from '../lib/viewer.js';
import { rulesOf } from './agreement.js';
import { onBoth } from './both.js';
import { holdButton } from './hold.js';
import { HOLDS, isOver, stateOf, titleOf } from './state.js';

/**
 * @import {Summary, Terms} from '../../openapi.js'
 * @import {Child} from '../lib/dom.js'
 * @import {Page} from './page.js'
 */

/** @param {string} id */
const summaryOf = async (id) => (await call('GET /channel/{id}/summary', { id })).channel;

/**
 * Changes a campaign's pricing rules on both validators. `change` has the fields of `POST /drafts/rules`.
 * @type {(page: Page, done: string, change: object) => Promise<Child[]>}
 */
export async function changeRules({ id, terms }, done, change) {
  const channel = await summaryOf(id);
  if (isOver(channel))
    throw new Error(`Nothing was changed, since the campaign is over for good (${stateOf(channel)[0]}).`);
  return onBoth(terms, done, async (sentry) => {
    const { channel } = await sentry('GET /channel/{id}/status', { id });
    // This sentry drafts the rules for both validators, because an AdEx sentry cannot.
    const { targetingRules, warnings } = await call('POST /drafts/rules', {
      body: { ...change, targetingRules: rulesOf(channel) },
    });
    await sentry('POST /channel/{id}/events', { id, body: { events: [{ type: 'UPDATE_TARGETING', targetingRules }] } });
    return { warnings };
  });
}

/**
 * Warns that a change does not reach the campaign's renewal, if it has one that may still spend.
 * @type {(channel: Summary) => Promise<Child>}
 */
async function renewalWarning({ renewedBy }) {
  if (!renewedBy) return null;
  const next = await summaryOf(renewedBy);
  if (isOver(next) || next.paused) return renewalWarning(next);
  return problem(
    'Its renewal takes over with a budget of its own once this campaign is over. To stop all spending, pause or close that too.',
  );
}

/** @type {(page: Page, paused: boolean) => Promise<Child[]>} */
async function setPaused(page, paused) {
  const messages = await changeRules(page, `${paused ? 'Paused' : 'Resumed'} “${titleOf(page.channel)}”`, { paused });
  const channel = await summaryOf(page.id);
  if (paused) return [...messages, await renewalWarning(channel)];
  return [...messages, channel.hold ? problem(`It still does not run. ${HOLDS[channel.hold]}`) : null];
}

/** Says what becomes of the money that a campaign has not spent. @type {(channel: Summary, terms: Terms) => string} */
function refundOf(channel, terms) {
  if (viewer()) return 'Only what it has spent is billed.';
  const deposit = BigInt(terms.depositAmount);
  const spent = BigInt(channel.spent ?? '0');
  const unspent = deposit > spent ? deposit - spent : 0n;
  const fees = terms.spec.validators.reduce((sum, { fee }) => sum + BigInt(fee), 0n);
  const refund = (unspent * (deposit - fees)) / deposit;
  const left = `As of now, ${moneyText(unspent, channel)} is not spent`;
  if (refund === unspent) return `${left}, and goes back to its creator.`;
  return `${left}. Of that, ${moneyText(refund, channel)} goes back to its creator, and the validators take the rest as fees.`;
}

/**
 * Warns of what the follower has counted and a close would leave unpaid. It throws if the follower rejects the leader's
 * state.
 * @type {(channel: Summary) => Promise<Child>}
 */
async function booksWarning(channel) {
  const { answer, followerAhead } = await call('GET /channel/{id}/standing', { id: channel.id });
  const compare = 'The command “tollgate channel compare” shows how to mend that first.';
  const rejected =
    'It was not closed. The follower rejects the leader’s state, and a closed campaign cannot be mended.';
  if (answer?.type === 'RejectState') throw new Error(`${rejected} ${compare}`);
  if (followerAhead === null || followerAhead === '0') return null;
  const missed = `The follower has counted ${moneyText(followerAhead, channel)} that the leader has not.`;
  return problem(`${missed} Unless the leader catches up first, closing leaves that amount unpaid. ${compare}`);
}

/** Closes the campaign once the viewer confirms. @param {Page} page */
async function close({ id, terms }) {
  const isStillHere = pageWatch();
  const channel = await summaryOf(id);
  const warnings = [viewer() ? null : await booksWarning(channel), await renewalWarning(channel)];
  // The viewer may have gone to another page while the warnings were loading.
  if (!isStillHere()) return [];
  const choice = await dialog(
    'Close this campaign?',
    ['Keep it', 'Close it for good'],
    paragraph(element('strong', {}, untrusted(titleOf(channel))), ' ', shortened(id)),
    paragraph(`It will pay for no more events. ${refundOf(channel, terms)} This cannot be undone.`),
    ...warnings,
  );
  if (choice !== 'Close it for good') return [];
  const body = { events: [{ type: 'CLOSE' }] };
  return onBoth(terms, `Closed “${titleOf(channel)}”`, (sentry) => sentry('POST /channel/{id}/events', { id, body }));
}

/**
 * Builds the buttons for a campaign in its present state. With two validators, a button stays after it has been
 * pressed, so that a change which only one has taken can be sent again.
 * @type {(page: Page, status: import('./page.js').Status) => Child[]}
 */
export function controls(page, { channel, delivery }) {
  const hasTwo = page.other !== null;
  const pause = action('Pause', () => setPaused(page, true));
  const resume = action('Resume', () => setPaused(page, false));
  // The two share a key when they take turns, so that the focus stays.
  if (!hasTwo) for (const node of [pause, resume]) node.setAttribute('data-key', 'pause');
  const runs = !isOver(channel);
  const isOperators = runs && Boolean(viewer()?.admin);
  return [
    isOperators && Boolean(channel.hold || delivery?.hasWaiting) && buttonLink(`#/review/${page.id}`, 'Review'),
    isOperators && channel.hold !== 'by_operator' && holdButton(channel),
    runs && (hasTwo || !channel.paused) && pause,
    runs && (hasTwo || channel.paused) && resume,
    viewer() !== null && !channel.renewedBy && buttonLink(`#/renew/${page.id}`, 'Renew', 'plain'),
    (runs || (!viewer() && channel.state !== 'expired')) && action('Close', () => close(page), { style: 'plain bad' }),
  ];
}
