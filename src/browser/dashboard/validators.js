// Changing a channel on both of its validators.

import { call, keep, kept, Refusal, send, token } from './api.js';
import { dialog, element, faint, foreign, problem } from './dom.js';
import { walletToken } from './wallet.js';

/**
 * @typedef {import('./api.js').Write} Write
 * @typedef {(path: string, write?: Write) => Promise<any>} Call
 */

/** The other validator is a stranger, so it gets only a token that the viewer gives for it. @param {string} url */
async function askForToken(url) {
  const field = element('input', { type: 'password', autocomplete: 'off' });
  const choice = await dialog(
    'The other validator',
    ['Send', 'Use the token of this page', 'Skip it'],
    element('p', {}, 'Both validators must make this change. The other is at ', foreign(url), '.'),
    element('label', {}, 'Your token there', field),
  );
  if (choice === 'Use the token of this page') return token();
  if (choice !== 'Send') throw new Error('It was skipped.');
  return field.value.trim();
}

/** @type {(validator: import('./api.js').Validator) => Call} */
const peer =
  ({ id, url }) =>
  async (path, write) => {
    const target = url.replace(/\/+$/, '') + path;
    if (!write) return send(target, null);
    const signed = await walletToken(id, path, write);
    if (signed) return send(target, signed, write);
    const given = kept(url) || (await askForToken(url));
    try {
      const reply = await send(target, given, write);
      keep(url, given ?? '');
      return reply;
    } catch (error) {
      if (error instanceof Refusal && error.status === 401) keep(url, '');
      throw error;
    }
  };

/**
 * Makes a change here and then on the other validator, and says how each took it. A refusal here is thrown.
 * @param {import('./api.js').Terms} terms
 * @param {string} done
 * @param {(call: Call) => Promise<{warnings?: string[]}>} change
 * @returns {Promise<import('./dom.js').Child[]>}
 */
export async function onBoth(terms, done, change) {
  const { identity } = await call('/identity');
  const other = terms.spec.validators.find(({ id }) => id.toLowerCase() !== identity.toLowerCase());
  const { warnings = [] } = await change(call);
  if (!other) return [element('p', {}, `${done}.`), ...warnings.map(problem)];
  try {
    const there = await change(peer(other));
    return [
      element('p', {}, `${done} on both validators.`),
      ...[...new Set([...warnings, ...(there.warnings ?? [])])].map(problem),
    ];
  } catch (error) {
    return [
      element('p', {}, `${done} on this sentry.`),
      problem(`The other validator did not follow. ${error instanceof Error ? error.message : error}`),
      faint('Until it does, the two count differently. Try again.'),
    ];
  }
}
