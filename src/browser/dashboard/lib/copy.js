// This module shows a text that is meant to be copied.

import { button, div, element } from './dom.js';

/** Builds a box with the text, and a button that copies it. @type {(label: string, text: string) => HTMLElement} */
export function copyBox(label, text) {
  const box = element(
    'textarea',
    { readonly: '', rows: '3', 'data-key': `copy ${text}`, 'aria-label': `The ${label}`, spellcheck: 'false' },
    text,
  );
  const result = element('span', { role: 'status', class: 'faint' });
  box.onfocus = () => box.select();
  const copy = async () => {
    try {
      await navigator.clipboard.writeText(text);
      result.textContent = 'Copied.';
    } catch {
      // A page that is not served over HTTPS has no clipboard.
      box.focus();
      result.textContent = 'This browser does not let the page copy. The text is selected, so copy it yourself.';
    }
  };
  return div('copy', box, div('row', button(`Copy the ${label}`, copy, 'plain'), result));
}
