// Saving a table as a file.

import { element } from './dom.js';

/** A spreadsheet would run text that begins like a formula, and where it splits on semicolons, text after one too. @param {string | number} value */
function cell(value) {
  const text = String(value)
    .replace(/\p{Cc}/gu, ' ')
    .split(';')
    .map((part) => part.replace(/^(?=[\s"]*[=+\-@])/, "'"))
    .join(';');
  return /[",;]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** @type {(name: string, rows: (string | number)[][]) => void} */
export function saveCsv(name, rows) {
  const text = rows.map((row) => `${row.map(cell).join(',')}\r\n`).join('');
  const href = URL.createObjectURL(new Blob([text], { type: 'text/csv' }));
  element('a', { href, download: `${name}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
