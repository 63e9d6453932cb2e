// These pages show an advertiser its invoices.

import { fileButton } from '../billing/files.js';
import { CAMPAIGN_COLUMNS, DUE_COLUMNS, invoiceFigures, invoiceNote, invoiceTable } from '../billing/invoices.js';
import { call } from '../lib/api.js';
import { card, div, element, faint, figure, pageHeading } from '../lib/dom.js';
import { listing } from '../lib/listing.js';
import { live, liveCard, shared } from '../lib/live.js';
import { periodWords } from '../lib/time.js';
import { ownId } from '../lib/viewer.js';

/** Loads the viewer's invoices. */
export const loadInvoices = () => call('GET /accounts/{account}/invoices', { account: ownId() });

/** Builds the list of invoices. */
export function invoicesPage() {
  const load = shared(loadInvoices);
  return [
    pageHeading('Invoices'),
    div(
      'card',
      live(async () => [invoiceFigures(await load())]),
    ),
    liveCard('Your part of each statement', async () => [
      invoiceTable(await load(), (number) => `#/invoice/${number}`),
      invoiceNote(),
    ]),
  ];
}

/** Builds the page of one invoice, by its statement's number. @param {string} number */
export async function invoicePage(number) {
  const invoice = (await loadInvoices()).statements.find((one) => String(one.number) === number);
  if (!invoice) throw new Error('You have no such invoice.');
  const heading = pageHeading(
    `Invoice of statement ${number}`,
    fileButton('Download as CSV', invoice.number, 'invoices'),
  );
  return [
    element('div', {}, heading, faint(periodWords(invoice))),
    div(
      'card',
      div('figures', ...DUE_COLUMNS.map(({ heading, cell }) => figure(heading, cell(invoice)))),
      invoiceNote(),
    ),
    card(
      'Campaigns',
      listing({
        noun: 'campaigns',
        columns: CAMPAIGN_COLUMNS,
        load: async () => invoice.campaigns,
        words: ({ title, id }) => `${title} ${id}`,
        whenEmpty: 'No campaign has spend in this period.',
      }),
    ),
  ];
}
