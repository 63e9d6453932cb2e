// These functions format counts, rates and ids for display.

import { element } from './dom.js';
import { amount } from './money.js';

/** Formats a count with thousands separators. @param {number | bigint} value */
export const count = (value) => value.toLocaleString('en-US');

/** Shows the two ends of a long id, and the whole id on hover. @param {string} id */
export const shortened = (id) =>
  element('code', { title: id }, id.length > 18 ? `${id.slice(0, 8)}…${id.slice(-6)}` : id);

/** Shows how much of the deposit is spent as a progress bar. @type {(spent: string, deposit: string) => HTMLElement} */
export function spendBar(spent, deposit) {
  const perMille = BigInt(deposit) === 0n ? 1000n : (BigInt(spent) * 1000n) / BigInt(deposit);
  return element('progress', {
    max: '1000',
    value: String(perMille),
    'aria-label': 'Share of the budget that is spent',
  });
}

/** @type {Record<string, string>} */
const OUTCOMES = {
  paid: 'Counted and paid',
  rate_limited: 'The visitor came again too soon',
  filtered: 'Refused by a traffic filter',
  restricted: 'From an unknown country or a local page',
  targeting: 'The campaign’s rules do not want it',
  no_publisher: 'It named no publisher',
  invalid_publisher: 'Its publisher is not an address',
  unknown_publisher: 'It was not for an active publisher of this network',
  foreign_site: 'It came from none of its publisher’s sites',
  held: 'The campaign was held, or awaited approval',
  no_site: 'Also tagged for naming no page, as mail does',
  channel_exhausted: 'The deposit is spent, or the channel is closed',
  channel_expired: 'The channel has expired',
  withdraw_period: 'The campaign has ended',
  no_rule: 'No submission rule allows the sender',
  one_event_only: 'Several events came in one limited request',
  uid_required: 'It needed a token',
  proof_required: 'It came without a proof',
  proof_invalid: 'Its proof was wrong or used',
  pixel_not_allowed: 'It came as a pixel, which the channel does not take',
  invalid_body: 'The request was malformed',
  store_unavailable: 'The sentry could not store it',
};

/** Describes an outcome or a filter's tag in words, or returns '' for an unknown one. @param {string} outcome */
export function meaning(outcome) {
  const [author, filter] = outcome.split(':');
  if (filter) return `Also tagged by the ${author === 'operator' ? 'operator' : 'channel'}’s ${filter} filter`;
  return OUTCOMES[outcome] ?? '';
}

/** Returns a rate, rounded. The whole must not be 0. @type {(part: bigint, whole: bigint) => bigint} */
export const hundredthsOfPercent = (part, whole) => (part * 10_000n + whole / 2n) / whole;

/** Formats hundredths of a percent. @param {bigint} hundredths */
export const percent = (hundredths) => `${amount(hundredths, 2)}%`;

/** Formats one count as a percentage of another. @type {(part: number, whole: number) => string} */
export const rate = (part, whole) => (whole > 0 ? percent(hundredthsOfPercent(BigInt(part), BigInt(whole))) : '–');

/** Writes a count with its noun, such as '2 campaigns'. @type {(number: number, noun: string) => string} */
export const counted = (number, noun) => `${count(number)} ${noun}${number === 1 ? '' : 's'}`;
