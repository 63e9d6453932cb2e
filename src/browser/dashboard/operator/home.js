// This is the operator's first page: its money, what needs its attention, and the network's traffic.

import { narrowing } from '../figures/subject.js';
import { periodHeading, trafficCards } from '../figures/traffic.js';
import { call } from '../lib/api.js';
import { buttonLink, card, div, figure, labelledCard, pageHeading, paragraph } from '../lib/dom.js';
import { hundredthsOfPercent, percent } from '../lib/format.js';
import { live } from '../lib/live.js';
import { money, networkAsset, sumAsset, sumUnits } from '../lib/money.js';
import { chosenRange, rangePicker } from '../lib/range.js';
import { periodWords } from '../lib/time.js';
import { attentionCard } from './attention.js';

/** @typedef {import('../../openapi.js').Reply<'GET /statements/next'>} Totals */

/**
 * Shows what advertisers are billed in some statements, and the operator's share.
 * @type {(when: string, all: Totals[], note: string) => HTMLElement[]}
 */
function revenueAndMargin(when, all, note) {
  const revenue = all.reduce((total, { gross, withheld }) => total + sumUnits(gross) - sumUnits(withheld), 0n);
  const margin = all.reduce((total, { commission }) => total + sumUnits(commission), 0n);
  const share = revenue > 0n && `${percent(hundredthsOfPercent(margin, revenue))} of the revenue`;
  return [
    figure(`Revenue ${when}`, money(revenue, sumAsset()), note),
    figure(`Your margin ${when}`, money(margin, sumAsset()), share),
  ];
}

async function totals() {
  const next = await call('GET /statements/next', {});
  // A statement that was made between the two requests is still the next one here.
  const stored = (await call('GET /statements', {})).statements.filter(({ number }) => number < next.number);
  const all =
    stored.length > 0
      ? revenueAndMargin('in all', [...stored, next], 'What is spent, less what is withheld or deferred')
      : [];
  return [
    div(
      'figures',
      ...revenueAndMargin(stored.length > 0 ? 'since the last statement' : 'so far', [next], periodWords(next)),
      ...all,
    ),
  ];
}

/** Builds the card that says how to begin, unless the network has both kinds of account. */
async function startCard() {
  const { accounts } = await call('GET /accounts', {});
  const lacks = (/** @type {string} */ kind) => !accounts.some((account) => account.kind === kind);
  if (!lacks('publisher') && !lacks('advertiser')) return null;
  const buttons = div(
    'row',
    lacks('publisher') && buttonLink('#/accounts/publisher', 'Add a publisher'),
    lacks('advertiser') && buttonLink('#/accounts/advertiser', 'Add an advertiser'),
  );
  return card(
    'Get started',
    paragraph(
      'Add a publisher and an advertiser, and send each its sign-in link. They do the rest from their own browsers.',
    ),
    buttons,
  );
}

/** Builds the page. While its traffic is narrowed, it leaves out the cards that are of the whole network. */
export async function networkPage() {
  const traffic = trafficCards({
    asset: networkAsset(),
    isEarner: false,
    sources: ['publisher', 'channel', 'hostname', 'country'],
  });
  if (narrowing().length > 0) return [pageHeading('Traffic', rangePicker(chosenRange())), ...traffic];
  return [
    pageHeading('Overview'),
    await startCard(),
    labelledCard('Money', live(totals)),
    attentionCard(),
    periodHeading('All campaigns together'),
    ...traffic,
  ];
}
