// This module keeps the forms that have unsaved changes while the viewer looks at other pages.

import { button, element, link, paragraph, untrusted } from './dom.js';
import { goTo } from './notice.js';

const region = /** @type {HTMLElement} */ (document.getElementById('unsaved'));
/** @type {Map<string, {form: HTMLFormElement, title: string, page: string}>} */
const kept = new Map();

/** Lists the forms that have changes and are not on the screen. Those that are say so themselves. */
export function showUnsaved() {
  const lines = [...kept]
    .filter(([, { form }]) => !form.isConnected)
    .map(([key, { form, title, page }]) =>
      paragraph(
        'Not saved yet: ',
        link(page, `unsaved ${key}`, untrusted(title)),
        ' ',
        button('Discard', () => markSaved(form)),
      ),
    );
  region.replaceChildren(...lines);
}

/** Says that a form holds nothing that would be lost. @param {HTMLFormElement} form */
export function markSaved(form) {
  for (const [key, entry] of kept) if (entry.form === form) kept.delete(key);
  form.classList.remove('changed');
  showUnsaved();
}

/** Forgets every form, since the next viewer must not see them. */
export function forgetUnsaved() {
  kept.clear();
  showUnsaved();
}

/**
 * Returns the form that was left with unsaved changes under this key, or else builds one.
 * @type {(key: string, title: string, build: () => HTMLFormElement | Promise<HTMLFormElement>) => Promise<HTMLFormElement>}
 */
export async function keptForm(key, title, build) {
  const earlier = kept.get(key);
  if (earlier) return earlier.form;
  const page = location.hash;
  const form = await build();
  const discard = () => {
    markSaved(form);
    goTo(location.hash);
  };
  const submit = form.querySelector(':scope > button');
  submit?.after(
    element('p', { class: 'faint if-changed' }, 'There are unsaved changes. ', button('Discard them', discard)),
  );
  form.addEventListener('input', () => {
    kept.set(key, { form, title, page });
    form.classList.add('changed');
  });
  return form;
}

window.addEventListener('beforeunload', (event) => {
  if (kept.size > 0) event.preventDefault();
});
