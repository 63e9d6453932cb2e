// One channel. A publisher gets the same page, with its own figures.

import { call } from './api.js';
import { chart } from './chart.js';
import { badge, card, columns, element, faint, foreign, live, table } from './dom.js';
import { amount, count, meaning, moment, shortened, spendBar, stateBadge } from './format.js';
import { explainForm, filtersForm } from './forms.js';

/**
 * @typedef {{label: string, by: 'minute' | 'hour' | 'day', stepMs: number, steps: number}} Period
 * @typedef {import('./api.js').EarningsRow} EarningsRow
 */

/** @type {Period[]} */
const PERIODS = [
  { label: 'Last hour', by: 'minute', stepMs: 60_000, steps: 60 },
  { label: 'Last 24 hours', by: 'hour', stepMs: 3_600_000, steps: 24 },
  { label: 'Last 30 days', by: 'day', stepMs: 86_400_000, steps: 30 },
  { label: 'Last 365 days', by: 'day', stepMs: 86_400_000, steps: 365 },
];
const TOP = 8;
const RECENT_HEARTBEAT_MS = 4 * 60_000;

/** The start of the period's first bar, on the viewer's wall clock. @param {Period} period */
function startOf({ by, stepMs, steps }) {
  const start = new Date(Date.now() - (steps - 1) * stepMs);
  if (by === 'day') return start.setHours(0, 0, 0, 0);
  return by === 'hour' ? start.setMinutes(0, 0, 0) : start.setSeconds(0, 0);
}

/** @type {(base: string, channel: import('./api.js').Summary, period: Period) => HTMLElement[]} */
function figures(base, { decimals, spent }, period) {
  const isOwn = spent === null;
  const timezone = encodeURIComponent(Intl.DateTimeFormat().resolvedOptions().timeZone);
  /** @type {(query: string) => Promise<EarningsRow[]>} */
  const earnings = async (query) => (await call(`${base}/earnings?start=${startOf(period)}&timezone=${timezone}&${query}`)).rows;

  const charts = live(async () => {
    const rows = await earnings(`by=${period.by}`);
    if (rows.length === 0) return [faint('No event was paid in this period.')];
    /** @param {'impressions' | 'clicks' | 'earned'} field */
    const points = (field) => rows.map((row) => ({ time: Date.parse(row.name), value: BigInt(row[field]) }));
    const axis = { ...period, start: startOf(period) };
    return [columns(
      chart('Impressions', points('impressions'), axis, count),
      chart('Clicks', points('clicks'), axis, count),
      chart(isOwn ? 'Earned' : 'Spend', points('earned'), axis, (units) => amount(units, decimals)),
    )];
  });

  /** @type {(title: string, heading: string, by: string) => HTMLElement} */
  const top = (title, heading, by) => card(title, live(async () => {
    /** @param {string} name */
    const shown = (name) => (by === 'publisher' ? shortened(name) : foreign(name || '(unknown)'));
    const rows = (await earnings(`by=${by}&limit=${TOP}`)).map((row) => [shown(row.name), count(row.events), amount(row.earned, decimals)]);
    return [table([heading, '#Events', '#Earned'], rows, 'Nothing in this period.')];
  }));

  const outcomes = live(async () => {
    /** @type {{totals: Record<string, number>}} */
    const { totals } = await call(`${base}/outcomes?groupBy=outcome&start=${startOf(period)}`);
    const rows = Object.entries(totals).sort((left, right) => right[1] - left[1]);
    return [table(['Outcome', 'Meaning', '#Events'], rows.map(([name, events]) => [element('code', {}, name), meaning(name), count(events)]), 'Nothing was submitted in this period.')];
  });

  return [
    card(isOwn ? 'Your traffic' : 'Traffic', charts),
    columns(!isOwn && top('Top publishers', 'Publisher', 'publisher'), top('Top sites', 'Site', 'hostname'), top('Top countries', 'Country', 'country')),
    card(isOwn ? 'What became of your events' : 'Outcomes', outcomes),
  ];
}

/** @param {string} base */
async function heartbeats(base) {
  /** @type {[{channel: {spec: {validators: {id: string}[]}}}, {heartbeats: {from: string, received: string}[]}]} */
  const [{ channel }, beats] = await Promise.all([call(`${base}/status`), call(`${base}/last-approved?withHeartbeat=true`)]);
  const rows = channel.spec.validators.map(({ id }, index) => {
    const last = beats.heartbeats.find(({ from }) => from === id)?.received;
    const isRecent = last !== undefined && Date.now() - Date.parse(last) < RECENT_HEARTBEAT_MS;
    const who = element('span', {}, index === 0 ? 'Leader ' : 'Follower ', shortened(id));
    return [who, last ? moment(last) : 'None yet', badge(isRecent ? 'alive' : 'silent', isRecent ? 'good' : 'bad')];
  });
  return [table(['Validator', 'Last heartbeat', 'State'], rows, '')];
}

/** @param {import('./api.js').Details} details */
function standing({ channel: { state, spent, deposit, decimals, asset, validUntil }, head }) {
  const log = head
    ? faint(`Log head: link ${count(head.seq)}, sealed ${moment(head.created)}, hash `, shortened(head.hash))
    : faint('The log is empty: nothing has been sealed yet.');
  return [
    element('p', {}, stateBadge(state), ` until ${moment(validUntil)}, in `, shortened(asset)),
    spent !== null && element('p', {}, element('span', { class: 'figure' }, amount(spent, decimals)), ` spent of ${amount(deposit, decimals)}`),
    spent !== null && spendBar(spent, deposit),
    spent !== null && log,
  ];
}

/** @param {string} id */
export async function channelPage(id) {
  const base = `/channel/${encodeURIComponent(id)}`;
  /** @type {import('./api.js').Details} */
  const { channel } = await call(`${base}/summary`);
  const period = element('select', {}, ...PERIODS.map(({ label }) => element('option', {}, label)));
  const shown = element('div', { class: 'stack' });
  period.onchange = () => shown.replaceChildren(...figures(base, channel, PERIODS[period.selectedIndex]));
  shown.append(...figures(base, channel, PERIODS[0]));
  const name = element('div', {}, element('h1', { tabindex: '-1' }, foreign(channel.title || 'Untitled channel')), faint(element('code', {}, id)));
  return [
    element('div', { class: 'heading' }, name, element('label', {}, 'Period', period)),
    columns(card('State', live(async () => standing(await call(`${base}/summary`)))), card('Validators', live(() => heartbeats(base)))),
    shown,
    channel.manages && columns(card('Filters', filtersForm(base)), card('Explain an event', explainForm(base, channel.decimals))),
  ];
}
