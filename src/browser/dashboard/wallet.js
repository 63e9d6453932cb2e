// Tokens that a browser wallet signs. They expire, and move no money.

import { call, keep, kept, setToken } from './api.js';

/** @typedef {{request: (call: {method: string, params?: unknown[]}) => Promise<any>}} Wallet */

const SIGN_IN_SECONDS = 12 * 3600;
const ONE_REQUEST_SECONDS = 600;

/** @returns {Wallet | undefined} */
const wallet = () => /** @type {any} */ (window).ethereum;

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
  // A wallet's errors are often plain objects.
  return found.request({ method, params }).catch((error) => {
    throw new Error(`The wallet did not sign: ${error?.message ?? error}`);
  });
}

/** @type {(address: string, audience: string, seconds: number, more?: object) => Promise<string>} */
async function mint(address, audience, seconds, more) {
  const now = Math.floor(Date.now() / 1000);
  const claims = { id: audience, era: Math.floor(now / 60), address, exp: now + seconds, ...more };
  const signed = [{ type: 'JWT', alg: 'ETH' }, claims].map((part) => base64url(utf8(JSON.stringify(part)))).join('.');
  /** @type {string} */
  const signature = await ask('personal_sign', [`0x${hex(utf8(signed))}`, address]);
  const bytes = (signature.slice(2).match(/../g) ?? []).map((pair) => parseInt(pair, 16));
  return `${signed}.${base64url(bytes)}`;
}

export async function signInWithWallet() {
  const [[address], { identity }] = await Promise.all([ask('eth_requestAccounts'), call('GET /identity', {})]);
  setToken(await mint(address, identity, SIGN_IN_SECONDS));
  keep('wallet', address);
}

/**
 * A token for one request to another validator, so that it can do nothing else with it.
 * Nothing, unless the viewer signed in with a wallet on a page that can hash.
 * @type {(audience: string, request: import('./api.js').ApiRequest) => Promise<string | null>}
 */
export async function walletToken(audience, { method, path, body = '' }) {
  const address = kept('wallet');
  if (!address || !isSecureContext) return null;
  const req = { head: await sha256(`${method} ${path}\n`), body: await sha256(body) };
  return mint(address, audience, ONE_REQUEST_SECONDS, { req });
}
