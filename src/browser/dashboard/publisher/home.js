// These are a publisher's pages about its money.

import { loadPayouts, payoutFigures, payoutTable } from '../billing/payouts.js';
import { periodHeading, trafficCards } from '../figures/traffic.js';
import { saveCsv } from '../lib/csv.js';
import { buttonLink, card, div, faint, labelledCard, pageHeading, paragraph } from '../lib/dom.js';
import { live, liveCard, shared } from '../lib/live.js';
import { networkAsset } from '../lib/money.js';
import { action } from '../lib/notice.js';
import { localIso } from '../lib/time.js';
import { ownId, viewer } from '../lib/viewer.js';
import { loadSlots, slotName } from './slots.js';

/** @param {() => ReturnType<typeof loadPayouts>} load */
const totals = (load) =>
  labelledCard(
    'Money',
    live(async () => payoutFigures(await load())),
  );

/** Builds a publisher's first page. */
export async function earningsPage() {
  const slots = await loadSlots();
  const names = new Map(slots.map((slot) => [slot.ipfs, slotName(slot)]));
  /** @type {import('../figures/subject.js').Subject} */
  const subject = {
    asset: networkAsset(),
    isEarner: true,
    sources: ['hostname', 'adSlot', 'channel', 'country'],
    labels: async (source) => (source === 'adSlot' ? names : new Map()),
  };
  const start = paragraph('A slot is a place for one ad. Make one, and paste its tag on your site.');
  return [
    pageHeading('Earnings'),
    slots.length === 0 && card('Get started', start, div('row', buttonLink('#/slots', 'Make your first slot'))),
    totals(() => loadPayouts(ownId())),
    periodHeading('By day, site and slot'),
    ...trafficCards(subject),
  ];
}

/** @param {Awaited<ReturnType<typeof loadPayouts>>} own */
function saveStatements({ payouts }) {
  const sums = /** @type {const} */ (['earned', 'withheld', 'broughtForward', 'payable', 'carried']);
  const rows = payouts.statements.map((row) => [
    row.number,
    row.from ? localIso(Date.parse(row.from)) : '',
    localIso(Date.parse(row.until)),
    ...sums.map((name) => row[name] ?? 'everything'),
    viewer()?.currency ?? '',
    row.payTo ?? '',
  ]);
  saveCsv('payouts', [['statement', 'from', 'until', ...sums, 'currency', 'payTo'], ...rows]);
  return [];
}

/** Builds the page of a publisher's statements. */
export function payoutsPage() {
  const load = shared(() => loadPayouts(ownId()));
  const note = 'A statement says what the operator is to pay you. It does not say whether that has been paid.';
  return [
    pageHeading(
      'Statements',
      action('Download as CSV', async () => saveStatements(await load())),
    ),
    totals(load),
    liveCard('Your part of each statement', async () => [payoutTable(await load()), faint(note)]),
  ];
}
