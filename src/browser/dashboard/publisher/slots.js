// This page lists a publisher's slots and sites, and makes a slot.

import { formatName } from '../campaign/subject.js';
import { call } from '../lib/api.js';
import { card, columns, div, faint, link, pageHeading, paragraph, untrusted } from '../lib/dom.js';
import { field, group, menu, showFields, textField } from '../lib/fields.js';
import { form } from '../lib/form.js';
import { listing } from '../lib/listing.js';
import { polled, shared } from '../lib/live.js';
import { goTo } from '../lib/notice.js';
import { loadSites, LOOK_UP_LIMIT_MS, sitesCard } from './sites.js';

/** @typedef {import('../../openapi.js').Reply<'GET /market/slots'>[number]} Slot */

const FORMATS = [
  ['legacy_300x250', '300 × 250, a rectangle'],
  ['text', 'Text, as wide as its column'],
  ['legacy_728x90', '728 × 90, a leaderboard'],
  ['legacy_320x50', '320 × 50, a phone’s banner'],
  ['legacy_160x600', '160 × 600, a skyscraper'],
  ['', 'Another size'],
];

/** Loads the viewer's slots. */
export const loadSlots = () => call('GET /market/slots', {});

/** Returns the site that a slot is for. @param {Slot} slot */
export const siteOf = ({ website }) => (website ? new URL(website).hostname : 'this computer');

/** Returns a slot's title, or words that stand for one. @param {Slot} slot */
export const slotName = (slot) => slot.title || `${formatName(slot.type)} on ${siteOf(slot)}`;

/** @type {import('../lib/table.js').Column<Slot>[]} */
const COLUMNS = [
  {
    heading: 'Slot',
    cell: (slot) =>
      div('', link(`#/slot/${slot.ipfs}`, slot.ipfs, untrusted(slotName(slot))), div('faint', siteOf(slot))),
    order: slotName,
  },
  { heading: 'Size', isNumber: true, cell: ({ type }) => formatName(type), order: ({ type }) => type },
];

/**
 * Builds the menu of the viewer's sites, which follows them as they are asked for and approved.
 * @param {typeof loadSites} load
 */
function siteField(load) {
  const choice = menu('website', []);
  choice.required = true;
  const note = polled(load, ({ approved, requests }, region) => {
    const sites = [...approved, ...requests.map(({ hostname }) => hostname)];
    region.replaceChildren(...(sites.length === 0 ? [faint('Ask for a site first.')] : []));
    const choices = sites.map((site) => [
      `https://${site}`,
      approved.includes(site) ? site : `${site} (awaiting approval)`,
    ]);
    const chosen = choices.find(([value]) => value === choice.value)?.[0];
    const fresh = menu('website', choices);
    if (fresh.textContent !== choice.textContent) choice.replaceChildren(...fresh.children);
    if (chosen) choice.value = chosen;
    else if (!choice.value) choice.selectedIndex = 0;
  });
  return div('', field('Site', choice), note);
}

/** @param {typeof loadSites} load */
function slotForm(load) {
  const format = menu('type', FORMATS);
  const pixels = { type: 'number', min: '1', max: '4096', required: '' };
  const size = group(
    '',
    textField('width', 'Width in pixels', pixels),
    textField('height', 'Height in pixels', pixels),
  );
  format.onchange = () => showFields(size, format.value === '');
  showFields(size, false);
  /** @param {import('../lib/form.js').Values} values */
  const make = async ({ title, website, type, width, height }) => {
    const body = { title, website, type: type || `legacy_${Number(width)}x${Number(height)}` };
    const slot = await call('POST /market/slots', { body, limitMs: LOOK_UP_LIMIT_MS });
    goTo(`#/slot/${slot.ipfs}`);
    return [paragraph('The slot is made. Paste its tag where the ad should be.')];
  };
  const title = textField('title', 'Name', {
    placeholder: 'Beside the article',
    hint: 'Your figures call the slot by this.',
  });
  return form('Make the slot', make, title, siteField(load), field('Size', format), size);
}

/** Builds the page of slots and sites. */
export function slotsPage() {
  const sites = shared(loadSites);
  const slots = listing({
    noun: 'slots',
    columns: COLUMNS,
    load: loadSlots,
    words: (slot) => `${slotName(slot)} ${siteOf(slot)} ${slot.type} ${slot.ipfs}`,
    whenEmpty: 'You have no slot yet. A slot is a place for one ad on your site.',
  });
  return [
    pageHeading('Slots and sites'),
    card('Your slots', slots),
    columns(sitesCard(sites), card('A new slot', slotForm(sites))),
  ];
}
