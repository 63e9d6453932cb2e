// This card lists what needs the operator: approvals, sites, ailing campaigns and unusual publishers.

import { loadCampaigns, MAX_LISTED } from '../campaign/list.js';
import { badges, isAiling, isOver, labelsOf, originOf, pageOf, titleOf } from '../campaign/state.js';
import { call } from '../lib/api.js';
import { confirmed } from '../lib/dialog.js';
import { card, div, element, faint, link, paragraph, sentence, untrusted } from '../lib/dom.js';
import { count, counted, rate } from '../lib/format.js';
import { live, polled, shared } from '../lib/live.js';
import { action } from '../lib/notice.js';
import { accountPageOf } from './accounts.js';
import { reviewBox } from './review.js';
import { sharedSites } from './site-owners.js';

/**
 * @import {Reply} from '../../openapi.js'
 * @import {Entry} from '../campaign/list.js'
 * @import {Child} from '../lib/dom.js'
 */

const REVIEWS_SHOWN = 3;
const ITEMS_SHOWN = 8;
/** Finding the unusual publishers reads a week of figures. */
const OUTLIERS_EVERY_MS = 60_000;

/**
 * Lists the first few of some things, and says how many more there are.
 * @type {<Item>(all: Item[], show: (item: Item) => Child[], more?: string) => Child[]}
 */
function items(all, show, more) {
  if (all.length === 0) return [];
  const rest = `${count(all.length - ITEMS_SHOWN)} more`;
  return [
    element('ul', { class: 'items' }, ...all.slice(0, ITEMS_SHOWN).map((item) => element('li', {}, ...show(item)))),
    all.length > ITEMS_SHOWN && faint('And ', more ? link(more, more, rest) : rest, '.'),
  ];
}

/** @param {Entry} entry */
const awaitsApproval = ({ channel, delivery }) =>
  !isOver(channel) && (channel.hold === 'awaiting_approval' || (!channel.hold && Boolean(delivery?.hasWaiting)));

/**
 * Shows the campaigns that have waited longest. A review stays where it is until it is dealt with.
 * @param {typeof loadCampaigns} load
 */
function approvals(load) {
  /** @type {Map<string, HTMLElement>} */
  const shown = new Map();
  const [list, more] = [element('ul', { class: 'items' }), faint()];
  const loadReviews = async () => {
    const waiting = (await load())
      .filter(awaitsApproval)
      .map(({ channel }) => channel.id)
      .reverse();
    const next = waiting
      .filter((id) => !shown.has(id))
      .slice(0, REVIEWS_SHOWN - waiting.filter((id) => shown.has(id)).length);
    return { waiting, added: await Promise.all(next.map(async (id) => ({ id, box: await reviewBox(id) }))) };
  };
  return polled(loadReviews, ({ waiting, added }, region) => {
    for (const [id, item] of shown) {
      if (waiting.includes(id)) continue;
      item.remove();
      shown.delete(id);
    }
    for (const { id, box } of added) shown.set(id, list.appendChild(element('li', {}, box)));
    more.hidden = waiting.length <= shown.size;
    more.textContent = `${counted(waiting.length - shown.size, 'more campaign')} will be shown as you deal with these.`;
    if (waiting.length === 0) region.replaceChildren();
    else if (list.parentElement !== region) region.replaceChildren(list, more);
  });
}

/** @param {Reply<'GET /market/site-requests'>[number] & {name: string}} request */
function siteRequest({ hostname, publisher, name, proofs }) {
  const give = async () => {
    await call('PUT /accounts/{account}', { account: publisher, body: { sites: [hostname] } });
    return [paragraph(untrusted(name), ` is paid on ${hostname} from now on.`)];
  };
  const decline = async () => {
    const effect = paragraph(
      `Every publisher’s request for ${hostname} will go. No message is sent, so tell the publisher yourself.`,
    );
    if (!(await confirmed('Decline this site?', 'Decline it', effect))) return [];
    await call('DELETE /market/websites/{hostname}', { hostname });
    return [paragraph(`The request for ${hostname} is declined.`)];
  };
  const asker = link(accountPageOf(publisher), `asker ${publisher} ${hostname}`, untrusted(name));
  const proof = badges([proofs.length > 0 ? ['proof found', 'good'] : ['no proof yet', 'warning']]);
  const buttons = div(
    'row',
    action('Approve', give, { name: `Approve ${hostname} for ${name}` }),
    action('Decline', decline, { style: 'plain bad', name: `Decline ${hostname} for ${name}` }),
  );
  return [
    div('heading', paragraph(asker, ' asks for the site ', element('strong', {}, hostname), ' ', proof), buttons),
  ];
}

