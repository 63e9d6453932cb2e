// These fields hold a campaign's budget, prices and days, for a new campaign and for a renewal.

import { amountField, textField } from '../lib/fields.js';
import { viewer } from '../lib/viewer.js';

/** @import {Options} from '../lib/fields.js' */

const PRICES = { cpm: 'Price of a thousand impressions', cpc: 'Price of a click', cpa: 'Price of a sale' };

/** @param {Options} options */
export const budgetField = (options) => amountField('budget', `Budget (${viewer()?.currency})`, options);

/** @param {Options} options */
export const daysField = (options) => textField('days', 'Days', { type: 'number', max: '364', ...options });

/** Builds a field for each price. @param {string} placeholder */
export const priceFields = (placeholder) =>
  Object.entries(PRICES).map(([name, label]) => amountField(name, `${label} (${viewer()?.currency})`, { placeholder }));

/**
 * Returns what the fields hold. One that is empty is left out, so that it has its default.
 * @param {import('../lib/form.js').Values} values
 */
export const wishesIn = ({ budget, cpm, cpc, cpa, days }) => ({
  budget: budget || undefined,
  cpm: cpm || undefined,
  cpc: cpc || undefined,
  cpa: cpa || undefined,
  days: days === '' ? undefined : Number(days),
});
