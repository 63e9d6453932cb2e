// This form asks the sentry what it would do with an event. Nothing is recorded.

import { call } from '../lib/api.js';
import { badge, div, element, faint, form, untrusted } from '../lib/dom.js';
import { meaning } from '../figures/meanings.js';
import { table } from '../lib/table.js';
import { amount } from '../lib/money.js';

/**
 * @typedef {import('../lib/dom.js').Child} Child
 * @typedef {import('../../openapi.js').Reply<'POST /channel/{id}/explain'>} Explanation
 */

/** @type {(explanation: Explanation, decimals: number) => Child[]} */
function explained({ outcome, rule: untypedRule, tags, subId, price, pricing }, decimals) {
  const rule = /** @type {import('../../openapi.js').MatchedRule} */ (untypedRule);
  /** @param {string} units */
  const signed = (units) => (units.startsWith('-') ? `−${amount(units.slice(1), decimals)}` : amount(units, decimals));
  /** @type {import('../lib/table.js').Column<Explanation['pricing'][number]>[]} */
  const columns = [
    { heading: 'Step', cell: (step) => `Pricing rule ${step.rule}` },
    { heading: 'Result', cell: (step) => (!step.show && 'hides the ad') || (step.stopped ? 'stopped' : 'ran') },
    { heading: 'Price', isNumber: true, cell: (step) => signed(step.price) },
  ];
  const isPaid = outcome === 'paid';
  const limits = rule?.limits.map(({ type }) => type).join(' and ') || 'none';
  const verdict = isPaid ? `It pays ${amount(price ?? '0', decimals)}.` : meaning(outcome);
  return [
    element('p', {}, badge(isPaid ? 'paid' : 'not paid', isPaid ? 'good' : 'bad'), ' ', verdict),
    faint(rule ? `Submission rule ${rule.index} matched. Limits: ${limits}.` : 'No submission rule matched.'),
    faint(`Caught as: ${tags.map(meaning).join('; ') || 'nothing'}. Sub ID: `, untrusted(subId || 'none'), '.'),
    table(columns, pricing, 'The campaign has no pricing rules.'),
  ];
}

/**
 * Builds the form for the channel `id`, filled in with a sample event.
 * @type {(id: string, decimals: number) => HTMLElement}
 */
export function explainForm(id, decimals) {
  const labels = div('fields short');
  /** @type {(label: string, value: string) => () => string} */
  const field = (label, value) => {
    const input = element('input', { value });
    labels.append(element('label', {}, label, input));
    return () => input.value.trim();
  };
  const [type, publisher] = [field('Type', 'IMPRESSION'), field('Publisher', `0x${'4'.repeat(40)}`)];
  const [adUnit, adSlot] = [field('Ad unit', ''), field('Ad slot', '')];
  const ref = field('Referrer', 'https://news.example/');
  const [ip, country] = [field('Address', '192.0.2.1'), field('Country', 'US')];
  const [agent, language] = [field('User agent', navigator.userAgent), field('Language', navigator.language)];
  const ask = async () => {
    const event = { type: type(), publisher: publisher(), adUnit: adUnit(), adSlot: adSlot(), ref: ref() };
    const headers = { 'user-agent': agent(), 'accept-language': language() };
    const body = JSON.stringify({ event, ip: ip(), country: country(), headers });
    return explained(await call('POST /channel/{id}/explain', { id, body }), decimals);
  };
  return form('Explain', ask, labels);
}
