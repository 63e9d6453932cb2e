// This module says which pages each kind of viewer has.

import { allCampaignsPage, ownCampaignsPage } from './advertiser/home.js';
import { invoicePage, invoicesPage } from './advertiser/invoices.js';
import { newCampaignPage } from './advertiser/new-campaign.js';
import { renewalPage } from './advertiser/renewal.js';
import { campaignPage } from './campaign/page.js';
import { link } from './lib/dom.js';
import { viewer } from './lib/viewer.js';
import { accountPage } from './operator/account.js';
import { accountsPage } from './operator/accounts.js';
import { networkPage } from './operator/home.js';
import { reviewPage } from './operator/review.js';
import { statementPage } from './operator/statement.js';
import { previewPage, statementsPage } from './operator/statements.js';
import { overviewPage } from './overview.js';
import { earningsPage, payoutsPage } from './publisher/home.js';
import { slotPage } from './publisher/slot.js';
import { slotsPage } from './publisher/slots.js';

/**
 * @import {Child} from './lib/dom.js'
 * @typedef {object} Page
 * @property {(id: string) => Child[] | Promise<Child[]>} build It is given what follows the page's name in the path.
 * @property {string} [label] A page with a label has a link in the header.
 * @property {string} [under] This is the page whose link is marked while this one is open.
 */

/** Returns the pages of those who run campaigns. @type {(under: string) => Record<string, Page>} */
const campaignPages = (under) => ({
  channel: { under, build: campaignPage },
  new: { under, build: newCampaignPage },
  renew: { under, build: renewalPage },
});

/** Each role's pages, by the first part of their paths. @type {Record<string, Record<string, Page>>} */
const PAGES = {
  operator: {
    '': { label: 'Overview', build: networkPage },
    campaigns: { label: 'Campaigns', build: allCampaignsPage },
    ...campaignPages('campaigns'),
    review: { under: 'campaigns', build: reviewPage },
    accounts: { label: 'Accounts', build: accountsPage },
    account: { under: 'accounts', build: accountPage },
    statements: { label: 'Statements', build: statementsPage },
    preview: { under: 'statements', build: previewPage },
    statement: { under: 'statements', build: statementPage },
  },
  advertiser: {
    '': { label: 'Campaigns', build: ownCampaignsPage },
    ...campaignPages(''),
    invoices: { label: 'Invoices', build: invoicesPage },
    invoice: { under: 'invoices', build: invoicePage },
  },
  publisher: {
    '': { label: 'Earnings', build: earningsPage },
    channel: { under: '', build: campaignPage },
    slots: { label: 'Slots and sites', build: slotsPage },
    slot: { under: 'slots', build: slotPage },
    statements: { label: 'Statements', build: payoutsPage },
  },
  anyone: {
    '': { build: overviewPage },
    channel: { build: campaignPage },
  },
};

function ownPages() {
  const caller = viewer();
  return PAGES[caller?.admin ? 'operator' : (caller?.account?.kind ?? 'anyone')];
}

/**
 * Finds the page at a path such as `/channel/ID`. One that the viewer does not have is taken for its overview.
 * @param {string} path
 */
function route(path) {
  const [, name = '', id = ''] = path.split('/');
  return Object.hasOwn(ownPages(), name) ? { name, id } : { name: '', id: '' };
}

/** Builds the page at a path. @param {string} path */
export function pageAt(path) {
  const { name, id } = route(path);
  return ownPages()[name].build(decodeURIComponent(id));
}

/** Builds the header's links, of which one is marked for this path. @param {string} path */
export function sectionLinks(path) {
  const { name } = route(path);
  const marked = ownPages()[name].under ?? name;
  return Object.entries(ownPages()).flatMap(([own, { label }]) => {
    if (!label) return [];
    const node = link(`#/${own}`, `section ${own}`, label);
    node.setAttribute('aria-current', own === marked ? 'page' : 'false');
    return [node];
  });
}