async function siteRequests() {
  const requests = await call('GET /market/site-requests', {});
  const { accounts } = requests.length > 0 ? await call('GET /accounts', {}) : { accounts: [] };
  const names = new Map(accounts.map(({ id, name }) => [id, name]));
  return items(requests, (request) => [
    ...siteRequest({ ...request, name: names.get(request.publisher) ?? request.publisher }),
    ...sharedSites(request.publisher, [request.hostname], accounts),
  ]);
}

/** @param {Entry} entry */
function ailingCampaign({ channel, delivery }) {
  const title = link(pageOf(channel.id), `ailing ${channel.id}`, untrusted(titleOf(channel)));
  const why = delivery?.why ? sentence(delivery.why) : '';
  return [
    paragraph(title, ', by ', originOf(channel), ' ', badges(labelsOf(channel, delivery))),
    why !== '' && faint(why),
  ];
}

/** @param {Entry[]} entries */
function ailingCampaigns(entries) {
  const unhealthy = entries.filter(({ channel }) => isAiling(channel));
  const lagging = entries.filter(
    ({ channel, delivery }) => channel.status === 'active' && delivery?.state === 'behind' && !isAiling(channel),
  );
  const isCut = entries.filter(({ channel }) => !isOver(channel)).length >= MAX_LISTED;
  const cut = faint(
    `Only the newest ${count(MAX_LISTED)} running campaigns are looked at here. “tollgate channel list” has them all.`,
  );
  return [
    isCut && cut,
    ...items(unhealthy, ailingCampaign, '#/campaigns'),
    ...items(lagging, ailingCampaign, '#/campaigns?search=falling+behind'),
  ];
}

/** @param {Reply<'GET /outliers'>['outliers'][number]} outlier */
function outlier({ publisher, name, suspended, measure, own, others }) {
  const usual = others.of > 0 ? ` The others have ${rate(others.count, others.of)}.` : '';
  const facts =
    measure === 'clicks'
      ? `${counted(own.count, 'click')} on ${counted(own.of, 'impression')} in the last 7 days, a rate of ${rate(own.count, own.of)}.`
      : `${count(own.count)} of ${counted(own.of, 'event')} refused in the last 7 days, a rate of ${rate(own.count, own.of)}.`;
  const account = link(accountPageOf(publisher), `outlier ${publisher} ${measure}`, untrusted(name ?? publisher));
  const traffic = link(
    `#/?publisher=${publisher}&period=week&metric=rate`,
    `traffic ${publisher} ${measure}`,
    'See its traffic',
  );
  return [
    paragraph(
      account,
      ' ',
      badges([[measure === 'clicks' ? 'many clicks' : 'many refusals', 'warning']]),
      ' ',
      suspended && badges([['suspended', '']]),
    ),
    faint(`It has ${facts}${usual} `, traffic),
  ];
}

/** Builds the card. Its last line is shown only while all its regions are empty. */
export function attentionCard() {
  const campaigns = shared(loadCampaigns);
  const regions = div(
    'attention',
    approvals(campaigns),
    live(siteRequests),
    live(async () => ailingCampaigns(await campaigns())),
    live(async () => items((await call('GET /outliers', {})).outliers, outlier), OUTLIERS_EVERY_MS),
    faint('Nothing needs your attention.'),
  );
  return card('Needs attention', regions);
}
