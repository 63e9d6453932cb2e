// This card gives an advertiser the URL at which its server reports sales.

import { call } from '../lib/api.js';
import { copyBox } from '../lib/copy.js';
import { confirmed } from '../lib/dialog.js';
import { card, element, faint, paragraph } from '../lib/dom.js';
import { action } from '../lib/notice.js';
import { identity } from '../lib/viewer.js';

/** Builds the card for the campaign with this id. @param {string} id */
export async function postbackCard(id) {
  const [{ key }, { networkUrl }] = await Promise.all([call('GET /channel/{id}/postback', { id }), identity()]);
  /** @param {string} key */
  const box = (key) => copyBox('postback URL', `${networkUrl}/channel/${id}/conversions?clickid=CLICKID&key=${key}`);
  const shown = element('div', {}, box(key));
  const replace = async () => {
    const effect = paragraph(
      'The present URL stops working at once, and no sale is counted until your server has the new one.',
    );
    if (!(await confirmed('Replace the key?', 'Replace it', effect))) return [];
    shown.replaceChildren(faint('The key may have been replaced. Load this page again to see the URL.'));
    shown.replaceChildren(box((await call('POST /channel/{id}/postback', { id })).key));
    return [paragraph('The key is replaced. Give your server the new URL.')];
  };
  return card(
    'Counting sales',
    paragraph(
      'Put {clickid} in an ad’s link, and keep that value with the visitor’s order. Once the order is paid, have your server call this URL with the value in place of CLICKID. Add &value=49.90 to say what the sale was worth.',
    ),
    shown,
    faint(
      'Keep the URL on your server, and never in a page: whoever has it can report sales. ',
      action('Replace its key', replace, { style: 'quiet' }),
    ),
  );
}
