// This module knows who is signed in to a closed network, and what that network is like.

import { call } from './api.js';

/** @import {Caller} from '../../openapi.js' */

/** @type {boolean | undefined} */
let isClosed;
/** @type {Caller | null} */
let caller = null;

/** Asks the sentry whether its network is closed. That cannot change, so it asks only once. */
export async function isClosedNetwork() {
  isClosed ??= Boolean((await call('GET /identity', {})).networkUrl);
  return isClosed;
}

/** Asks who the viewer is. The result is null in an open network. */
export async function loadViewer() {
  caller = (await isClosedNetwork()) ? await call('GET /session', {}) : null;
  return caller;
}

/** Returns what `loadViewer` has found last. */
export const viewer = () => caller;
