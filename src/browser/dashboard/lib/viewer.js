// This module knows who is signed in to a closed network, and what that network is like.

import { call } from './api.js';
import { token } from './token.js';

/** @import {Caller, Reply} from '../../openapi.js' */

/** @type {Reply<'GET /identity'> | undefined} */
let known;
/** @type {Caller | null} */
let caller = null;
/** This is the token that `caller` belongs to. @type {string | null} */
let askedWith = null;

/** Returns the sentry's identity. That cannot change, so it is asked for only once. */
export async function identity() {
  known ??= await call('GET /identity', {});
  return known;
}

/** Whether the sentry's network is closed. */
export const isClosedNetwork = async () => Boolean((await identity()).networkUrl);

/** Asks who the viewer is. The result is null in an open network. */
export async function loadViewer() {
  if (askedWith !== token()) caller = null;
  askedWith = token();
  caller = (await isClosedNetwork()) ? await call('GET /session', {}) : null;
  return caller;
}

/** Returns what `loadViewer` has found last. */
export const viewer = () => caller;

/** Returns the id of a closed network's viewer. */
export const ownId = () => caller?.uid ?? '';
