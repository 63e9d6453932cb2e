// These buttons make and revoke an account's links and tokens.

import { call } from '../lib/api.js';
import { copyBox } from '../lib/copy.js';
import { confirmed, dialog } from '../lib/dialog.js';
import { faint, paragraph, untrusted } from '../lib/dom.js';
import { action } from '../lib/notice.js';
import { dateTime } from '../lib/time.js';

/** @typedef {{id: string, name: string}} Holder */

/** @param {Holder} holder */
async function showLink({ id, name }) {
  const { link, expires } = await call('POST /accounts/{account}/links', { account: id });
  const terms = `It works once, until ${dateTime(expires)}, and signs one browser in for 30 days.`;
  await dialog(
    'Sign-in link',
    ['Done'],
    paragraph('This link is for ', untrusted(name), '.'),
    copyBox('link', link),
    faint(terms),
  );
  return [];
}

/** @param {Holder} holder */
async function showToken({ id, name }) {
  const { token } = await call('POST /accounts/{account}/tokens', { account: id });
  const terms = 'It lasts until it is revoked, and cannot be shown again.';
  await dialog(
    'Token',
    ['Done'],
    paragraph('Commands and scripts act as ', untrusted(name), ' with this.'),
    copyBox('token', token),
    faint(terms),
  );
  return [];
}

/** @param {Holder} holder */
async function revoke({ id, name }) {
  const effect = paragraph(
    untrusted(name),
    ' will be signed out everywhere, and its links and tokens will stop working.',
  );
  if (!(await confirmed('Revoke all access?', 'Revoke', effect))) return [];
  await call('DELETE /accounts/{account}/secrets', { account: id });
  return [paragraph('The links, sessions and tokens of ', untrusted(name), ' are revoked.')];
}

/** Builds the button that makes a sign-in link. @type {(holder: Holder, style?: string) => HTMLElement} */
export const linkButton = (holder, style) =>
  action('Sign-in link', () => showLink(holder), { style, name: `Sign-in link for ${holder.name}` });

/** Builds the buttons for tokens and for revoking. @param {Holder} holder */
export const secretButtons = (holder) => [
  action('Make a token', () => showToken(holder)),
  action('Revoke all access', () => revoke(holder), { style: 'plain bad' }),
];
