// This is the page of one slot: its tag, what it shows or why it is empty, and its blocks.

import { adPreview } from '../campaign/preview.js';
import { formatName } from '../campaign/subject.js';
import { call } from '../lib/api.js';
import { copyBox } from '../lib/copy.js';
import { confirmed } from '../lib/dialog.js';
import { badge, bullets, card, div, element, faint, pageHeading, paragraph, sentence, untrusted } from '../lib/dom.js';
import { counted } from '../lib/format.js';
import { liveCard } from '../lib/live.js';
import { action, goTo } from '../lib/notice.js';
import { blocksForm } from './blocks.js';
import { siteOf, slotName } from './slots.js';

/** @import {Slot} from './slots.js' */

const ADS_SHOWN = 3;
const WHO_ELSE =
  'This is for a visitor like you, on a page with no keywords. A visitor who has just seen a campaign is not shown it again for a while.';

/** Says what the slot would show now. Asking is no impression. @param {Slot} slot */
async function offers({ ipfs, type }) {
  const { ads, why, fallback } = await call('GET /market/slots/{id}/ads', { id: ipfs });
  const reasons = why.length > 0 && bullets(why.map(sentence));
  if (ads.length === 0) {
    const state = badge(fallback ? 'showing its fallback' : 'empty', 'warning');
    return [paragraph(state, ' It has no paid ad now.'), reasons, faint(WHO_ELSE)];
  }
  // A link's macros are filled in anew for each request, and are left out so that the previews keep still.
  const previews = ads.slice(0, ADS_SHOWN).map(({ unit }) =>
    adPreview({
      format: type,
      image: unit.mediaUrl,
      link: unit.targetUrl.split(/[?#]/)[0],
      alt: unit.alt ?? '',
      ...unit.text,
    }),
  );
  return [
    paragraph(badge('filled', 'good'), ` It can show ${counted(ads.length, 'ad')} now, the best-paying first.`),
    div('previews', ...previews),
    reasons && element('div', {}, paragraph('Other campaigns are left out:'), reasons),
    faint(WHO_ELSE),
  ];
}

/** @param {Slot} slot */
async function remove(slot) {
  const effect = paragraph(
    'The tag of ',
    untrusted(slotName(slot)),
    ' will show nothing from then on. What it has earned stays yours.',
  );
  if (!(await confirmed('Delete this slot?', 'Delete it', effect))) return [];
  await call('DELETE /market/slots/{id}', { id: slot.ipfs });
  goTo('#/slots');
  return [paragraph('The slot is deleted.')];
}

/** Builds a slot's page. @param {string} id */
export async function slotPage(id) {
  const [{ slot }, { tag }] = await Promise.all([
    call('GET /market/slots/{id}', { id }),
    call('GET /market/slots/{id}/tag', { id }),
  ]);
  const heading = pageHeading(
    untrusted(slotName(slot)),
    action('Delete', () => remove(slot), { style: 'plain bad' }),
  );
  return [
    element('div', {}, heading, faint(`${formatName(slot.type)} · ${siteOf(slot)}`)),
    card('Its tag', paragraph('Paste this into your page where the ad should be.'), copyBox('tag', tag)),
    liveCard('What it shows', () => offers(slot)),
    card('What it keeps out', await blocksForm(id, slotName(slot))),
  ];
}
