// This module formats amounts of money. None is rounded unless its caller rounds it.

import { element } from './dom.js';
import { viewer } from './viewer.js';

/** @typedef {{decimals: number, symbol: string | null}} Asset */

/** A closed network's amounts have this many decimals in channels and logs, and its statements' sums twice as many. */
const NETWORK_DECIMALS = 6;
const SUM_DECIMALS = 12;
/** An amount of more characters than this is set smaller, so that it fits a phone. */
const LONG_CHARS = 22;

/** Returns a closed network's currency as the asset of its campaigns. @returns {Asset} */
export const networkAsset = () => ({ decimals: NETWORK_DECIMALS, symbol: viewer()?.currency ?? null });

/** Returns the asset in which `sumUnits` counts. @returns {Asset} */
export const sumAsset = () => ({ ...networkAsset(), decimals: SUM_DECIMALS });

/** Converts a sum of a statement, such as '30.0015', to a whole number. @param {string} text */
export function sumUnits(text) {
  const [whole, fraction = ''] = text.split('.');
  return BigInt(whole + fraction.padEnd(SUM_DECIMALS, '0'));
}

/**
 * Writes an amount of an asset's smallest units as a decimal number, as a form or a file takes it.
 * @type {(units: string | bigint, decimals: number) => string}
 */
export function decimal(units, decimals) {
  const scale = 10n ** BigInt(decimals);
  const fraction = (BigInt(units) % scale).toString().padStart(decimals, '0').replace(/0+$/, '');
  return `${BigInt(units) / scale}${fraction && `.${fraction}`}`;
}

/** Works like `decimal`, with thousands separators. @type {(units: string | bigint, decimals: number) => string} */
export const amount = (units, decimals) =>
  decimal(units, decimals).replace(/^\d+/, (whole) => BigInt(whole).toLocaleString('en-US'));

/**
 * Splits an amount into its digits down to the currency's minor unit, its further digits, and its symbol.
 * @type {(units: string | bigint, asset: Asset) => string[]}
 */
function partsOf(units, { decimals, symbol }) {
  const [whole, fraction = ''] = amount(units, decimals).split('.');
  const network = viewer();
  const places = network?.currency === symbol ? network.minorPlaces : fraction.length;
  const minor = fraction.slice(0, places).padEnd(places, '0');
  const further = fraction.slice(places);
  return [minor || further ? `${whole}.${minor}` : whole, further, symbol ? ` ${symbol}` : ''];
}

/** Writes an amount with its asset's symbol. @type {(units: string | bigint, asset: Asset) => string} */
export const moneyText = (units, asset) => partsOf(units, asset).join('');

/**
 * Shows an amount on one line. Its fractions of a cent are smaller than the rest.
 * @type {(units: string | bigint, asset: Asset) => HTMLElement}
 */
export function money(units, asset) {
  const [usual, further, symbol] = partsOf(units, asset);
  const style = usual.length + further.length > LONG_CHARS ? 'amount long' : 'amount';
  return element('span', { class: style }, usual, further !== '' && element('small', {}, further), symbol);
}

/** Shows a sum of a statement, such as '30.0015'. @param {string} text */
export const sum = (text) => money(sumUnits(text), sumAsset());

/**
 * Rounds an average to four digits, or to hundredths if that keeps more.
 * @type {(units: bigint, asset: Asset) => bigint}
 */
export function rounded(units, { decimals }) {
  const step = 10n ** BigInt(Math.max(0, Math.min(String(units).length - 4, decimals - 2)));
  return ((units + step / 2n) / step) * step;
}
