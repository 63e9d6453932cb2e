// The channel page shows one tab at a time. A publisher gets the same page, but sees only its own figures.

import { call } from '../lib/api.js';
import { campaignTab } from './controls.js';
import { card, div, element, faint, link, untrusted } from '../lib/dom.js';
import { live, shared } from '../lib/live.js';
import { explainForm } from './explain.js';
import { filtersForm } from './filters.js';
import { badges, labelsOf, originOf, titleOf } from './state.js';
import { viewer } from '../lib/viewer.js';
import { dateTime } from '../lib/time.js';
import { moneyStrip } from './strip.js';
import { validatorsTab } from './validators.js';
import { outcomesTab } from '../figures/outcomes.js';
import { chosenRange, rangePicker } from '../lib/range.js';
import { subjectOf } from './subject.js';
import { trafficCards } from '../figures/traffic.js';
import { current, href } from '../lib/view.js';

/**
 * @typedef {{id: string, channel: import('../../openapi.js').Summary, created?: number, state: HTMLElement}} OwnPage
 *   An `OwnPage` is what every viewer has. Its `state` is the region beside the title that holds the state's badge.
 * @typedef {OwnPage & {terms: import('../../openapi.js').Terms}} Page
 *   A `Page` also has the channel's terms, which a closed network does not show to a publisher.
 * @typedef {{channel: import('../../openapi.js').Summary, delivery?: import('../../openapi.js').Delivery}} Status
 * @typedef {import('../lib/dom.js').Child} Child
 * @typedef {{label: string, content: () => Child[] | Promise<Child[]>, hasRange?: boolean}} Tab
 */

/**
 * Returns the tabs that the viewer gets, by their names.
 * @type {(own: OwnPage, terms: import('../../openapi.js').Terms | null) => Record<string, Tab>}
 */
function tabsOf(own, terms) {
  const subject = subjectOf(own.channel, own.created);
  /** @type {Record<string, Tab>} */
  const tabs = {
    traffic: { label: 'Traffic', content: () => trafficCards(subject), hasRange: true },
    outcomes: { label: 'Outcomes', content: () => outcomesTab(subject), hasRange: true },
  };
  if (terms === null) return tabs;
  const page = { ...own, terms };
  tabs.campaign = { label: 'Campaign', content: () => campaignTab(page) };
  tabs.validators = { label: 'Validators', content: () => validatorsTab(page) };
  if (own.channel.manages) {
    const explain = () => card('Explain an event', explainForm(own.id, own.channel.decimals));
    tabs.filters = { label: 'Filters', content: async () => [await filtersForm(page), explain()] };
  }
  return tabs;
}

/** Loads a campaign's state, with its delivery for those who run it in a closed network. @type {(id: string) => Promise<Status>} */
async function statusOf(id) {
  const { channel } = await call('GET /channel/{id}/summary', { id });
  if (!viewer() || !channel.manages || channel.state !== 'active') return { channel };
  return { channel, delivery: (await call('GET /market/campaigns/{id}/plan', { id })).delivery };
}

/** Builds a channel's page, with the tab that the URL names. @param {string} id */
export async function channelPage(id) {
  const loadStatus = shared(() => statusOf(id));
  const { channel } = await loadStatus();
  /** @type {import('../../openapi.js').Terms | null} */
  const terms = channel.deposit === null ? null : (await call('GET /channel/{id}/status', { id })).channel;
  const state = live(async () => {
    const status = await loadStatus();
    return [badges(labelsOf(status.channel, status.delivery))];
  });
  const page = { id, channel, created: terms?.spec.created, state };

  const tabs = tabsOf(page, terms);
  const names = Object.keys(tabs);
  const chosen = names.find((name) => name === current().params.get('tab')) ?? names[0];
  const links = names.map((name) => {
    const tab = link(href({ tab: name }), `tab ${name}`, tabs[name].label);
    tab.setAttribute('aria-current', name === chosen ? 'page' : 'false');
    return tab;
  });
  const title = div('row', element('h1', { tabindex: '-1' }, untrusted(titleOf(channel))), state);
  const picker = Boolean(tabs[chosen].hasRange) && rangePicker(chosenRange(page.created));
  return [
    element('div', {}, title, faint(originOf(channel), ` · Ends ${dateTime(channel.ends)}`)),
    moneyStrip(loadStatus),
    div('heading', element('nav', { 'aria-label': 'Channel' }, ...links), picker),
    ...(await tabs[chosen].content()),
  ];
}
