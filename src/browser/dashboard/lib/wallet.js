// This module has a browser wallet sign bearer tokens. Such a token expires, and cannot move money.

import { call } from './api.js';
import { sessionValue, setSessionValue, setToken } from './token.js';

/** @typedef {{request: (call: {method: string, params?: unknown[]}) => Promise<any>}} Wallet */

const SIGN_IN_SECONDS = 12 * 3600;
const ONE_REQUEST_SECONDS = 600;

/** @returns {Wallet | undefined} */
const wallet = () => /** @type {any} */ (window).ethereum;

/** Whether the browser has a wallet. */
export const hasWallet = () => wallet() !== undefined;

/** @param {string} text */
const utf8 = (text) => new TextEncoder().encode(text);

/** @param {Uint8Array} bytes */
const hex = (bytes) => Array.from(bytes, (byte) => byte.toString(16).padStart(2, '0')).join('');

/** @param {Iterable<number>} bytes */
const base64url = (bytes) =>
  btoa(String.fromCharCode(...bytes))
    .replaceAll('+', '-')
    .replaceAll('/', '_')
    .replaceAll('=', '');

/** @param {string} text */
const sha256 = async (text) => hex(new Uint8Array(await crypto.subtle.digest('SHA-256', utf8(text))));

/** @type {(method: string, params?: unknown[]) => Promise<any>} */
async function ask(method, params) {
  const found = wallet();
  if (!found) throw new Error('This browser has no Ethereum wallet.');
  // A wallet often rejects with a plain object, which would be shown as "[object Object]".
  return found.request({ method, params }).catch((error) => {
    throw new Error(`The wallet did not sign: ${error?.message ?? error}`);
  });
}

/**
 * Has the wallet sign a token for the validator `audience`, with any `more` claims.
 * @type {(address: string, audience: string, seconds: number, more?: object) => Promise<string>}
 */
async function mint(address, audience, seconds, more) {
  const now = Math.floor(Date.now() / 1000);
  const claims = { id: audience, era: Math.floor(now / 60), address, exp: now + seconds, ...more };
  const signed = [{ type: 'JWT', alg: 'ETH' }, claims].map((part) => base64url(utf8(JSON.stringify(part)))).join('.');
  /** @type {string} */
  const signature = await ask('personal_sign', [`0x${hex(utf8(signed))}`, address]);
  const bytes = (signature.slice(2).match(/../g) ?? []).map((pair) => parseInt(pair, 16));
  return `${signed}.${base64url(bytes)}`;
}

/** Signs in to this sentry as the wallet's first account. */
export async function signInWithWallet() {
  const [[address], { identity }] = await Promise.all([ask('eth_requestAccounts'), call('GET /identity', {})]);
  setToken(await mint(address, identity, SIGN_IN_SECONDS));
  setSessionValue('wallet', address);
}

/**
 * Returns a token that is valid for one request only, so that the validator which gets it can do nothing else with it.
 * The result is null if the viewer did not sign in with a wallet, or if the page is insecure and so cannot hash.
 * @type {(audience: string, request: import('./api.js').ApiRequest) => Promise<string | null>}
 */
export async function walletToken(audience, { method, path, body = '' }) {
  const address = sessionValue('wallet');
  if (!address || !isSecureContext || body instanceof Blob) return null;
  const req = { head: await sha256(`${method} ${path}\n`), body: await sha256(body) };
  return mint(address, audience, ONE_REQUEST_SECONDS, { req });
}
