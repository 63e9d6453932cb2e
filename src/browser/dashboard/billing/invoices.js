// This module shows an advertiser's invoices, to the advertiser and to the operator.

import { pageOf, titleOf } from '../campaign/state.js';
import { countColumn, sumColumn } from '../lib/columns.js';
import { div, element, faint, figure, link, untrusted } from '../lib/dom.js';
import { money, sum, sumAsset, sumUnits } from '../lib/money.js';
import { table } from '../lib/table.js';
import { periodWords } from '../lib/time.js';

/**
 * @import {Reply} from '../../openapi.js'
 * @import {Column} from '../lib/table.js'
 * @typedef {Reply<'GET /accounts/{account}/invoices'>} Invoices
 * @typedef {Invoices['statements'][number]} Invoice
 */

/**
 * These columns show what an advertiser owes by a statement.
 * @type {Column<Omit<Invoice, 'number' | 'from' | 'until'>>[]}
 */
export const DUE_COLUMNS = [
  sumColumn('Spend', ({ spend }) => spend),
  sumColumn('Credited', ({ credited }) => credited),
  sumColumn('Brought forward', ({ broughtForward }) => broughtForward),
  sumColumn('Due', ({ due }) => due),
  sumColumn('Carried', ({ carried }) => carried),
];

/** These columns show what an invoice is for. @type {Column<Invoice['campaigns'][number]>[]} */
export const CAMPAIGN_COLUMNS = [
  {
    heading: 'Campaign',
    cell: (row) => link(pageOf(row.id), row.id, untrusted(titleOf(row))),
    order: ({ title }) => title,
  },
  countColumn('Impressions', ({ impressions }) => impressions),
  countColumn('Clicks', ({ clicks }) => clicks),
  countColumn('Conversions', ({ conversions }) => conversions ?? 0),
  sumColumn('Spend', ({ spend }) => spend),
  sumColumn('Credited', ({ credited }) => credited),
];

/** Shows what has been invoiced, and what is yet to be. @param {Invoices} invoices */
export function invoiceFigures({ statements, next, deferred }) {
  const invoiced = statements.reduce((total, { due }) => total + sumUnits(due), 0n);
  const credited =
    sumUnits(next?.credited ?? '0') > 0n && element('span', {}, 'After a credit of ', sum(next?.credited ?? '0'));
  return div(
    'figures',
    figure('Next invoice so far', sum(next?.due ?? '0'), credited),
    sumUnits(deferred) > 0n &&
      figure('Not billed yet', sum(deferred), 'Its publishers are suspended. It may be billed or credited later.'),
    figure('Invoiced in all', money(invoiced, sumAsset()), 'Whether or not it has been paid'),
  );
}

/**
 * Shows the invoices, newest first. `pageFor` gives the address of the page for one.
 * @type {(invoices: Invoices, pageFor: (number: number) => string) => HTMLElement}
 */
export function invoiceTable({ statements }, pageFor) {
  /** @param {Invoice} row */
  const cell = (row) =>
    element(
      'div',
      {},
      link(pageFor(row.number), `invoice ${row.number}`, `Statement ${row.number}`),
      div('faint', periodWords(row)),
    );
  return table(
    [{ heading: 'Statement', cell }, ...DUE_COLUMNS],
    statements.toReversed(),
    'No statement has covered any spend yet.',
  );
}

/** Explains the columns of an invoice. */
export const invoiceNote = () =>
  faint(
    'A credit is spend that the operator has withheld from a publisher. Fractions of the smallest coin are carried.',
  );
