// The Delivery tab shows a campaign's spend against an even pace, and changes how it is delivered.

import { rowsAt } from '../figures/traffic.js';
import { call } from '../lib/api.js';
import { chart } from '../lib/chart.js';
import { card, div, faint, figure, paragraph, problem } from '../lib/dom.js';
import { changedFields, editor } from '../lib/editor.js';
import { liveCard } from '../lib/live.js';
import { amount, money, moneyText } from '../lib/money.js';
import { steps } from '../lib/range.js';
import { dayOf, MINUTE_MS, startOfDay, zone } from '../lib/time.js';
import { viewer } from '../lib/viewer.js';
import { loadPlan } from './ads.js';
import { changeRules } from './controls.js';
import { pacingFields, pacingIn, pacingOf, targetingFields, targetingIn } from './delivery-fields.js';
import { isOver, titleOf } from './state.js';

/** @import {Page} from './page.js' */

/** @param {Page} page */
async function pace({ id, channel, terms }) {
  const { rows } = await call('GET /channel/{id}/earnings', { id, query: { by: 'day', timezone: zone() } });
  const { activeFrom, created, renewsFrom, withdrawPeriodStart: end } = terms.spec;
  const made = activeFrom ?? created ?? Date.now();
  // A renewal begins at its predecessor's end, or earlier if that one is closed or runs out.
  const start = Math.max(made, Math.min(renewsFrom ?? made, rows.length > 0 ? Date.parse(rows[0].name) : Infinity));
  const now = Date.now() - (Date.now() % MINUTE_MS);
  if (Date.now() < start || end <= start) return [faint('It has not begun yet.')];
  /** @param {number} time */
  const evenAt = (time) =>
    (BigInt(terms.depositAmount) * BigInt(Math.max(0, Math.min(time, end) - start))) / BigInt(end - start);

  const times = steps({ by: 'day', start: startOfDay(dayOf(start)), end: Math.min(Date.now() + 1, end) }, false);
  let spent = 0n;
  const points = rowsAt(times, rows).map((own, index) => {
    spent += own.reduce((sum, row) => sum + BigInt(row.earned), 0n);
    return { time: times[index], value: spent, guide: evenAt(times[index + 1] ?? now) };
  });
  const coin = 10n ** BigInt(channel.decimals - (viewer()?.minorPlaces ?? 0));
  /** @param {bigint} units */
  const toCoins = (units) => units - (units % coin);
  for (const point of points) point.guide = toCoins(point.guide);
  const formats = {
    tick: (/** @type {bigint} */ units) => amount(units, channel.decimals),
    show: (/** @type {bigint} */ units) => moneyText(units, channel),
    guide: 'An even pace',
  };
  return [
    div(
      'figures',
      figure('Spent so far', money(spent, channel)),
      figure(
        'An even pace would have spent',
        money(toCoins(evenAt(now)), channel),
        points.length > 1 && 'The dashed line',
      ),
      figure('Time gone', `${Math.floor((100 * (Math.min(Date.now(), end) - start)) / (end - start))}%`),
    ),
    points.length > 1 && chart('Spend so far', points, 'day', formats),
  ];
}

/** @param {Page} page */
const pacingForm = ({ id, channel }) =>
  editor({
    key: `pace ${id}`,
    title: `The pace of “${titleOf(channel)}”`,
    action: 'Save the pace',
    load: async () => pacingOf(await loadPlan(id)),
    fields: (pacing) => [pacingFields('', pacing)],
    save: async (values, before) => {
      const { plan, warnings } = await call('PUT /market/campaigns/{id}/plan', {
        id,
        body: changedFields(pacingIn(values), before),
      });
      const { running, latest } = plan.categories;
      const waiting =
        running?.join() === latest.join() ? '' : ' The new categories count once the operator has approved them.';
      return [paragraph(`Saved.${waiting}`), ...warnings.map(problem)];
    },
  });

/** @param {Page} page */
const targetingForm = (page) =>
  editor({
    key: `targeting ${page.id}`,
    title: `The targeting of “${titleOf(page.channel)}”`,
    action: 'Save the targeting',
    load: async () => (await call('GET /channel/{id}/summary', { id: page.id })).targeting,
    fields: (targeting) => [targetingFields('', targeting)],
    save: (values, before) => changeRules(page, 'Saved', changedFields(targetingIn(values), before)),
  });

/** Builds the tab. @param {Page} page */
export async function deliveryTab(page) {
  const spend = liveCard('Spend against the pace', () => pace(page));
  if (isOver(page.channel)) return [spend];
  const renewed =
    Boolean(page.channel.renewedBy) && faint('These changes do not reach the campaign’s renewal, which has its own.');
  return [
    spend,
    renewed,
    card('Pace, keywords and categories', await pacingForm(page)),
    card('Countries and sites', await targetingForm(page)),
  ];
}
