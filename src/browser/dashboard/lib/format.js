// These functions format amounts, counts, times and names for display.

import { badge, element, untrusted } from './dom.js';

/**
 * Formats an amount of an asset's smallest units as a decimal number, without rounding.
 * @type {(units: string | bigint, decimals: number) => string}
 */
export function amount(units, decimals) {
  const scale = 10n ** BigInt(decimals);
  const fraction = (BigInt(units) % scale).toString().padStart(decimals, '0').replace(/0+$/, '');
  return (BigInt(units) / scale).toLocaleString('en-US') + (fraction && `.${fraction}`);
}

/**
 * Formats an amount, followed by its asset's symbol if it has one.
 * @type {(units: string | bigint, asset: {decimals: number, symbol: string | null}) => string}
 */
export const money = (units, { decimals, symbol }) => amount(units, decimals) + (symbol ? ` ${symbol}` : '');

/** Rounds a value to four significant digits. @param {bigint} value */
export function rounded(value) {
  const step = 10n ** BigInt(Math.max(0, String(value).length - 4));
  return ((value + step / 2n) / step) * step;
}

/** Formats a count with thousands separators. @param {number | bigint} value */
export const count = (value) => value.toLocaleString('en-US');

/** Shows the two ends of a long id, and the whole id on hover. @param {string} id */
export const shortened = (id) =>
  element('code', { title: id }, id.length > 18 ? `${id.slice(0, 8)}…${id.slice(-6)}` : id);

/** Shows the name of a campaign's advertiser and a separator, if it has one. @param {import('../../openapi.js').Summary} channel */
export const advertiserOf = ({ advertiser }) =>
  Boolean(advertiser) && element('span', {}, untrusted(advertiser ?? ''), ' · ');

/** Shows a campaign's state as a badge. @param {import('../../openapi.js').Summary} channel */
export const stateBadge = ({ status }) => badge(status, status === 'active' ? 'good' : '');

/** Shows how much of the deposit is spent as a progress bar. @type {(spent: string, deposit: string) => HTMLElement} */
export function spendBar(spent, deposit) {
  const perMille = BigInt(deposit) === 0n ? 1000n : (BigInt(spent) * 1000n) / BigInt(deposit);
  return element('progress', {
    max: '1000',
    value: String(perMille),
    'aria-label': 'Share of the deposit that is spent',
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

/** Whether a campaign is a closed network's, which alone names advertisers. @param {{advertiser?: string | null}} channel */
export const isInClosedNetwork = (channel) => channel.advertiser !== undefined;

/** Returns a rate, rounded. The whole must not be 0. @type {(part: bigint, whole: bigint) => bigint} */
export const hundredthsOfPercent = (part, whole) => (part * 10_000n + whole / 2n) / whole;
