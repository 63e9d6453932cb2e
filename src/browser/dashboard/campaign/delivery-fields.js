// These fields say how fast and where a campaign runs. A new campaign has the same as one that is being changed.

import { amountField, group, listIn, menuField, textField } from '../lib/fields.js';
import { decimal, networkAsset } from '../lib/money.js';
import { viewer } from '../lib/viewer.js';

/**
 * @import {Plan, Reply} from '../../openapi.js'
 * @import {Values} from '../lib/form.js'
 * @typedef {{pace: Plan['pace'], dailyCap: string, keywords: string[], categories: string[]}} Pacing
 * @typedef {Reply<'GET /channel/{id}/summary'>['targeting']} Targeting
 */

const NO_CAP = 'none';
/** These are the paces, each with its words. */
export const PACES = [
  ['even', 'Evenly over its days'],
  ['asap', 'As fast as visitors come'],
];
/** @type {Pacing} */
export const USUAL_PACING = { pace: 'even', dailyCap: NO_CAP, keywords: [], categories: [] };
/** @type {Targeting} */
export const EVERYWHERE = { countries: [], sites: [], notSites: [] };

/** Returns what `pacingFields` shows of a plan. @type {(plan: Plan) => Pacing} */
export const pacingOf = ({ pace, dailyCap, keywords, categories }) => ({
  pace,
  dailyCap: dailyCap ? decimal(dailyCap, networkAsset().decimals) : NO_CAP,
  keywords,
  categories: categories.latest,
});

/** Builds the fields of a plan. @type {(legend: string, pacing: Pacing) => HTMLElement} */
export const pacingFields = (legend, { pace, dailyCap, keywords, categories }) =>
  group(
    legend,
    menuField('pace', 'Spend the budget', PACES, { value: pace }),
    amountField('dailyCap', `Daily cap (${viewer()?.currency})`, {
      value: dailyCap === NO_CAP ? '' : dailyCap,
      hint: 'Optional. It rests until midnight once it has spent this.',
    }),
    textField('keywords', 'Keywords', {
      value: keywords.join(', '),
      hint: 'Optional. It runs only where a publisher has given one of these.',
    }),
    textField('categories', 'Categories', {
      value: categories.join(', '),
      hint: 'What the ads are, such as software. Publishers can block by these.',
    }),
  );

/** Returns what the fields of `pacingFields` hold, as a request has it. @type {(values: Values) => object} */
export const pacingIn = ({ pace, dailyCap, keywords, categories }) => ({
  pace,
  dailyCap: dailyCap || NO_CAP,
  keywords: listIn(keywords),
  categories: listIn(categories),
});

/** Builds the fields of the countries and the sites. @type {(legend: string, targeting: Targeting) => HTMLElement} */
export function targetingFields(legend, { countries, sites, notSites }) {
  const countryHint = viewer()?.knowsCountries
    ? 'Such as US, Germany or EU. Leave it empty for all.'
    : 'Leave it empty: this network cannot tell countries, so a list matches nobody.';
  return group(
    legend,
    textField('countries', 'Countries', { value: countries.join(', '), hint: countryHint }),
    textField('sites', 'Only on these sites', {
      value: sites.join(', '),
      hint: 'With commas. Leave it empty for all.',
    }),
    textField('notSites', 'Never on these sites', {
      value: notSites.join(', '),
      hint: 'A site covers its subdomains.',
    }),
  );
}

/** Returns what the fields of `targetingFields` hold. @type {(values: Values) => Targeting} */
export const targetingIn = ({ countries, sites, notSites }) => ({
  countries: listIn(countries),
  sites: listIn(sites),
  notSites: listIn(notSites),
});
