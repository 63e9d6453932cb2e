// These fields make or change one ad, and preview it as it is typed.

import { div, element, faint } from '../lib/dom.js';
import { field, group, menu, showFields, textField } from '../lib/fields.js';
import { update } from '../lib/live.js';
import { ImageChoice } from './ad-image.js';
import { adPreview } from './preview.js';

/**
 * @typedef {import('../../openapi.js').Plan['ads'][number]} PlannedAd
 * @typedef {{node: HTMLFieldSetElement, change: () => Promise<object>, rename: (prefix: string, label: string) => void}} AdFields
 *   `rename` tells the fields from those of a form's other ads.
 */

const KINDS = [
  ['image', 'An image'],
  ['text', 'Text'],
];
const WORDS = /** @type {const} */ (['headline', 'body', 'action']);
const LINK_HINT = 'To count sales, put {clickid} in it, as in https://shop.example/?click={clickid}';

/**
 * Builds the fields of a new ad, or of `ad`. Their `change` returns a request with only what differs, so that an admin
 * who edits one thing does not approve another.
 * @type {(ad?: PlannedAd) => AdFields}
 */
export function adFields(ad) {
  const present = ad?.content.latest;
  const kind = menu('', KINDS, present?.format === 'text' ? 'text' : 'image');
  const preview = div('live');
  /** @type {(name: 'link' | 'alt' | 'headline' | 'body' | 'action', label: string, options: import('../lib/fields.js').Options) => HTMLElement} */
  const text = (name, label, options) => textField(name, label, { value: present?.[name] ?? '', ...options });
  /** @param {string} name */
  const typed = (name) => controls[name].value.trim();
  const isText = () => kind.value === 'text';

  const draw = () => {
    showFields(words, isText());
    const { image: address, format } = image.look;
    image.sizeField.hidden = isText() || !image.isNew;
    image.removeButton.hidden = !isText() || address === '';
    const [link, alt, headline, body, action] = ['link', 'alt', ...WORDS].map(typed);
    const look = { format: isText() ? 'text' : format, image: address, link, alt, headline, body, action };
    update([isText() || address ? adPreview(look) : faint('Choose an image to see it here.')], preview);
  };
  const image = new ImageChoice(present, draw);
  const words = group(
    '',
    text('headline', 'Headline', { required: '', hint: 'Up to 90 characters.' }),
    text('body', 'Body', { required: '', hint: 'Up to 200 characters.' }),
    text('action', 'Call to action', { hint: 'Optional, such as “Order now”.' }),
  );
  const weightHint = 'A campaign’s ads of one size are shown in proportion to their weights.';
  const rest = div(
    'fields',
    image.fileField,
    image.sizeField,
    text('alt', 'Description of the image', { hint: 'For those who cannot see it.' }),
    text('link', 'Link', { required: '', inputmode: 'url', hint: LINK_HINT }),
    textField('weight', 'Weight', {
      type: 'number',
      min: '1',
      value: String(ad?.weight ?? ''),
      placeholder: '10',
      hint: weightHint,
    }),
  );
  const node = element(
    'fieldset',
    { class: 'ad' },
    div('stack', !ad && div('fields', field('Kind of ad', kind)), words, rest),
    preview,
  );
  const named = /** @type {HTMLInputElement[]} */ ([...node.querySelectorAll('[name]:not([name=""])')]);
  const controls = Object.fromEntries(named.map((control) => [control.name, control]));
  /** @type {AdFields['rename']} */
  const rename = (prefix, label) => {
    node.setAttribute('aria-label', label);
    for (const [name, control] of Object.entries(controls)) control.name = prefix + name;
  };
  node.oninput = draw;
  draw();

  const change = async () => {
    const names = /** @type {const} */ (['link', 'alt']);
    const changed = [...names, ...(isText() ? WORDS : [])].filter((name) => typed(name) !== (present?.[name] ?? ''));
    const texts = Object.fromEntries(changed.map((name) => [name, typed(name)]));
    return { ...texts, ...(await image.change()), weight: Number(typed('weight')) || undefined };
  };
  return { node, change, rename };
}
