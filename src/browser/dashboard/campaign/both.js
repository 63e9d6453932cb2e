// This module sends a change to both of a channel's validators.

import { call, Refusal, requestFor, send } from '../lib/api.js';
import { sessionValue, setSessionValue, token } from '../lib/token.js';
import { dialog } from '../lib/dialog.js';
import { element, faint, problem, untrusted } from '../lib/dom.js';
import { identity } from '../lib/viewer.js';
import { walletToken } from '../lib/wallet.js';

/** @import {Call, Reply, Terms} from '../../openapi.js' */

/** The other validator has this long to say what it holds, which is less than for a change. */
export const PROBE_LIMIT_MS = 5000;

/** Returns the validator that is not this sentry, unless this sentry has both roles. @param {Terms} terms */
export async function otherValidator(terms) {
  const own = (await identity()).identity.toLowerCase();
  const index = terms.spec.validators.findIndex(({ id }) => id.toLowerCase() !== own);
  if (index < 0) return null;
  const { id, url } = terms.spec.validators[index];
  const [role, ownRole] = index === 0 ? ['leader', 'follower'] : ['follower', 'leader'];
  return { id, root: url.replace(/\/+$/, ''), role, ownRole };
}

/**
 * Asks the viewer which token to send to the other validator. That validator is not trusted, so it never gets this
 * page's token unless the viewer says so.
 * @param {string} id
 * @param {string} url
 */
async function askForToken(id, url) {
  const field = element('input', { type: 'password', autocomplete: 'off' });
  const choice = await dialog(
    'The other validator',
    ['Send', 'Use the token of this page', 'Skip it'],
    element('p', {}, 'Both validators must make this change, and this sentry has made it already.'),
    element('p', {}, 'They count differently until it reaches the other, at ', untrusted(url), '.'),
    element('label', {}, 'Your token there', field),
    faint('This prints one: ', element('code', {}, `tollgate token --key creator.pem --audience ${id}`)),
  );
  if (choice === 'Use the token of this page') return token();
  if (choice !== 'Send') throw new Error('It was skipped.');
  return field.value.trim();
}

/**
 * Returns a function that calls the other validator, with a token for each change.
 * @type {(validator: {id: string, root: string}) => Call}
 */
const callerFor =
  ({ id, root }) =>
  async (route, args) => {
    const request = requestFor(route, args);
    if (request.method === 'GET') return send(root, null, route, args);
    const signed = await walletToken(id, request);
    if (signed) return send(root, signed, route, args);
    const given = sessionValue(root) || (await askForToken(id, root));
    try {
      const reply = await send(root, given, route, args);
      setSessionValue(root, given ?? '');
      return reply;
    } catch (error) {
      if (error instanceof Refusal && error.status === 401) setSessionValue(root, '');
      throw error;
    }
  };

/**
 * Makes a change on this sentry and then on the other validator, and returns messages that say how each answered.
 * If this sentry refuses, the error is thrown and the other validator is not asked.
 * @param {Terms} terms
 * @param {string} done The message of success starts with this word, such as 'Saved'.
 * @param {(call: Call) => Promise<{success: boolean} & Pick<Reply<'PUT /channel/{id}/filters'>, 'warnings'>>} change
 * @returns {Promise<import('../lib/dom.js').Child[]>}
 */
export async function onBoth(terms, done, change) {
  const other = await otherValidator(terms);
  const { warnings = [] } = await change(call);
  if (!other) return [element('p', {}, `${done}.`), ...warnings.map(problem)];
  try {
    const there = await change(callerFor(other));
    const allWarnings = new Set([...warnings, ...(there.warnings ?? [])]);
    return [element('p', {}, `${done} on both validators.`), ...[...allWarnings].map(problem)];
  } catch (error) {
    return [
      element('p', {}, `${done} on this sentry.`),
      problem(`The other validator did not follow. ${error instanceof Error ? error.message : error}`),
      faint('Until it does, the two count differently. Try again.'),
    ];
  }
}
