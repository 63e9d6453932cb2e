// This module asks the viewer a question in a modal dialog.

import { div, element, pressedOnce } from './dom.js';

/** A dialog whose first button has one of these labels gives its second the weight. */
const BACKING_OUT = ['Cancel', 'Go back'];

/** Dismisses any dialog, since its question is about the page that is being left. */
export function dismissDialogs() {
  for (const open of document.querySelectorAll('dialog')) open.close('');
}

/**
 * Shows a modal dialog, and resolves to the viewer's choice, or to '' if the dialog is dismissed.
 * @type {(title: string, choices: string[], ...children: import('./dom.js').Child[]) => Promise<string>}
 */
export function dialog(title, choices, ...children) {
  const buttons = choices.map((choice, index) =>
    element(
      'button',
      { value: choice, class: index === (BACKING_OUT.includes(choices[0]) ? 1 : 0) ? '' : 'plain' },
      choice,
    ),
  );
  buttons.forEach(pressedOnce);
  const content = element('form', { method: 'dialog' }, element('h2', {}, title), ...children, div('row', ...buttons));
  const node = element('dialog', { class: 'card', 'aria-label': title }, content);
  document.body.append(node);
  // A long dialog would otherwise open scrolled down to its first button, or with the focus on a link.
  buttons[0].autofocus = !content.querySelector('input, textarea');
  node.showModal();
  node.scrollTop = 0;
  return new Promise((resolve) => {
    node.onclose = () => {
      node.remove();
      resolve(node.returnValue);
    };
  });
}

/**
 * Asks whether to do something. The first button, which has the focus, cancels.
 * @type {(title: string, yes: string, ...children: import('./dom.js').Child[]) => Promise<boolean>}
 */
export const confirmed = async (title, yes, ...children) => (await dialog(title, ['Cancel', yes], ...children)) === yes;
