// These pages list a closed network's accounts, and add one.

import { badges } from '../campaign/state.js';
import { call } from '../lib/api.js';
import { buttonLink, card, div, element, link, pageHeading, paragraph, untrusted } from '../lib/dom.js';
import { form } from '../lib/form.js';
import { counted } from '../lib/format.js';
import { listing } from '../lib/listing.js';
import { goTo } from '../lib/notice.js';
import { keptForm, markSaved } from '../lib/unsaved.js';
import { ownId, viewer } from '../lib/viewer.js';
import { accountChange, accountFields, blankDetails } from './account-fields.js';
import { linkButton } from './secrets.js';
import { sharedSitesOf } from './site-owners.js';

/**
 * @import {Account} from '../../openapi.js'
 * @import {Label} from '../campaign/state.js'
 */

const SITES_NAMED = 2;

/** Returns the address of an account's page. @param {string} id */
export const accountPageOf = (id) => `#/account/${id}`;

/** Returns an account's kind, and whatever is unusual about it. @type {(account: Account) => Label[]} */
export function accountLabels({ kind, suspended, trusted, payTo, sites }) {
  /** @type {[boolean, Label][]} */
  const all = [
    [true, [kind, '']],
    [suspended, ['suspended', 'bad']],
    [trusted, ['trusted', 'good']],
    [kind === 'publisher' && sites.length === 0, ['no site', 'warning']],
    [kind === 'publisher' && !payTo, ['nowhere to pay', 'warning']],
  ];
  return all.filter(([applies]) => applies).map(([, label]) => label);
}

/** @param {Account} account */
function nameCell({ id, name, sites }) {
  const more = sites.length > SITES_NAMED ? ` and ${counted(sites.length - SITES_NAMED, 'other')}` : '';
  return element(
    'div',
    {},
    link(accountPageOf(id), id, untrusted(name)),
    div('faint', sites.slice(0, SITES_NAMED).join(', ') + more),
  );
}

/** @param {Account} account */
const labelWords = (account) =>
  accountLabels(account)
    .map(([words]) => words)
    .join(' ');

/** @type {import('../lib/table.js').Column<Account>[]} */
const COLUMNS = [
  { heading: 'Account', cell: nameCell, order: ({ name }) => name },
  { heading: 'Kind', cell: (account) => badges(accountLabels(account)), order: labelWords },
  {
    heading: 'Commission',
    isNumber: true,
    cell: ({ kind, commission }) => kind === 'publisher' && (commission ?? viewer()?.commission ?? ''),
  },
  { heading: 'Access', isNumber: true, cell: (account) => linkButton(account, 'quiet') },
];

/** @param {Account['kind']} kind */
async function newAccountPage(kind) {
  const details = blankDetails(kind);
  const title = kind === 'publisher' ? 'Add a publisher' : 'Add an advertiser';
  /** @type {Parameters<typeof form>[1]} */
  const add = async (values, node) => {
    const account = await call('POST /accounts', { body: { kind, ...accountChange(values, details) } });
    markSaved(node);
    goTo(accountPageOf(account.id));
    return [
      paragraph(untrusted(account.name), ' is added. Send it its sign-in link.'),
      ...(await sharedSitesOf(account)),
    ];
  };
  const node = await keptForm(`new ${kind}`, `The new ${kind}`, () =>
    form(`Add the ${kind}`, add, ...accountFields(details)),
  );
  return [pageHeading(title), div('card', node)];
}

/** Builds the list of accounts, or with a kind of account the page that adds one. @param {string} kind */
export function accountsPage(kind) {
  if (kind === 'publisher' || kind === 'advertiser') return newAccountPage(kind);
  const accounts = listing({
    noun: 'accounts',
    columns: COLUMNS,
    load: async () => (await call('GET /accounts', {})).accounts,
    words: (account) => [account.name, account.id, account.payTo, ...account.sites, labelWords(account)].join(' '),
    whenEmpty: 'There are no accounts yet. Publishers show ads and are paid, and advertisers pay for them.',
  });
  const own = paragraph('To sign in on another browser, make a link for yourself.');
  return [
    pageHeading(
      'Accounts',
      buttonLink('#/accounts/publisher', 'Add a publisher'),
      buttonLink('#/accounts/advertiser', 'Add an advertiser'),
    ),
    div('card', accounts),
    card('Your own access', own, linkButton({ id: ownId(), name: 'the operator' })),
  ];
}
