// This form asks the sentry what it would do with an event. Nothing is recorded.

import { call } from '../lib/api.js';
import { badge, div, element, faint, untrusted } from '../lib/dom.js';
import { textField } from '../lib/fields.js';
import { form } from '../lib/form.js';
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
  /** @param {import('../lib/form.js').Values} values */
  const ask = async ({ type, publisher, adUnit, adSlot, ref, ip, country, agent, language }) => {
    const headers = { 'user-agent': agent, 'accept-language': language };
    const body = { event: { type, publisher, adUnit, adSlot, ref }, ip, country, headers };
    return explained(await call('POST /channel/{id}/explain', { id, body }), decimals);
  };
  const fields = [
    ['type', 'Type', 'IMPRESSION'],
    ['publisher', 'Publisher', `0x${'4'.repeat(40)}`],
    ['adUnit', 'Ad unit', ''],
    ['adSlot', 'Ad slot', ''],
    ['ref', 'Referrer', 'https://news.example/'],
    ['ip', 'Address', '192.0.2.1'],
    ['country', 'Country', 'US'],
    ['agent', 'User agent', navigator.userAgent],
    ['language', 'Language', navigator.language],
  ];
  return form(
    'Explain',
    ask,
    div('fields short', ...fields.map(([name, label, value]) => textField(name, label, { value }))),
  );
}
