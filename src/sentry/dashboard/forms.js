// Signing in, editing filters, and explaining an event.

import { call } from './api.js';
import { badge, element, faint, foreign, problem, table } from './dom.js';
import { amount, meaning } from './format.js';

/**
 * @typedef {import('./dom.js').Child} Child
 * @typedef {{outcome: string, message: string | null, rule: {index: number, limits: {type: string}[]} | null, tags: string[],
 *   subId: string, price: string | null, pricing: {rule: number, price: string, show: boolean, stopped: boolean}[]}} Explanation
 */

/**
 * A form whose result, or whose error, appears below its button.
 * @param {string} action
 * @param {() => Promise<Child[]>} submit
 * @param {Child[]} fields
 */
function form(action, submit, ...fields) {
  const result = element('div', { role: 'status' });
  const made = element('form', {}, ...fields, element('button', {}, action), result);
  made.onsubmit = async (event) => {
    event.preventDefault();
    result.replaceChildren(element('div', {}, ...(await submit().catch((error) => [problem(error)]))));
  };
  return made;
}

/** @type {(onToken: (token: string) => void, error?: string) => HTMLElement} */
export function signInForm(onToken, error) {
  const token = element('input', { type: 'password', required: '', autocomplete: 'off', pattern: '\\s*[!-~]+\\s*' });
  const submit = async () => {
    onToken(token.value.trim());
    return [];
  };
  return element(
    'section',
    { class: 'card narrow' },
    element('h1', { tabindex: '-1' }, 'Sign in'),
    faint('Paste a bearer token. ', element('code', {}, 'tollgate token'), ' prints an admin’s on the sentry’s machine.'),
    error !== undefined && problem(error),
    form('Sign in', submit, element('label', {}, 'Token', token)),
  );
}

/** @param {string} base */
export function filtersForm(base) {
  const text = element('textarea', { rows: '14', spellcheck: 'false' });
  const save = async () => {
    const { warnings = [] } = await call(`${base}/filters`, { method: 'PUT', body: text.value });
    return [element('p', {}, 'Saved on this sentry. The other validator must be given the same filters.'), ...warnings.map(problem)];
  };
  // The form appears only with the document in force, so that a failed load cannot be saved over it.
  const region = element('div', {}, faint('Loading…'));
  call(`${base}/filters`).then(
    (filters) => {
      text.value = JSON.stringify(filters, null, 2);
      region.replaceChildren(form('Save filters', save, element('label', {}, 'The filter document, as JSON', text)));
    },
    (error) => region.replaceChildren(problem(error)),
  );
  return region;
}

/** @type {(explanation: Explanation, decimals: number) => Child[]} */
function explained({ outcome, message, rule, tags, subId, price, pricing }, decimals) {
  /** @param {string} units */
  const signed = (units) => (units.startsWith('-') ? `−${amount(units.slice(1), decimals)}` : amount(units, decimals));
  const steps = pricing.map((step) => [`Pricing rule ${step.rule}`, (!step.show && 'hides the ad') || (step.stopped ? 'stopped' : 'ran'), signed(step.price)]);
  const isPaid = outcome === 'paid';
  const limits = rule?.limits.map(({ type }) => type).join(' and ') || 'none';
  return [
    element('p', {}, badge(outcome, isPaid ? 'good' : 'bad'), ' ', isPaid ? `It pays ${amount(price ?? '0', decimals)}.` : meaning(outcome) || message),
    faint(rule ? `Submission rule ${rule.index} matched. Limits: ${limits}.` : 'No submission rule matched.'),
    faint(`Tags: ${tags.join(', ') || 'none'}. Sub ID: `, foreign(subId || 'none'), '.'),
    table(['Step', 'Result', '#Price'], steps, 'The channel has no pricing rules.'),
  ];
}

/** @type {(base: string, decimals: number) => HTMLElement} */
export function explainForm(base, decimals) {
  const labels = element('div', { class: 'fields' });
  /** @type {(label: string, value: string) => () => string} */
  const field = (label, value) => {
    const input = element('input', { value });
    labels.append(element('label', {}, label, input));
    return () => input.value.trim();
  };
  const [type, publisher] = [field('Type', 'IMPRESSION'), field('Publisher', `0x${'4'.repeat(40)}`)];
  const [adUnit, adSlot, ref] = [field('Ad unit', ''), field('Ad slot', ''), field('Referrer', 'https://news.example/')];
  const [ip, country] = [field('Address', '192.0.2.1'), field('Country', 'US')];
  const [agent, language] = [field('User agent', navigator.userAgent), field('Language', navigator.language)];
  const ask = async () => {
    const event = { type: type(), publisher: publisher(), adUnit: adUnit(), adSlot: adSlot(), ref: ref() };
    const body = JSON.stringify({ event, ip: ip(), country: country(), headers: { 'user-agent': agent(), 'accept-language': language() } });
    return explained(await call(`${base}/explain`, { method: 'POST', body }), decimals);
  };
  return form('Explain', ask, labels);
}
