// These cards show a campaign's conversions, by publisher and by ad.

import { card, div, table, untrusted } from '../lib/dom.js';
import { live } from '../lib/live.js';
import { count, hundredthsOfPercent, shortened } from '../lib/format.js';
import { amount, money, rounded } from '../lib/money.js';

/** @typedef {import('../../openapi.js').EarningsRow} EarningsRow */

const MAX_ROWS = 100;

/**
 * Builds one card. Those who sold most come first.
 * @type {(title: string, heading: string, rows: EarningsRow[], channel: import('../../openapi.js').Summary) => HTMLElement}
 */
function conversionCard(title, heading, rows, channel) {
  const isOwn = channel.spent === null;
  const sorted = rows.toSorted((left, right) => right.conversions - left.conversions).slice(0, MAX_ROWS);
  const cells = sorted.map(({ name, label, clicks, conversions, earned, worth }) => [
    label ? untrusted(label) : shortened(name || '(unknown)'),
    count(clicks),
    count(conversions),
    clicks > 0 ? `${amount(hundredthsOfPercent(BigInt(conversions), BigInt(clicks)), 2)}%` : '–',
    conversions > 0 ? money(rounded(BigInt(earned) / BigInt(conversions)), channel) : '–',
    ...(isOwn ? [] : [money(worth ?? '0', channel)]),
  ]);
  const sums = isOwn ? ['#Earned for each'] : ['#Cost of each', '#Worth'];
  return card(title, table([heading, '~#Clicks', '#Conversions', '~#Rate', ...sums], cells, ''));
}

/**
 * Builds the cards, which are left out while the period has no conversion.
 * @param {import('../campaign/page.js').OwnPage} page
 * @param {(query: Record<string, string>) => Promise<EarningsRow[]>} earnings This function fetches the period's rows.
 */
export function conversionCards({ channel }, earnings) {
  return live(async () => {
    const ads = await earnings({ by: 'adUnit' });
    if (!ads.some((row) => row.conversions > 0)) return [];
    const byAd = conversionCard('Conversions by ad', 'Ad', ads, channel);
    if (channel.spent === null) return [byAd];
    const publishers = await earnings({ by: 'publisher' });
    return [div('stack', conversionCard('Conversions by publisher', 'Publisher', publishers, channel), byAd)];
  });
}
