// This is the operator's page for one account.

import { invoiceFigures, invoiceTable } from '../billing/invoices.js';
import { loadPayouts, payoutFigures, payoutTable } from '../billing/payouts.js';
import { badges } from '../campaign/state.js';
import { call } from '../lib/api.js';
import { confirmed } from '../lib/dialog.js';
import { card, div, element, faint, link, paragraph, untrusted } from '../lib/dom.js';
import { editor } from '../lib/editor.js';
import { live, liveCard, shared } from '../lib/live.js';
import { action } from '../lib/notice.js';
import { table } from '../lib/table.js';
import { dateTime } from '../lib/time.js';
import { accountChange, accountFields, detailsOf } from './account-fields.js';
import { accountLabels } from './accounts.js';
import { linkButton, secretButtons } from './secrets.js';
import { sharedSitesOf } from './site-owners.js';
import { statementPageOf } from './statement.js';
import { withholdingCard } from './withholding.js';

/** @import {Account, Reply} from '../../openapi.js' */

const CHANGES_SHOWN = 20;
const SUSPENDING = {
  publisher:
    ' will be given no ads and earn nothing. What it has earned is neither paid nor billed until you resume it or withhold that.',
  advertiser: ' will make no campaign, and all of its campaigns will stop until you resume it.',
};

/** @param {string} id */
async function loadAccount(id) {
  const [account] = (await call('GET /accounts', { query: { account: id } })).accounts;
  if (!account) throw new Error('There is no such account.');
  return account;
}

/** @param {Account} account */
function suspendButton({ id, kind, name, suspended }) {
  const change = async () => {
    if (
      !suspended &&
      !(await confirmed('Suspend this account?', 'Suspend it', paragraph(untrusted(name), SUSPENDING[kind])))
    )
      return [];
    await call('PUT /accounts/{account}', { account: id, body: { suspended: !suspended } });
    return [paragraph(untrusted(name), suspended ? ' is resumed.' : ' is suspended.')];
  };
  const node = suspended ? action('Resume', change) : action('Suspend', change, { style: 'plain bad' });
  node.setAttribute('data-key', 'suspend');
  return node;
}

/** @param {Account} account */
const detailsForm = ({ id, name }) =>
  editor({
    key: `account ${id}`,
    title: `The account ${name}`,
    action: 'Save the account',
    load: async () => detailsOf(await loadAccount(id)),
    fields: accountFields,
    save: async (values, details) => {
      const saved = await call('PUT /accounts/{account}', { account: id, body: accountChange(values, details) });
      return [paragraph('Saved.'), ...(await sharedSitesOf(saved))];
    },
  });

/** @param {string} id */
async function record(id) {
  const { changes, names } = await call('GET /changes', { query: { subject: id } });
  /** @type {import('../lib/table.js').Column<Reply<'GET /changes'>['changes'][number]>[]} */
  const columns = [
    { heading: 'When', cell: ({ made }) => dateTime(made) },
    { heading: 'Who', cell: ({ author }) => untrusted(names[author] ?? author) },
    { heading: 'What', cell: ({ what }) => untrusted(what) },
  ];
  const more = changes.length > CHANGES_SHOWN && faint(`These are the latest ${CHANGES_SHOWN}.`);
  return [table(columns, changes.slice(0, CHANGES_SHOWN), 'Nothing is recorded.'), more];
}

/** @param {Account} account */
function moneyCard({ id, kind }) {
  if (kind === 'publisher') {
    return liveCard('Earnings', async () => {
      const own = await loadPayouts(id);
      return [
        ...payoutFigures(own),
        paragraph(link(`#/?publisher=${id}`, 'traffic', 'See its traffic')),
        payoutTable(own),
      ];
    });
  }
  return liveCard('Invoices', async () => {
    const invoices = await call('GET /accounts/{account}/invoices', { account: id });
    return [invoiceFigures(invoices), invoiceTable(invoices, statementPageOf)];
  });
}

/** Builds an account's page. @param {string} id */
export async function accountPage(id) {
  const load = shared(() => loadAccount(id));
  const account = await load();
  const name = element('h1', { tabindex: '-1' }, untrusted(account.name));
  const state = live(async () => {
    const latest = await load();
    if (name.textContent !== latest.name) name.replaceChildren(untrusted(latest.name));
    return [badges(accountLabels(latest))];
  });
  const buttons = live(async () => {
    const latest = await load();
    return [div('row', linkButton(latest), suspendButton(latest))];
  });
  return [
    div('heading', div('row', name, state), buttons),
    moneyCard(account),
    card('Details', await detailsForm(account)),
    account.kind === 'publisher' && (await withholdingCard(account)),
    card('Access', faint('Its id is ', element('code', {}, account.id), '.'), div('row', ...secretButtons(account))),
    liveCard('Record of changes', () => record(account.id)),
  ];
}
