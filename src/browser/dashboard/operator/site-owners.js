// This module finds the other publishers that have a site, since the operator must decide whose it is.

import { call } from '../lib/api.js';
import { problem } from '../lib/dom.js';

/** @import {Account} from '../../openapi.js' */

/** Whether some page is on both sites. @type {(one: string, other: string) => boolean} */
function overlap(one, other) {
  const [left, right] = [one, other].map((site) => `.${site.replace(/^www\./, '')}`);
  return left.endsWith(right) || right.endsWith(left);
}

/**
 * Warns of each of a publisher's sites on which another is paid too.
 * @type {(publisher: string, sites: string[], accounts: Account[]) => HTMLElement[]}
 */
export const sharedSites = (publisher, sites, accounts) =>
  accounts
    .filter(({ id }) => id !== publisher)
    .flatMap(({ name, sites: theirs }) =>
      theirs
        .filter((site) => sites.some((own) => overlap(own, site)))
        .map((site) => problem(`The publisher “${name}” has ${site} already.`)),
    );

/**
 * Works like `sharedSites` for an account that has just been saved, which a failure here must not put in doubt.
 * @param {Account} account
 */
export async function sharedSitesOf({ id, sites }) {
  const listed = sites.length > 0 ? await call('GET /accounts', {}).catch(() => null) : null;
  return sharedSites(id, sites, listed?.accounts ?? []);
}
