// This module reaches both of a channel's validators.

import { call, hasStatus, requestFor, send } from '../lib/api.js';
import { dialog } from '../lib/dialog.js';
import { element, faint, paragraph, problem, sentence, untrusted } from '../lib/dom.js';
import { sessionValue, setSessionValue, token } from '../lib/token.js';
import { identity } from '../lib/viewer.js';
import { walletToken } from '../lib/wallet.js';

/**
 * @import {Call, Reply, Terms} from '../../openapi.js'
 * @import {ApiRequest} from '../lib/api.js'
 * @typedef {{id: string, root: string, role: string, ownRole: string}} OtherValidator
 */

/** The other validator has this long to say what it holds, which is less than it has for a change. */
export const PROBE_LIMIT_MS = 5000;

/**
 * Returns the validator that is not this sentry, unless this sentry has both roles.
 * @type {(terms: Terms) => Promise<OtherValidator | null>}
 */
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
 * @type {(other: OtherValidator, request: ApiRequest) => Promise<string>}
 */
async function askForToken({ id, root }, { method }) {
  const field = element('input', { type: 'password', autocomplete: 'off' });
  const why =
    method === 'GET'
      ? 'It shows a campaign’s filters only to its creator.'
      : 'Both validators must make this change, and this sentry has made it already.';
  const choice = await dialog(
    'The other validator',
    ['Send', 'Use the token of this page', 'Skip it'],
    paragraph(why),
    paragraph('The other validator is at ', untrusted(root), '.'),
    element('label', {}, 'Your token there', field),
    faint('This prints one: ', element('code', {}, `tollgate token --key creator.pem --audience ${id}`)),
  );
  if (choice === 'Use the token of this page') return token() ?? '';
  if (choice !== 'Send') throw new Error('It was skipped.');
  return field.value.trim();
}

/**
 * A wallet's token for reading can be used again, and only for the same request.
 * @type {(other: OtherValidator, request: ApiRequest) => string}
 */
const readingKey = ({ root }, { method, path }) => `${method} ${root}${path}`;

/**
 * Returns a token for a request to the other validator, if there is one for which nobody need be asked.
 * @type {(other: OtherValidator, request: ApiRequest) => string | null}
 */
export const knownToken = (other, request) =>
  sessionValue(other.root) || sessionValue(readingKey(other, request)) || null;

/**
 * Returns a token for a request to the other validator.
 * @type {(other: OtherValidator, request: ApiRequest) => Promise<string>}
 */
async function tokenFor(other, request) {
  const known = knownToken(other, request);
  if (known) return known;
  const signed = await walletToken(other.id, request);
  if (signed) {
    if (request.method === 'GET') setSessionValue(readingKey(other, request), signed);
    return signed;
  }
  const given = await askForToken(other, request);
  setSessionValue(other.root, given);
  return given;
}

/**
 * Returns a function that calls the other validator. A token that it refuses is forgotten.
 * @type {(other: OtherValidator) => Call}
 */
export const callerFor = (other) => async (route, args) => {
  const request = requestFor(route, args);
  const isPublic = route === 'GET /channel/{id}/status' || route === 'GET /progress';
  try {
    return await send(other.root, isPublic ? null : await tokenFor(other, request), route, args);
  } catch (error) {
    if (hasStatus(error, 401) || hasStatus(error, 403)) {
      setSessionValue(other.root, '');
      setSessionValue(readingKey(other, request), '');
    }
    throw error;
  }
};

/**
 * Makes a change on this sentry and then on the other validator, and returns messages that say how each answered.
 * If this sentry refuses, the error is thrown and the other validator is not asked.
 * @param {Terms} terms
 * @param {string} done The message of success starts with these words, such as 'Saved'.
 * @param {(call: Call) => Promise<{success?: boolean} & Pick<Reply<'PUT /channel/{id}/filters'>, 'warnings'>>} change
 * @returns {Promise<import('../lib/dom.js').Child[]>}
 */
export async function onBoth(terms, done, change) {
  const other = await otherValidator(terms);
  const { warnings = [] } = await change(call);
  if (!other) return [paragraph(`${done}.`), ...warnings.map(problem)];
  try {
    const there = await change(callerFor(other));
    const allWarnings = new Set([...warnings, ...(there.warnings ?? [])]);
    return [paragraph(`${done} on both validators.`), ...[...allWarnings].map(problem)];
  } catch (error) {
    return [
      paragraph(`${done} on this sentry.`),
      problem(`The ${other.role} has not confirmed it. ${sentence(error)}`),
      faint('Until both have the change, the two count differently. Make it again.'),
    ];
  }
}
