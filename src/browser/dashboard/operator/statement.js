// This module shows one statement, stored or previewed, and is the page for a stored one.

import { fileButton } from '../billing/files.js';
import { CAMPAIGN_COLUMNS, DUE_COLUMNS } from '../billing/invoices.js';
import { call } from '../lib/api.js';
import { sumColumn } from '../lib/columns.js';
import { saveFile } from '../lib/csv.js';
import {
  bullets,
  button,
  card,
  div,
  element,
  faint,
  figure,
  link,
  pageHeading,
  sentence,
  untrusted,
} from '../lib/dom.js';
import { counted, shortened } from '../lib/format.js';
import { listing } from '../lib/listing.js';
import { money, sumAsset, sumUnits } from '../lib/money.js';
import { periodWords } from '../lib/time.js';
import { accountPageOf } from './accounts.js';

/**
 * @import {Column} from '../lib/table.js'
 * @typedef {import('../../openapi.js').Reply<'GET /statements/{number}'>} Statement
 */

/** Returns the address of a stored statement's page. @param {number} number */
export const statementPageOf = (number) => `#/statement/${number}`;

/** Links to the account of a row, which has no name if it has no account. @param {{id: string, name: string}} row */
const party = ({ id, name }) =>
  name && name !== 'operator' ? link(accountPageOf(id), id, untrusted(name)) : name || shortened(id);

/** @type {Column<Statement['publishers'][number]>[]} */
const PUBLISHER_COLUMNS = [
  {
    heading: 'Publisher',
    cell: (row) => element('div', {}, party(row), div('faint', untrusted(row.payTo ?? 'Nowhere to pay'))),
    order: ({ name }) => name,
  },
  sumColumn('Gross', ({ gross }) => gross),
  sumColumn('Withheld', ({ withheld }) => withheld),
  sumColumn('Commission', ({ commission }) => commission),
  sumColumn('Brought forward', ({ broughtForward }) => broughtForward),
  sumColumn('Payable', ({ payable }) => payable),
  sumColumn('Carried', ({ carried }) => carried),
];

/** @type {Column<Statement['deferred'][number]>[]} */
const DEFERRED_COLUMNS = [
  { heading: 'Publisher', cell: ({ publisher, name }) => party({ id: publisher, name }) },
  { heading: 'Campaign', cell: ({ title }) => untrusted(title) },
  sumColumn('Gross', ({ gross }) => gross),
];

/**
 * Builds a card that lists rows which never change.
 * @type {<Row>(title: string, columns: Column<Row>[], rows: Row[], words: (row: Row) => string, whenEmpty: string) => HTMLElement}
 */
function rowsCard(title, columns, rows, words, whenEmpty) {
  const noun = title.toLowerCase();
  return card(title, listing({ noun, prefix: `${noun}.`, columns, load: async () => rows, words, whenEmpty }));
}

/** Shows a statement's three totals. @param {Statement} statement */
export function statementFigures({ publishers, advertisers }) {
  /** @param {string[]} sums */
  const total = (sums) =>
    money(
      sums.reduce((all, one) => all + sumUnits(one), 0n),
      sumAsset(),
    );
  return div(
    'figures',
    figure('Advertisers owe', total(advertisers.map(({ due }) => due))),
    figure('Publishers get', total(publishers.map(({ payable }) => payable))),
    figure('Your commission', total(publishers.map(({ commission }) => commission))),
  );
}

/** Builds the cards of a statement's rows. @param {Statement} statement */
export function statementCards({ publishers, advertisers, deferred }) {
  /** @type {Column<Statement['advertisers'][number]>} */
  const advertiser = { heading: 'Advertiser', cell: party, order: ({ name }) => name };
  const campaigns = advertisers.flatMap(({ name, campaigns }) => campaigns.map((row) => ({ ...row, name })));
  /** @type {Column<(typeof campaigns)[number]>} */
  const whose = { heading: 'Advertiser', cell: ({ name }) => untrusted(name), order: ({ name }) => name };
  const [title, ...spend] = CAMPAIGN_COLUMNS;
  const waiting =
    deferred.length > 0 &&
    rowsCard('Deferred earnings', DEFERRED_COLUMNS, deferred, (row) => `${row.name} ${row.title}`, '');
  if (waiting)
    waiting.append(
      faint(
        'These publishers were not active. A later statement covers this, once they are resumed or it is withheld.',
      ),
    );
  return [
    rowsCard(
      'Publishers',
      PUBLISHER_COLUMNS,
      publishers,
      (row) => `${row.name} ${row.payTo}`,
      'No publisher has earnings in it.',
    ),
    waiting,
    rowsCard(
      'Advertisers',
      [advertiser, ...DUE_COLUMNS],
      advertisers,
      ({ name }) => name,
      'No advertiser has spend in it.',
    ),
    campaigns.length > 0 &&
      rowsCard('Campaigns', [title, whose, ...spend], campaigns, (row) => `${row.name} ${row.title}`, ''),
  ];
}

/** Builds the page of a stored statement. @param {string} asked */
export async function statementPage(asked) {
  const statement = await call('GET /statements/{number}', { number: asked });
  const { number } = statement;
  const { warnings } = await call('GET /statements/{number}/files', { number: asked, query: { format: 'paypal' } });
  const files = div(
    'row',
    fileButton('Payouts (CSV)', number, 'payouts'),
    fileButton('Invoices (CSV)', number, 'invoices'),
    fileButton('For PayPal', number, 'paypal'),
    fileButton('For PayPal, with decimal commas', number, 'paypal-decimal-comma'),
    button(
      'Everything (JSON)',
      () => saveFile(`statement-${number}.json`, JSON.stringify(statement, null, 2)),
      'plain',
    ),
  );
  return [
    element('div', {}, pageHeading(`Statement ${number}`), faint(periodWords(statement))),
    div('card', statementFigures(statement)),
    card(
      'Download',
      files,
      faint('Tollgate moves no money and does not know what you have paid, so pay from each statement only once.'),
      warnings.length > 0 &&
        element(
          'details',
          {},
          element('summary', {}, `${counted(warnings.length, 'thing')} to know before you pay`),
          bullets(warnings.map(sentence)),
        ),
    ),
    ...statementCards(statement),
  ];
}
