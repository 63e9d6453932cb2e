// This form chooses what is kept out of a slot.

import { call } from '../lib/api.js';
import { div, faint, paragraph, untrusted } from '../lib/dom.js';
import { editor } from '../lib/editor.js';
import { amountField, checkField, group, listIn, textField } from '../lib/fields.js';
import { viewer } from '../lib/viewer.js';

/** @typedef {import('../../openapi.js').Reply<'GET /market/slots/{id}/blocks'>} Blocks */

/** Loads the names of the advertisers whose campaigns the viewer has shown. It is told of no others. */
async function knownAdvertisers() {
  const { publishing } = await call('GET /overview', {});
  return publishing.flatMap(({ channel }) => channel.advertiser ?? []);
}

/**
 * Returns the names of a slot's blocked advertisers. One that has no name is given by its id.
 * @param {Blocks} blocks
 */
const blockedNames = ({ advertisers, names }) => advertisers.map((id) => names[id] ?? id);

/** @type {(blocks: Blocks, known: string[]) => import('../lib/dom.js').Child[]} */
function fieldsOf(blocks, known) {
  const blocked = blockedNames(blocks);
  const all = [...new Set([...blocked, ...known])].sort((left, right) => left.localeCompare(right));
  const boxes = all.map((name) => checkField(`advertiser ${name}`, untrusted(name), blocked.includes(name)));
  const categoryHint = 'Words or IAB codes with commas, such as gambling, IAB7. Advertisers say what their ads are.';
  const floorHint =
    'An ad that is expected to earn you less than this for a thousand impressions, after commission, is not shown.';
  return [
    group(
      'Block these advertisers',
      ...boxes,
      boxes.length === 0 && faint('Those whose ads you show will be listed here.'),
    ),
    div(
      'fields',
      textField('blockAdvertisers', 'Block another advertiser', { hint: 'Give its whole name.' }),
      textField('blockCategories', 'Block these categories', {
        value: blocks.categories.join(', '),
        hint: categoryHint,
      }),
      amountField('floor', `Floor (${viewer()?.currency})`, { value: blocks.floor ?? '', hint: floorHint }),
    ),
  ];
}

/** @type {(values: import('../lib/form.js').Values, blocks: Blocks) => object} */
function changeOf(values, blocks) {
  const ticked = Object.keys(values).flatMap((name) => name.match(/^advertiser (.*)$/s)?.[1] ?? []);
  const [blocked, categories] = [blockedNames(blocks), listIn(values.blockCategories)];
  return {
    blockAdvertisers: [values.blockAdvertisers, ...ticked.filter((name) => !blocked.includes(name))].filter(Boolean),
    unblockAdvertisers: blocks.advertisers.filter((_, index) => !ticked.includes(blocked[index])),
    blockCategories: categories.filter((category) => !blocks.categories.includes(category)),
    unblockCategories: blocks.categories.filter((category) => !categories.includes(category)),
    floor: values.floor === (blocks.floor ?? '') ? undefined : values.floor || '0',
  };
}

/**
 * Builds the form for the slot that has this id and this name.
 * @type {(id: string, name: string) => Promise<HTMLElement>}
 */
export async function blocksForm(id, name) {
  const known = await knownAdvertisers();
  return editor({
    key: `blocks ${id}`,
    title: `The blocks of “${name}”`,
    action: 'Save the blocks',
    load: () => call('GET /market/slots/{id}/blocks', { id }),
    fields: (blocks) => fieldsOf(blocks, known),
    save: async (values, blocks) => {
      await call('PUT /market/slots/{id}/blocks', { id, body: changeOf(values, blocks) });
      return [paragraph('Saved. The slot’s tag stays as it is.')];
    },
  });
}
