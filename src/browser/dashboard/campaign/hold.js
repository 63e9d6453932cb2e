// This button lets the operator stop a campaign.

import { call } from '../lib/api.js';
import { confirmed } from '../lib/dialog.js';
import { element, paragraph, untrusted } from '../lib/dom.js';
import { action } from '../lib/notice.js';
import { originOf, titleOf } from './state.js';

/** Builds the button. @param {import('../../openapi.js').Summary} channel */
export function holdButton(channel) {
  const title = titleOf(channel);
  const hold = async () => {
    const which = paragraph(element('strong', {}, untrusted(title)), ', by ', originOf(channel));
    const effect = paragraph(
      'None of its ads will be shown or paid, and neither will any renewal’s, until you approve each again. Its advertiser cannot lift that.',
    );
    if (!(await confirmed('Hold this campaign?', 'Hold it', which, effect))) return [];
    await call('POST /channel/{id}/hold', { id: channel.id });
    return [paragraph(`“${title}” is held.`)];
  };
  return action('Hold', hold, { style: 'plain bad', name: `Hold ${title}` });
}
