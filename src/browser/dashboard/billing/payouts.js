// This module shows a publisher's money as statements count it, to the publisher and to the operator.

import { call } from '../lib/api.js';
import { sumColumn } from '../lib/columns.js';
import { div, element, faint, figure, untrusted } from '../lib/dom.js';
import { money, sum, sumAsset, sumUnits } from '../lib/money.js';
import { table } from '../lib/table.js';
import { dateTime, periodWords } from '../lib/time.js';

/**
 * @import {Account, Reply} from '../../openapi.js'
 * @import {Child} from '../lib/dom.js'
 * @typedef {{account: Account, payouts: Reply<'GET /accounts/{account}/payouts'>}} PublishersMoney
 */

/** Loads a publisher's account and its payouts. @type {(id: string) => Promise<PublishersMoney>} */
export async function loadPayouts(id) {
  const [{ accounts }, payouts] = await Promise.all([
    call('GET /accounts', { query: { account: id } }),
    call('GET /accounts/{account}/payouts', { account: id }),
  ]);
  return { account: accounts[0], payouts };
}

/** Says where the next payout would go, or why there would be none. @type {(money: PublishersMoney) => Child[]} */
function nextNote({ account, payouts: { next, minimumPayout } }) {
  if (account.suspended) return ['Nothing is paid while the account is suspended.'];
  if (!account.payTo) return ['Nothing is paid until the operator has an address to pay to.'];
  if (next && sumUnits(next.payable) > 0n)
    return ['So far, to ', untrusted(account.payTo), '. The operator decides when.'];
  if (sumUnits(next?.carried ?? '0') >= sumUnits(minimumPayout)) return ['Nothing is payable yet.'];
  return ['Payouts begin at ', sum(minimumPayout), '. Less is carried to a later statement.'];
}

/** Shows what a publisher has earned in all, and how much of that is paid when. @param {PublishersMoney} own */
export function payoutFigures(own) {
  const { earned, settled, deferred, withheld, rateHasChanged, next, until } = own.payouts;
  const waiting = sumUnits(earned) - sumUnits(settled);
  return [
    div(
      'figures',
      figure('Earned in all', sum(earned), `After commission, up to ${dateTime(until)}`),
      figure('In statements', sum(settled), 'What they have told the operator to pay'),
      figure(
        'Still owed',
        money(waiting, sumAsset()),
        sumUnits(deferred) > 0n && 'It waits until the account is resumed.',
      ),
      figure('Next payout', sum(next?.payable ?? '0'), ...nextNote(own)),
    ),
    rateHasChanged &&
      faint(
        'The commission has changed. These totals are exact, but figures by day, site and slot may have the wrong rate for a quarter of an hour at the end of a statement.',
      ),
    sumUnits(withheld) > 0n &&
      faint(
        'The operator has withheld a further ',
        sum(withheld),
        ', which is not paid. Figures by day, site, slot and campaign still include it.',
      ),
  ];
}

/** @type {import('../lib/table.js').Column<PublishersMoney['payouts']['statements'][number]>[]} */
const COLUMNS = [
  {
    heading: 'Statement',
    cell: (row) => element('div', {}, `Statement ${row.number}`, div('faint', periodWords(row))),
  },
  sumColumn('Earned', ({ earned }) => earned),
  { heading: 'Withheld besides', isNumber: true, cell: ({ withheld }) => (withheld ? sum(withheld) : 'Everything') },
  sumColumn('Brought forward', ({ broughtForward }) => broughtForward),
  sumColumn('Payable', ({ payable }) => payable),
  sumColumn('Carried', ({ carried }) => carried),
  { heading: 'Pay to', cell: ({ payTo }) => untrusted(payTo ?? '–') },
];

/** Shows a publisher's part of each statement, newest first. @param {PublishersMoney} own */
export const payoutTable = ({ payouts }) =>
  table(COLUMNS, payouts.statements.toReversed(), 'No statement has covered any earnings yet.');
