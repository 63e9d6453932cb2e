// This module shows a publisher's sites, and asks the operator for another.

import { call } from '../lib/api.js';
import { copyBox } from '../lib/copy.js';
import { badge, card, div, element, faint, paragraph, untrusted } from '../lib/dom.js';
import { textField } from '../lib/fields.js';
import { form } from '../lib/form.js';
import { live } from '../lib/live.js';
import { action } from '../lib/notice.js';

/** @typedef {import('../../openapi.js').Reply<'GET /market/site-requests'>[number]} SiteRequest */

/** Looking for a site's proofs takes the market a while. */
export const LOOK_UP_LIMIT_MS = 60_000;

/** Loads the viewer's approved sites, and those that it has asked for. */
export async function loadSites() {
  const [{ account }, requests] = await Promise.all([call('GET /session', {}), call('GET /market/site-requests', {})]);
  return { approved: account?.sites ?? [], requests };
}

/** Asks for a site, or has its proofs looked for again. @param {string} site */
async function claim(site) {
  const websiteUrl = `https://${site.replace(/^https?:\/\//i, '')}`;
  const proof = await call('POST /market/slots/verify-website', { body: { websiteUrl }, limitMs: LOOK_UP_LIMIT_MS });
  if (proof.verified) return [paragraph(`You are paid on ${proof.hostname} already.`)];
  const found = proof.proofs.length > 0 ? 'Your proof was found.' : 'No proof was found yet.';
  return [paragraph(`The operator can see that you ask for ${proof.hostname}. ${found}`)];
}

/** @param {SiteRequest} request */
function waitingSite({ hostname, publisher, proofs, failures }) {
  const state = div('row', element('strong', {}, hostname), badge('awaiting approval', 'warning'));
  if (proofs.length > 0) return element('li', {}, state, faint('The operator can see your proof.'));
  return element(
    'li',
    {},
    state,
    faint(
      `To show the operator that it is yours, put this line in a DNS TXT record of ${hostname}, or in https://${hostname}/.well-known/adex.txt:`,
    ),
    copyBox('line', `adex-publisher=${publisher}`),
    failures.length > 0 &&
      faint('At the last look, not all of the site could be read: ', untrusted(failures.join('; '))),
    action('Look for the proof again', () => claim(hostname), {
      style: 'quiet',
      name: `Look for the proof again on ${hostname}`,
    }),
  );
}

/** Builds the card of the viewer's sites. @param {typeof loadSites} load */
export function sitesCard(load) {
  const list = live(async () => {
    const { approved, requests } = await load();
    if (approved.length + requests.length === 0)
      return [faint('You have no site yet. Ask for the one where you will show ads.')];
    const given = approved.map((site) =>
      element('li', {}, div('row', element('strong', {}, site), badge('approved', 'good'))),
    );
    return [element('ul', { class: 'items' }, ...given, ...requests.map(waitingSite))];
  });
  /** @type {Parameters<typeof form>[1]} */
  const ask = async ({ websiteUrl }, node) => {
    const messages = await claim(websiteUrl);
    node.reset();
    return messages;
  };
  const site = textField('websiteUrl', 'Another site', {
    required: '',
    placeholder: 'news.example',
    hint: 'A site covers all its pages and subdomains.',
  });
  return card('Your sites', div('stack', list, form('Ask for it', ask, site)));
}
