// These pages list campaigns: an advertiser's own with its figures, or all of them for the operator.

import { invoiceFigures } from '../billing/invoices.js';
import { campaignListing, loadCampaigns } from '../campaign/list.js';
import { periodHeading, trafficCards } from '../figures/traffic.js';
import { buttonLink, div, labelledCard, pageHeading } from '../lib/dom.js';
import { live, shared } from '../lib/live.js';
import { networkAsset } from '../lib/money.js';
import { loadInvoices } from './invoices.js';

/** @param {string} whenEmpty */
const campaigns = (whenEmpty) => [
  pageHeading('Campaigns', buttonLink('#/new', 'New campaign')),
  div('card', ...campaignListing(shared(loadCampaigns), whenEmpty)),
];

/** Builds the operator's list of campaigns. */
export const allCampaignsPage = () =>
  campaigns('There is no campaign yet. Advertisers make their own, or you can make one for them.');

/** Builds an advertiser's first page. */
export const ownCampaignsPage = () => [
  ...campaigns('You have no campaign yet. A campaign is a budget, a price and one or more ads.'),
  labelledCard(
    'Invoices',
    live(async () => [invoiceFigures(await loadInvoices())]),
  ),
  periodHeading('All campaigns together'),
  ...trafficCards({ asset: networkAsset(), isEarner: false, sources: ['channel', 'hostname'] }),
];
