// The channel page shows one tab at a time. A publisher gets the same page, but sees only its own figures.

import { call } from './api.js';
import { campaignTab } from './campaign.js';
import { card, div, element, faint, link, live, untrusted } from './dom.js';
import { explainForm } from './explain.js';
import { filtersForm } from './filters.js';
import { dateTime, shortened, stateBadge } from './format.js';
import { moneyStrip, validatorsTab } from './money.js';
import { filteredCard, outcomesCard } from './outcomes.js';
import { chosenRange, rangePicker } from './range.js';
import { trafficTab } from './traffic.js';
import { current, href } from './view.js';

/**
 * @typedef {{id: string, channel: import('../openapi.js').Summary, terms: import('../openapi.js').Terms,
 *   state: HTMLElement}} Page
 *   A `Page` is what each tab is given. Its `state` is the region beside the title that holds the state's badge.
 * @typedef {import('./dom.js').Child} Child
 * @typedef {{label: string, content: (page: Page) => Child[] | Promise<Child[]>,
 *   hasRange?: boolean, isForManagers?: boolean}} Tab
 */

/** @type {Record<string, Tab>} */
const TABS = {
  traffic: { label: 'Traffic', content: trafficTab, hasRange: true },
  outcomes: { label: 'Outcomes', content: (page) => [outcomesCard(page), filteredCard(page)], hasRange: true },
  campaign: { label: 'Campaign', content: campaignTab },
  validators: { label: 'Validators', content: validatorsTab },
  filters: {
    label: 'Filters',
    content: async (page) => [
      await filtersForm(page),
      card('Explain an event', explainForm(page.id, page.channel.decimals)),
    ],
    isForManagers: true,
  },
};

/** Builds a channel's page, with the tab that the URL names. @param {string} id */
export async function channelPage(id) {
  const [{ channel }, { channel: terms }] = await Promise.all([
    call('GET /channel/{id}/summary', { id }),
    call('GET /channel/{id}/status', { id }),
  ]);
  const state = live(async () => [stateBadge((await call('GET /channel/{id}/summary', { id })).channel)]);
  /** @type {Page} */
  const page = { id, channel, terms, state };

  const names = Object.keys(TABS).filter((name) => channel.manages || !TABS[name].isForManagers);
  const chosen = names.find((name) => name === current().params.get('tab')) ?? names[0];
  const links = names.map((name) => {
    const tab = link(href({ tab: name }), `tab ${name}`, TABS[name].label);
    tab.setAttribute('aria-current', name === chosen ? 'page' : 'false');
    return tab;
  });
  const title = div('row', element('h1', { tabindex: '-1' }, untrusted(channel.title || 'Untitled channel')), state);
  const picker = Boolean(TABS[chosen].hasRange) && rangePicker(chosenRange(page.terms.spec.created));
  return [
    element('div', {}, title, faint(shortened(id), ` · Ends ${dateTime(channel.ends)}`)),
    moneyStrip(page),
    div('heading', element('nav', { 'aria-label': 'Channel' }, ...links), picker),
    ...(await TABS[chosen].content(page)),
  ];
}
