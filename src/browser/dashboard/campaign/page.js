// A campaign's page shows one tab at a time. A publisher gets the same page, but sees only its own figures.

import { outcomesTab } from '../figures/outcomes.js';
import { trafficCards } from '../figures/traffic.js';
import { call } from '../lib/api.js';
import { card, div, element, faint, link, untrusted } from '../lib/dom.js';
import { live, shared } from '../lib/live.js';
import { chosenRange, rangePicker } from '../lib/range.js';
import { dateTime } from '../lib/time.js';
import { current, href } from '../lib/view.js';
import { viewer } from '../lib/viewer.js';
import { adsTab } from './ads.js';
import { agreement } from './agreement.js';
import { otherValidator } from './both.js';
import { controls } from './controls.js';
import { deliveryTab } from './delivery.js';
import { explainForm } from './explain.js';
import { filtersCard } from './filters.js';
import { postbackCard } from './postback.js';
import { badges, labelsOf, originOf, pageOf, titleOf } from './state.js';
import { moneyStrip } from './strip.js';
import { subjectOf } from './subject.js';
import { termsCards } from './terms.js';
import { validatorsTab } from './validators.js';

/**
 * @import {Delivery, Summary, Terms} from '../../openapi.js'
 * @import {Child} from '../lib/dom.js'
 * @typedef {{id: string, channel: Summary, terms: Terms, other: import('./both.js').OtherValidator | null}} Page
 *   A `Page` is what a campaign's tabs are given. A closed network's publisher has none, since it sees no terms.
 * @typedef {{channel: Summary, delivery?: Delivery}} Status
 * @typedef {{label: string, content: () => Child[] | Promise<Child[]>, hasRange?: boolean}} Tab
 */

/**
 * Loads a campaign's state, with its delivery for those who run it in a closed network.
 * @type {(id: string) => Promise<Status>}
 */
async function statusOf(id) {
  const { channel } = await call('GET /channel/{id}/summary', { id });
  if (!viewer() || !channel.manages || channel.state !== 'active') return { channel };
  return { channel, delivery: (await call('GET /market/campaigns/{id}/plan', { id })).delivery };
}

/** @type {(channel: Summary) => Promise<Page | null>} */
async function withTerms(channel) {
  if (channel.deposit === null) return null;
  const { id } = channel;
  const terms = (await call('GET /channel/{id}/status', { id })).channel;
  return { id, channel, terms, other: await otherValidator(terms) };
}

/**
 * Returns the tabs that the viewer gets, by their names.
 * @type {(channel: Summary, page: Page | null) => Record<string, Tab>}
 */
function tabsOf(channel, page) {
  const subject = subjectOf(channel, page?.terms.spec.created);
  /** @type {Record<string, Tab>} */
  const tabs = {
    traffic: { label: 'Traffic', content: () => trafficCards(subject), hasRange: true },
    outcomes: { label: 'Outcomes', content: () => outcomesTab(subject), hasRange: true },
  };
  if (page === null) return tabs;
  if (viewer() && channel.manages) {
    tabs.ads = { label: 'Ads', content: () => adsTab(channel) };
    tabs.delivery = { label: 'Delivery', content: () => deliveryTab(page) };
    tabs.sales = { label: 'Sales', content: async () => [await postbackCard(page.id)] };
  }
  tabs.campaign = { label: 'Terms', content: () => [termsCards(page.id)] };
  if (channel.manages) {
    const explain = () => card('Explain an event', explainForm(page.id, channel.decimals));
    tabs.filters = { label: 'Filters', content: async () => [await filtersCard(page), explain()] };
  }
  if (!viewer()?.account) tabs.validators = { label: 'Validators', content: () => validatorsTab(page) };
  return tabs;
}

/**
 * Builds the title, with the state and the buttons.
 * @type {(channel: Summary, page: Page | null, loadStatus: () => Promise<Status>) => HTMLElement}
 */
function heading(channel, page, loadStatus) {
  const state = live(async () => {
    const status = await loadStatus();
    return [badges(labelsOf(status.channel, status.delivery))];
  });
  const buttons =
    page !== null && channel.isCreator && live(async () => [div('row', ...controls(page, await loadStatus()))]);
  const { renews, renewedBy } = channel;
  const facts = faint(
    originOf(channel),
    ` · Until ${dateTime(channel.ends)}`,
    renews ? element('span', {}, ' · ', link(pageOf(renews), 'renews', 'The campaign that it renews')) : null,
    renewedBy ? element('span', {}, ' · ', link(pageOf(renewedBy), 'renewedBy', 'Its renewal')) : null,
  );
  const title = div('row', element('h1', { tabindex: '-1' }, untrusted(titleOf(channel))), state);
  return div('heading', element('div', {}, title, facts), buttons);
}

/** Builds a campaign's page, with the tab that the URL names. @param {string} id */
export async function campaignPage(id) {
  const loadStatus = shared(() => statusOf(id));
  const { channel } = await loadStatus();
  const page = await withTerms(channel);

  const tabs = tabsOf(channel, page);
  const names = Object.keys(tabs);
  const chosen = names.find((name) => name === current().params.get('tab')) ?? names[0];
  const links = names.map((name) => {
    const tab = link(href({ tab: name, ad: null }), `tab ${name}`, tabs[name].label);
    tab.setAttribute('aria-current', name === chosen ? 'page' : 'false');
    return tab;
  });
  const picker = Boolean(tabs[chosen].hasRange) && rangePicker(chosenRange(page?.terms.spec.created));
  const content = await tabs[chosen].content();
  const isCompared = !viewer() && channel.spent !== null && channel.state !== 'expired';
  return [
    heading(channel, page, loadStatus),
    moneyStrip(loadStatus),
    isCompared && page?.other ? agreement(channel, page.other) : null,
    div('heading', element('nav', { 'aria-label': 'Campaign' }, ...links), picker),
    ...content,
  ];
}
