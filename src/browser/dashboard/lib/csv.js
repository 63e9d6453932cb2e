// This module saves files, and tables as CSV.

import { element } from './dom.js';

/**
 * Escapes a value for CSV. A spreadsheet runs text that begins like a formula, so such text gets an apostrophe first.
 * Text after a semicolon gets one too, because some spreadsheets split cells there.
 * @param {string | number} value
 */
function cell(value) {
  const text = String(value)
    .replace(/\p{Cc}/gu, ' ')
    .split(';')
    .map((part) => part.replace(/^(?=[\s"]*[=+\-@])/, "'"))
    .join(';');
  return /[",;]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** Makes the browser download a text as a file. @type {(name: string, text: string) => void} */
export function saveFile(name, text) {
  const href = URL.createObjectURL(new Blob([text], { type: name.endsWith('.csv') ? 'text/csv' : 'application/json' }));
  element('a', { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** Makes the browser download the rows as `name`.csv. @type {(name: string, rows: (string | number)[][]) => void} */
export function saveCsv(name, rows) {
  saveFile(`${name}.csv`, rows.map((row) => `${row.map(cell).join(',')}\r\n`).join(''));
}
