// This module shows an ad much as a visitor would see it.

import { div, element, faint, untrusted } from '../lib/dom.js';
import { ROOT } from '../lib/token.js';
import { sizeOf } from './subject.js';

/**
 * @typedef {object} Look This is what an ad shows.
 * @property {string} format
 * @property {string} image The image's address, or an empty text. Only one on the network's own market is loaded.
 * @property {string} link
 * @property {string} [alt]
 * @property {string} [headline]
 * @property {string} [body]
 * @property {string} [action]
 */

/** Returns the id of an image that the market stores, or '' for any other. @param {string} address */
const imageIdOf = (address) => address.match(/^(?:ipfs:\/\/|\/?media\/)([A-Za-z0-9]+)$/)?.[1] ?? '';

/**
 * Returns the look of one version of an ad in a plan.
 * @type {(content: import('../../openapi.js').AdContent) => Look}
 */
export const lookOf = ({ mediaUrl, ...content }) => ({ ...content, image: mediaUrl });

/** @param {Look} look */
function picture({ image, alt, format }) {
  if (image === '') return null;
  const id = imageIdOf(image);
  if (id === '') return faint('Its image is kept elsewhere, and is not loaded here: ', untrusted(image));
  const node = element('img', { src: `${ROOT}/market/media/${id}`, alt: alt || 'The ad’s image', ...sizeOf(format) });
  node.onerror = () => node.replaceWith(faint('Its image could not be loaded.'));
  return node;
}

/** Shows where an ad leads. Only a web address can be opened. @param {string} link */
function destination(link) {
  if (link === '') return null;
  const text = untrusted(link);
  const opener = element('a', { href: link, target: '_blank', rel: 'noopener noreferrer', 'data-key': link }, text);
  return /^https?:\/\//i.test(link)
    ? faint('It leads to ', opener)
    : faint('Its link does not begin with https://: ', text);
}

/** Shows an ad with its link. @param {Look} look */
export function adPreview(look) {
  const { format, headline = '', body = '', action = '', link } = look;
  if (format !== 'text') return div('preview', picture(look), destination(link));
  const words = element(
    'div',
    { dir: 'auto' },
    element('small', {}, untrusted('Ad')),
    element('strong', {}, headline),
    `${body} `,
    element('u', {}, action),
  );
  return div('preview', div('text-ad', picture(look), words), destination(link));
}
