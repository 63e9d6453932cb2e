// This page renews a campaign, which is how its budget, its end or a price is changed.

import { isOver, pageOf, titleOf } from '../campaign/state.js';
import { moneyTerms } from '../campaign/terms.js';
import { call } from '../lib/api.js';
import { dialog } from '../lib/dialog.js';
import { bullets, card, element, faint, link, pageHeading, paragraph, problem, untrusted } from '../lib/dom.js';
import { group } from '../lib/fields.js';
import { form } from '../lib/form.js';
import { keptForm } from '../lib/unsaved.js';
import { pageWatch } from '../lib/view.js';
import { viewer } from '../lib/viewer.js';
import { draftWords, launch } from './launch.js';
import { budgetField, daysField, priceFields, wishesIn } from './price-fields.js';

const AS_BEFORE = 'As before';

/**
 * Whether a campaign, or one of those that it renews, may still run.
 * @type {(id: string | null | undefined) => Promise<boolean>}
 */
async function isAnyRunning(id) {
  if (!id) return false;
  const { channel } = await call('GET /channel/{id}/summary', { id });
  return !isOver(channel) || isAnyRunning(channel.renews);
}

/** @type {(id: string, values: import('../lib/form.js').Values, node: HTMLFormElement) => Promise<HTMLElement[]>} */
async function renew(id, values, node) {
  const isStillHere = pageWatch();
  const draft = await call('POST /drafts/renewal/{id}', { id, body: wishesIn(values) });
  const begins = (await isAnyRunning(id))
    ? 'It takes over when the present campaign has ended, closed or run out.'
    : 'The earlier campaign is over, so the renewal need not wait for it, and has until its own end for its budget.';
  const { hold } = (await call('GET /channel/{id}/summary', { id })).channel;
  const needsApproval = Boolean(hold) || (!viewer()?.admin && !viewer()?.account?.trusted);
  if (!isStillHere()) return [];
  const choice = await dialog(
    'Check the renewal',
    ['Go back', 'Renew the campaign'],
    ...draft.warnings.map(problem),
    bullets(draftWords(draft)),
    paragraph(begins),
    faint(
      'It gets a copy of the ads, the pace and the filters, and a postback URL of its own. What is left of the present budget is not added.',
    ),
    needsApproval && faint('It runs only once the operator has approved it.'),
  );
  return choice === 'Renew the campaign' ? launch(draft, node) : [];
}

/** Builds the page that renews the campaign with this id. @param {string} id */
export async function renewalPage(id) {
  const details = await call('GET /channel/{id}/summary', { id });
  const { renewedBy } = details.channel;
  const title = titleOf(details.channel);
  const heading = pageHeading(element('span', {}, 'Renew ', untrusted(title)));
  if (renewedBy)
    return [
      heading,
      paragraph(
        'It is renewed already. To go on for longer, renew ',
        link(pageOf(renewedBy), 'renewal', 'its renewal'),
        '.',
      ),
    ];
  const days = daysField({ min: '0', placeholder: AS_BEFORE, hint: 'These count from the present campaign’s end.' });
  const fields = [group('', budgetField({ placeholder: AS_BEFORE }), days), group('', ...priceFields(AS_BEFORE))];
  const node = await keptForm(`renewal ${id}`, `The renewal of “${title}”`, () =>
    form('Check the renewal', (values, node) => renew(id, values, node), ...fields),
  );
  const how = faint(
    'A renewal is a second campaign that follows this one. To change a price today, renew and then close this one.',
  );
  return [heading, card('Its present terms', bullets(moneyTerms(details))), card('The renewal', how, node)];
}
