// The Ads tab lists a campaign's ads, and adds, changes and removes them.

import { call } from '../lib/api.js';
import { confirmed } from '../lib/dialog.js';
import { buttonLink, card, div, element, faint, link, paragraph, problem, untrusted } from '../lib/dom.js';
import { editor } from '../lib/editor.js';
import { form } from '../lib/form.js';
import { live } from '../lib/live.js';
import { action, goTo } from '../lib/notice.js';
import { keptForm, markSaved } from '../lib/unsaved.js';
import { current, href } from '../lib/view.js';
import { adFields } from './ad-fields.js';
import { adPreview, lookOf } from './preview.js';
import { badges, isOver, pageOf, titleOf } from './state.js';
import { adName, formatName } from './subject.js';

/**
 * @import {Reply, Summary} from '../../openapi.js'
 * @import {PlannedAd} from './ad-fields.js'
 * @import {Label} from './state.js'
 */

const NEW = 'new';

/** @param {string} id */
export const loadPlan = async (id) => (await call('GET /market/campaigns/{id}/plan', { id })).plan;

/**
 * Says that an ad is stored, and whether it waits for the operator. It is the plan's last, unless its id is given.
 * @type {(done: string, reply: Reply<'GET /market/campaigns/{id}/plan'>, id?: string) => HTMLElement[]}
 */
function adMessages(done, { plan, warnings }, id) {
  const ad = id ? plan.ads.find((one) => one.id === id) : plan.ads.at(-1);
  const waiting =
    ad && isWaiting(ad) ? ' The operator has yet to approve it. Only what was approved is shown meanwhile.' : '';
  return [paragraph(done + waiting), ...warnings.map(problem)];
}

/** @param {PlannedAd} ad */
const isWaiting = ({ content }) => JSON.stringify(content.running) !== JSON.stringify(content.latest);

/** @type {(id: string, ad: PlannedAd, name: string) => HTMLElement} */
function buttonsOf(id, ad, name) {
  const args = { id, ad: ad.id };
  const turn = async () => {
    await call('PUT /market/campaigns/{id}/ads/{ad}', { ...args, body: { on: !ad.isOn } });
    return [paragraph('The ad ', untrusted(name), ad.isOn ? ' is off.' : ' is on.')];
  };
  const remove = async () => {
    const effect = paragraph(untrusted(name), ' will no longer be shown. Its figures stay.');
    if (!(await confirmed('Remove this ad?', 'Remove it', effect))) return [];
    await call('DELETE /market/campaigns/{id}/ads/{ad}', args);
    return [paragraph('The ad is removed.')];
  };
  const edit = link(href({ ad: ad.id }), `edit ${ad.id}`, 'Edit');
  edit.setAttribute('aria-label', `Edit ${name}`);
  const verb = ad.isOn ? 'Turn off' : 'Turn on';
  const toggle = action(verb, turn, { style: 'quiet', name: `${verb} ${name}` });
  toggle.setAttribute('data-key', `turn ${ad.id}`);
  return div('row', edit, toggle, action('Remove', remove, { style: 'quiet bad', name: `Remove ${name}` }));
}

/** @type {(channel: Summary, ad: PlannedAd, index: number) => HTMLElement} */
function adItem(channel, ad, index) {
  const { running, latest } = ad.content;
  const name = adName(latest, index);
  /** @type {Label[]} */
  const labels = [[ad.isOn ? 'on' : 'off', '']];
  if (isWaiting(ad)) labels.push([running ? 'a change awaits approval' : 'awaiting approval', 'warning']);
  const title = div(
    'row',
    element('h3', {}, untrusted(name)),
    badges(labels),
    faint(`${formatName(latest.format)} · weight ${ad.weight}`),
  );
  const meanwhile =
    running && isWaiting(ad)
      ? element('div', {}, faint('Until then, this version is shown:'), adPreview(lookOf(running)))
      : null;
  return element(
    'li',
    {},
    div('heading', title, !isOver(channel) && buttonsOf(channel.id, ad, name)),
    div('previews', adPreview(lookOf(latest)), meanwhile),
  );
}

/** @param {Summary} channel */
const newAdForm = (channel) =>
  keptForm(`new ad ${channel.id}`, `A new ad for “${titleOf(channel)}”`, () => {
    const fields = adFields();
    /** @type {Parameters<typeof form>[1]} */
    const add = async (_, node) => {
      const reply = await call('POST /market/campaigns/{id}/ads', { id: channel.id, body: await fields.change() });
      markSaved(node);
      goTo(pageOf(channel.id, 'ads'));
      return adMessages('The ad is added.', reply);
    };
    return form('Add the ad', add, fields.node);
  });

/** @type {(channel: Summary, adId: string) => Promise<HTMLElement>} */
function adEditor(channel, adId) {
  /** @type {import('./ad-fields.js').AdFields} */
  let fields;
  const load = async () => {
    const ad = (await loadPlan(channel.id)).ads.find(({ id }) => id === adId);
    if (!ad) throw new Error('This ad has been removed.');
    // An approval changes only the running version, and is no conflict.
    return { ...ad, isOn: true, content: { latest: ad.content.latest, running: null } };
  };
  return editor({
    key: `ad ${channel.id} ${adId}`,
    title: `An ad of “${titleOf(channel)}”`,
    action: 'Save the ad',
    load,
    fields: (ad) => {
      fields = adFields(ad);
      return [fields.node];
    },
    save: async () => {
      const args = { id: channel.id, ad: adId, body: await fields.change() };
      return adMessages('Saved.', await call('PUT /market/campaigns/{id}/ads/{ad}', args), adId);
    },
  });
}

/** Builds the Ads tab, or the form for the ad that the URL names. @param {Summary} channel */
export async function adsTab(channel) {
  const chosen = current().params.get('ad');
  const back = paragraph(link(href({ ad: null }), 'all ads', 'Back to all ads'));
  if (chosen === NEW) return [card('A new ad', await newAdForm(channel), back)];
  if (chosen !== null) return [card('Edit the ad', await adEditor(channel, chosen), back)];
  const list = live(async () => {
    const { ads } = await loadPlan(channel.id);
    if (ads.length === 0) return [faint('This campaign has no ad, so nothing is shown.')];
    return [element('ul', { class: 'items' }, ...ads.map((ad, index) => adItem(channel, ad, index)))];
  });
  const add = !isOver(channel) && buttonLink(href({ ad: NEW }), 'Add an ad', 'plain');
  return [element('section', { class: 'card' }, div('heading', element('h2', {}, 'Ads'), add), list)];
}
