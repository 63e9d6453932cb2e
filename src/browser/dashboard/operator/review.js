// This module shows the operator what it is asked to approve. What is shown never changes by itself, since an approval
// is for what was seen.

import { loadPlan } from '../campaign/ads.js';
import { holdButton } from '../campaign/hold.js';
import { adPreview, lookOf } from '../campaign/preview.js';
import { badges, HOLDS, originOf, pageOf, titleOf } from '../campaign/state.js';
import { formatName } from '../campaign/subject.js';
import { moneyTerms } from '../campaign/terms.js';
import { call, hasStatus } from '../lib/api.js';
import { bullets, div, element, faint, link, pageHeading, paragraph, problem, untrusted } from '../lib/dom.js';
import { live } from '../lib/live.js';
import { action, goTo } from '../lib/notice.js';
import { identity } from '../lib/viewer.js';

/**
 * @import {Child} from '../lib/dom.js'
 * @typedef {import('../../openapi.js').Reply<'GET /channel/{id}/review'>} Review
 */

/** @type {(ad: Review['ads'][number], review: Review, market: string, planned?: import('../campaign/ad-fields.js').PlannedAd) => HTMLElement} */
function reviewedAd(ad, { hold }, market, planned) {
  const before = ad.isWaiting ? planned?.content.running : null;
  const image = ad.image.startsWith(market) ? ad.image.slice(market.length) : ad.image;
  const isChange = ad.isWaiting && hold !== 'awaiting_approval';
  return element(
    'div',
    {},
    faint(
      formatName(ad.format),
      ' ',
      isChange && badges([[before ? 'changed' : 'new', 'warning']]),
      ' ',
      planned?.isOn === false && badges([['off', '']]),
    ),
    adPreview({ ...ad, image, headline: ad.title, body: ad.description }),
    ad.alt !== '' && faint('Its description is “', untrusted(ad.alt), '”.'),
    ad.categories.length > 0 && faint('Its categories are ', untrusted(ad.categories.join(', ')), '.'),
    before
      ? element('details', {}, element('summary', {}, 'The version that was approved'), adPreview(lookOf(before)))
      : null,
  );
}

/** @type {(review: Review, renews?: string | null) => string} */
function kindOf({ hold, hasWaiting }, renews) {
  if (hold === 'by_operator') return 'A campaign that you have held';
  if (hold) return renews ? 'A renewal' : 'A campaign';
  return hasWaiting ? 'A change to an approved campaign' : 'A campaign that is approved already';
}

/** @type {(id: string, reload: () => Promise<void>, approved: () => void) => Promise<Child[]>} */
async function snapshot(id, reload, approved) {
  // The revision is read first, so that it is never newer than the terms that are shown with it.
  const review = await call('GET /channel/{id}/review', { id });
  const [details, { networkUrl }] = await Promise.all([call('GET /channel/{id}/summary', { id }), identity()]);
  // The plan only adds what an approval does not depend on, so the review stands without it.
  const plan = await loadPlan(id).catch(() => null);
  const { channel, description } = details;
  const title = titleOf(channel);

  const isStale = async () => {
    const { revision, hold } = await call('GET /channel/{id}/review', { id });
    // A revision does not tell of a hold, which an approval would lift.
    return revision !== review.revision || (hold === 'by_operator' && review.hold !== hold);
  };
  const approve = async () => {
    if (await isStale()) {
      await reload();
      return [problem(`“${title}” was not approved, since it has changed or been held. Look at it again.`)];
    }
    try {
      const { hold } = await call('POST /channel/{id}/approve', { id, body: { revision: review.revision } });
      approved();
      return [paragraph(`“${title}” is approved.`), hold ? problem(`It still does not run. ${HOLDS[hold]}`) : null];
    } catch (error) {
      if (hasStatus(error, 409)) await reload();
      throw error;
    }
  };
  const staleness = live(async () => {
    if (!(await isStale())) return [];
    const again = action('Show the new version', () => reload().then(() => []), { style: 'quiet' });
    return [problem('The campaign has changed or been held since this was shown.'), again];
  });
  const categories =
    review.categories.length > 0 ? `Its categories are ${review.categories.join(', ')}` : 'It names no category';
  const ads = review.ads.map((ad) =>
    reviewedAd(
      ad,
      review,
      `${networkUrl}/market/`,
      plan?.ads.find(({ id }) => id === ad.id),
    ),
  );
  return [
    element('h3', {}, link(pageOf(id), `review ${id}`, untrusted(title))),
    faint(`${kindOf(review, channel.renews)}, by `, originOf(channel)),
    div(
      'review',
      bullets([...moneyTerms(details), ...description.targeting, categories]),
      div('previews', ...ads, ads.length === 0 && faint('It has no ad.')),
    ),
    staleness,
    div(
      'row',
      action('Approve', approve, { style: '', name: `Approve ${title}` }),
      review.hold !== 'by_operator' && holdButton(channel),
    ),
  ];
}

/**
 * Builds the review of a campaign. `approved` is called once it is.
 * @type {(id: string, approved?: () => void) => Promise<HTMLElement>}
 */
export async function reviewBox(id, approved = () => {}) {
  const box = element('div');
  const reload = async () => {
    const children = await snapshot(id, reload, approved);
    // The focus is not given back to Approve, or a second press of a key would approve what has not been read.
    box.replaceChildren(div('', ...children));
  };
  await reload();
  return box;
}

/** Builds the page that reviews one campaign. @param {string} id */
export async function reviewPage(id) {
  const box = await reviewBox(id, () => goTo(pageOf(id)));
  return [pageHeading('Review'), element('section', { class: 'card' }, element('h2', {}, 'What you approve'), box)];
}
