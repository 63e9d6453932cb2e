// This module withholds what a publisher has earned, and undoes that.

import { titleOf } from '../campaign/state.js';
import { call } from '../lib/api.js';
import { confirmed } from '../lib/dialog.js';
import { card, div, element, faint, paragraph, untrusted } from '../lib/dom.js';
import { menuField, textField } from '../lib/fields.js';
import { form } from '../lib/form.js';
import { money, sum, sumAsset, sumUnits } from '../lib/money.js';
import { action } from '../lib/notice.js';

/** @import {Account} from '../../openapi.js' */

/** @type {(name: string, withheld: string) => HTMLElement[]} */
const outcome = (name, withheld) => [
  paragraph(
    'Of what ',
    untrusted(name),
    ' has earned and no statement has covered, ',
    sum(withheld),
    ' is now withheld, before commission.',
  ),
];

/** Says how much a publisher would lose if all its uncovered earnings were withheld. @param {string} account */
async function atStake(account) {
  const { next, deferred } = await call('GET /accounts/{account}/payouts', { account });
  const uncovered = money(sumUnits(next?.earned ?? '0') + sumUnits(deferred), sumAsset());
  return paragraph('On all campaigns together, that is ', uncovered, ' after commission.');
}

/** Builds the card for withholding. @param {Account} account */
export async function withholdingCard({ id, name }) {
  const { rows } = await call('GET /earnings', { query: { by: 'channel', publisher: id, limit: '1000' } });
  const campaigns = [
    ['', 'All campaigns'],
    ...rows.map((row) => [row.name, `${titleOf({ title: row.label ?? '' })} (${row.name.slice(0, 8)})`]),
  ];

  /** @type {Parameters<typeof form>[1]} */
  const withhold = async ({ reason, channel }, node) => {
    const where = campaigns.find(([value]) => value === channel)?.[1] ?? '';
    const effect = paragraph(
      'This voids what ',
      untrusted(name),
      ' has earned so far and no statement has covered, on: ',
      untrusted(where),
      '.',
    );
    const more = paragraph(
      'Its advertisers are credited, and you take no commission on it. You can undo this until the next statement.',
    );
    if (!(await confirmed('Withhold these earnings?', 'Withhold them', effect, await atStake(id), more))) return [];
    const body = { reason, channel: channel || null };
    const { withheld } = await call('POST /accounts/{account}/withholdings', { account: id, body });
    node.reset();
    return outcome(name, withheld);
  };
  const undo = async () => {
    const effect = paragraph(
      'All that you have withheld from ',
      untrusted(name),
      ' since the last statement will be paid and billed after all.',
    );
    if (!(await confirmed('Undo the withholdings?', 'Undo them', effect))) return [];
    return outcome(name, (await call('DELETE /accounts/{account}/withholdings', { account: id })).withheld);
  };
  const fields = div(
    'fields',
    textField('reason', 'Reason', { required: '', hint: 'Only your record of changes shows this.' }),
    menuField('channel', 'On', campaigns),
  );
  return card(
    'Withhold',
    faint('Withhold earnings that were false. While you are in doubt, suspend the publisher instead.'),
    form('Withhold', withhold, fields),
    element('p', {}, action('Undo the withholdings', undo, { style: 'quiet' })),
  );
}
