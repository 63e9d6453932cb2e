// Changing a channel on both of its validators.

import { call, keep, kept, Refusal, requestFor, send, token } from './api.js';
import { dialog, element, faint, foreign, problem } from './dom.js';
import { walletToken } from './wallet.js';

/** @import {Call, Reply, Terms} from '../openapi.js' */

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

/** @type {(validator: Terms['spec']['validators'][number]) => Call} */
const peer =
  ({ id, url }) =>
  async (route, args) => {
    const root = url.replace(/\/+$/, '');
    const request = requestFor(route, args);
    if (request.method === 'GET') return send(root, null, route, args);
    const signed = await walletToken(id, request);
    if (signed) return send(root, signed, route, args);
    const given = kept(url) || (await askForToken(url));
    try {
      const reply = await send(root, given, route, args);
      keep(url, given ?? '');
      return reply;
    } catch (error) {
      if (error instanceof Refusal && error.status === 401) keep(url, '');
      throw error;
    }
  };

/**
 * Makes a change here and then on the other validator, and says how each took it. A refusal here is thrown.
 * @param {Terms} terms
 * @param {string} done
 * @param {(call: Call) => Promise<{success: boolean} & Pick<Reply<'PUT /channel/{id}/filters'>, 'warnings'>>} change
 * @returns {Promise<import('./dom.js').Child[]>}
 */
export async function onBoth(terms, done, change) {
  const { identity } = await call('GET /identity', {});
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
