// These fields add or edit an account.

import { div, element } from '../lib/dom.js';
import { changedFields } from '../lib/editor.js';
import { checkField, field, listIn, textField } from '../lib/fields.js';
import { viewer } from '../lib/viewer.js';

/**
 * @import {Account} from '../../openapi.js'
 * @typedef {Pick<Account, 'kind' | 'name' | 'sites' | 'payTo' | 'commission' | 'trusted'>} Details
 */

/** Returns what the fields show of an account. @type {(account: Account) => Details} */
export const detailsOf = ({ kind, name, sites, payTo, commission, trusted }) => ({
  kind,
  name,
  sites,
  payTo,
  commission,
  trusted,
});

/** Returns the details of an account that is yet to be added. @type {(kind: Account['kind']) => Details} */
export const blankDetails = (kind) => ({ kind, name: '', sites: [], payTo: null, commission: null, trusted: false });

/** Builds the fields of one kind of account. @param {Details} details */
export function accountFields({ kind, name, sites, payTo, commission, trusted }) {
  const nameField = textField('name', 'Name', { value: name, required: '' });
  if (kind === 'advertiser')
    return [
      div('fields', nameField),
      checkField('trusted', 'Trusted: its new campaigns and changes run without your approval', trusted),
    ];
  const siteList = element('textarea', { name: 'sites', rows: '3', spellcheck: 'false' }, sites.join('\n'));
  const payHint = 'An email address for PayPal, or any words. Without one, its earnings are carried.';
  const rateHint = `With the sign, such as 25%. Leave it empty for the network’s ${viewer()?.commission}.`;
  return [
    div(
      'fields',
      nameField,
      textField('payTo', 'Pay to', { value: payTo ?? '', hint: payHint }),
      textField('commission', 'Commission', { value: commission ?? '', hint: rateHint }),
    ),
    field('Sites', siteList, 'One on each line, such as news.example. It is paid on all their pages and subdomains.'),
  ];
}

/**
 * Returns the request with what the fields have changed of these details.
 * @type {(values: import('../lib/form.js').Values, details: Details) => object}
 */
export function accountChange({ name, payTo, commission, trusted, sites }, details) {
  if (details.kind === 'advertiser') return changedFields({ name, trusted: Boolean(trusted) }, details);
  const listed = listIn(sites);
  return {
    ...changedFields({ name, payTo: payTo || null, commission: commission || null }, details),
    sites: listed.filter((site) => !details.sites.includes(site)),
    removeSites: details.sites.filter((site) => !listed.includes(site)),
  };
}
