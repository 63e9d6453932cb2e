// These fields choose an ad's image, which is stored on the market as soon as it is chosen.

import { call } from '../lib/api.js';
import { button, element, faint, problem } from '../lib/dom.js';
import { field, menu } from '../lib/fields.js';

/**
 * @import {AdContent, Reply} from '../../openapi.js'
 * @typedef {Reply<'POST /market/media'>} Image
 */

const SCALES = [1, 2, 3, 4];
const MAX_BYTES = 256 * 1024;
const UPLOAD_LIMIT_MS = 60_000;

/** Returns the sizes of slot that an image can fill, by its scale. @param {Image} image */
const sizesOf = ({ width, height }) =>
  SCALES.filter((scale) => width % scale === 0 && height % scale === 0).map((scale) => [
    String(scale),
    `${width / scale} × ${height / scale}${scale > 1 ? `, ${scale} times as sharp` : ''}`,
  ]);

/** An `ImageChoice` is the image of one ad that is being edited. */
export class ImageChoice {
  /**
   * This is the new image, null if the present one is removed, or undefined if that stays.
   * @type {Image | null | undefined}
   */
  #chosen;
  /** @type {Promise<unknown>} */
  #upload = Promise.resolve();
  #present;
  #scale;

  /**
   * @param {AdContent | undefined} present
   * @param {() => void} changed
   */
  constructor(present, changed) {
    this.#present = present;
    this.#scale = menu('scale', []);
    this.sizeField = field('Shown at', this.#scale, 'It is shown only in slots of this size.');
    const file = element('input', {
      type: 'file',
      name: 'image',
      accept: 'image/png,image/jpeg,image/webp,image/gif',
    });
    const status = element('div', { role: 'status' });
    this.fileField = field('Image', file, 'A PNG, JPEG, WebP or GIF of up to 256 KiB. A text ad needs none.');
    this.removeButton = button('Remove the image', () => {
      [file.value, this.#chosen, this.#upload] = ['', null, Promise.resolve()];
      status.replaceChildren();
      file.dispatchEvent(new Event('input', { bubbles: true }));
    });
    this.fileField.append(status, this.removeButton);
    file.onchange = async () => {
      status.replaceChildren(faint('Uploading…'));
      this.#chosen = undefined;
      const upload = ImageChoice.#store(file.files?.[0]);
      this.#upload = upload;
      try {
        const image = await upload;
        // Another file may have been chosen meanwhile.
        if (upload === this.#upload) this.#take(image, status);
      } catch (error) {
        if (upload === this.#upload) status.replaceChildren(problem(error));
      }
      changed();
    };
  }

  /** @type {(file: File | undefined) => Promise<Image | undefined>} */
  static async #store(file) {
    if (!file) return undefined;
    if (file.size > MAX_BYTES) throw new Error(`The image has ${Math.ceil(file.size / 1024)} KiB, and may have 256.`);
    return call('POST /market/media', { body: file, limitMs: UPLOAD_LIMIT_MS });
  }

  /** @type {(image: Image | undefined, status: HTMLElement) => void} */
  #take(image, status) {
    this.#chosen = image;
    this.#scale.replaceChildren(...menu('', image ? sizesOf(image) : []).children);
    this.#scale.selectedIndex = 0;
    status.replaceChildren();
  }

  /** Whether a new image has been chosen, whose size can then be chosen too. */
  get isNew() {
    return Boolean(this.#chosen);
  }

  /** Returns the image's address, and the format that it gives an image ad. */
  get look() {
    if (this.#chosen === undefined)
      return { image: this.#present?.mediaUrl ?? '', format: this.#present?.format ?? '' };
    if (this.#chosen === null) return { image: '', format: '' };
    const { ipfs, width, height } = this.#chosen;
    const scale = Number(this.#scale.value);
    return { image: `ipfs://${ipfs}`, format: `legacy_${width / scale}x${height / scale}` };
  }

  /** Returns the fields of a request that gives the ad this image. It throws if the upload has failed. */
  async change() {
    await this.#upload;
    if (this.#chosen === undefined) return {};
    return this.#chosen ? { image: this.#chosen.ipfs, scale: Number(this.#scale.value) } : { image: '' };
  }
}
