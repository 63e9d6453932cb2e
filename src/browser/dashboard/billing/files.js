// These buttons save a statement's files.

import { call } from '../lib/api.js';
import { saveFile } from '../lib/csv.js';
import { paragraph, problem } from '../lib/dom.js';
import { action } from '../lib/notice.js';

/**
 * Builds a button that saves a stored statement in one format, and shows what must be known before paying from it.
 * @type {(label: string, number: number, format: string, options?: Parameters<typeof action>[2]) => HTMLElement}
 */
export function fileButton(label, number, format, options) {
  const save = async () => {
    const { files, warnings } = await call('GET /statements/{number}/files', {
      number: String(number),
      query: { format },
    });
    for (const { name, text } of files) saveFile(name, text);
    return [
      files.length === 0 && problem('The statement has nothing to pay by PayPal, so there is no file.'),
      files.length > 1 &&
        paragraph(`PayPal needs ${files.length} files for so many payments. Upload each of them once.`),
      ...warnings.map(problem),
    ];
  };
  return action(label, save, options);
}
