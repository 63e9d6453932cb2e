// The token, and the calls that carry it.

/**
 * @typedef {{id: string, title: string, state: string, deposit: string, asset: string, decimals: number,
 *   validUntil: string, spent: string | null, manages: boolean}} Summary
 * @typedef {{name: string, impressions: number, clicks: number, events: number, earned: string}} EarningsRow
 * @typedef {{uid: string, admin: boolean, channels: Summary[], publishing: {channel: Summary, earnings: EarningsRow}[]}} Overview
 * @typedef {{channel: Summary, head: {seq: number, created: string, hash: string} | null}} Details
 */

// A proxy may serve the sentry under a path, and several sentries on one origin.
const ROOT = new URL('..', import.meta.url).href.replace(/\/$/, '');
const KEY = `tollgate-token ${ROOT}`;

export const hasToken = () => sessionStorage.getItem(KEY) !== null;

/** It lasts as long as the tab. @param {string | null} token */
export function setToken(token) {
  if (token === null) sessionStorage.removeItem(KEY);
  else sessionStorage.setItem(KEY, token);
}

/**
 * Throws an error that can be shown. A token that is refused also fires `signedout` on the window.
 * @param {string} path
 * @param {{method: string, body: string}} [request]
 * @returns {Promise<any>}
 */
export async function call(path, request) {
  const headers = { authorization: `Bearer ${sessionStorage.getItem(KEY)}` };
  const reply = await fetch(ROOT + path, { ...request, headers }).catch(() => {
    throw new Error('The sentry does not answer.');
  });
  const body = await reply.json().catch(() => ({}));
  if (reply.ok) return body;
  const message = body.message ?? `The sentry answered ${reply.status}.`;
  if (reply.status === 401) window.dispatchEvent(new CustomEvent('signedout', { detail: message }));
  throw new Error(message);
}
