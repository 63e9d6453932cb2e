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

/** Returns a rate, rounded. The whole must not be 0. @type {(part: bigint, whole: bigint) => bigint} */
export const hundredthsOfPercent = (part, whole) => (part * 10_000n + whole / 2n) / whole;

/** Formats hundredths of a percent. @param {bigint} hundredths */
export const percent = (hundredths) => `${amount(hundredths, 2)}%`;

/** Formats one count as a percentage of another. @type {(part: number, whole: number) => string} */
export const rate = (part, whole) => (whole > 0 ? percent(hundredthsOfPercent(BigInt(part), BigInt(whole))) : '–');

/** Writes a count with its noun, such as '2 campaigns'. @type {(number: number, noun: string) => string} */
export const counted = (number, noun) => `${count(number)} ${noun}${number === 1 ? '' : 's'}`;
