// The token, and the calls that carry it.

/**
 * @typedef {{id: string, title: string, state: string, deposit: string, asset: string, decimals: number,
 *   symbol: string | null, paused: boolean, starts: string | null, ends: string, validUntil: string,
 *   spent: string | null, manages: boolean, isCreator: boolean}} Summary
 * @typedef {{name: string, impressions: number, clicks: number, events: number, earned: string}} EarningsRow
 * @typedef {{uid: string, admin: boolean, channels: Summary[], publishing: {channel: Summary, earnings: EarningsRow}[]}} Overview
 * @typedef {{prices: string[], targeting: string[], limits: string[]}} Description
 * @typedef {{id: string, url: string}} Validator
 * @typedef {{targetingRules?: unknown[], spec: {created?: number, validators: Validator[], targetingRules?: unknown[]}}} Terms
 * @typedef {{method: string, body: string}} Write
 * @typedef {{channel: Summary, description: Description, head: {seq: number, created: string, hash: string} | null}} Details
 */

// A proxy may serve the sentry under a path, and several sentries on one origin.
const ROOT = new URL('..', import.meta.url).href.replace(/\/$/, '');
const KEY = `tollgate-token ${ROOT}`;

export const token = () => sessionStorage.getItem(KEY);

/** It lasts as long as the tab. Other validators' tokens go with it. @param {string | null} value */
export function setToken(value) {
  for (const key of Object.keys(sessionStorage)) if (key.startsWith(`${KEY} `)) sessionStorage.removeItem(key);
  if (value === null) sessionStorage.removeItem(KEY);
  else sessionStorage.setItem(KEY, value);
}

/** Something that is kept until the viewer signs out. @param {string} name */
export const kept = (name) => sessionStorage.getItem(`${KEY} ${name}`);

/** @type {(name: string, value: string) => void} */
export const keep = (name, value) => sessionStorage.setItem(`${KEY} ${name}`, value);

/** A sentry's refusal, or its silence, in words that can be shown. */
export class Refusal extends Error {
  /** @param {string} message @param {number} status */
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

/**
 * Calls any sentry.
 * @param {string} url
 * @param {string | null} bearer
 * @param {Write} [write]
 * @returns {Promise<any>}
 */
export async function send(url, bearer, write) {
  const headers = new Headers(write && { 'content-type': 'application/json' });
  if (bearer) headers.set('authorization', `Bearer ${bearer}`);
  const reply = await fetch(url, { ...write, headers }).catch(() => {
    throw new Refusal('The sentry does not answer.', 0);
  });
  const body = await reply.json().catch(() => ({}));
  if (!reply.ok) throw new Refusal(body.message ?? `The sentry answered ${reply.status}.`, reply.status);
  return body;
}

/**
 * Calls this sentry. A token that is refused also fires `signedout` on the window.
 * @param {string} path
 * @param {Write} [write]
 * @returns {Promise<any>}
 */
export async function call(path, write) {
  try {
    return await send(ROOT + path, token(), write);
  } catch (error) {
    if (error instanceof Refusal && error.status === 401)
      window.dispatchEvent(new CustomEvent('signedout', { detail: error.message }));
    throw error;
  }
}
