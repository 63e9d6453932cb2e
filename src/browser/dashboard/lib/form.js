// This module submits a form, and shows its result, or which field was refused.

import { Refusal } from './api.js';
import { div, element, faint, pressedOnce, problem } from './dom.js';
import { refreshAll } from './live.js';
import { dropNotice, notify } from './notice.js';
import { pageWatch } from './view.js';

/**
 * @import {Child} from './dom.js'
 * @typedef {Record<string, string>} Values These are a form's trimmed texts by name. An unticked checkbox has none.
 */

/** @type {(node: HTMLFormElement) => Values} */
function valuesOf(node) {
  const texts = [...new FormData(node)].filter(([, value]) => typeof value === 'string');
  return Object.fromEntries(texts.map(([name, value]) => [name, String(value).trim()]));
}

/**
 * Marks the field that the server has refused, and returns the error with that field's label in place of its key.
 * @type {(node: HTMLFormElement, error: unknown) => unknown}
 */
function pointTo(node, error) {
  if (!(error instanceof Refusal)) return error;
  const { field, message } = error;
  const controls = /** @type {import('./fields.js').Control[]} */ ([...node.querySelectorAll('[name]:enabled')]);
  const control = controls.find(({ name }) => field === name || field.startsWith(`${name}.`));
  const label = control?.labels?.[0]?.textContent;
  if (!control || !label || !message.startsWith(`"${field}" `)) return error;
  control.setAttribute('aria-invalid', 'true');
  control.closest('details')?.setAttribute('open', '');
  control.focus();
  const entry = error.refusedEntry;
  const subject = entry === undefined ? `“${label}”` : `In “${label}”, “${entry}”`;
  return subject + message.slice(field.length + 2);
}

/**
 * Builds a form whose button is labelled `action`. The messages or the error of `submit` appear below the button, or in
 * the notice if the page has been left by then.
 * @type {(action: string, submit: (values: Values, node: HTMLFormElement) => Promise<Child[]>, ...fields: Child[]) => HTMLFormElement}
 */
export function form(action, submit, ...fields) {
  const result = element('div', { role: 'status' });
  const body = div('stack', ...fields);
  const button = pressedOnce(element('button', { 'data-key': action }, action));
  const node = element('form', {}, body, button, result);
  let isWorking = false;
  node.addEventListener('input', () => {
    // A message such as “Saved” is no longer true of what the form holds.
    if (!isWorking && !result.querySelector('.error')) result.replaceChildren();
  });
  node.onsubmit = async (event) => {
    event.preventDefault();
    if (isWorking) return;
    isWorking = true;
    dropNotice();
    for (const marked of node.querySelectorAll('[aria-invalid]')) marked.removeAttribute('aria-invalid');
    node.querySelector('.refused')?.remove();
    result.replaceChildren(faint('Working…'));
    const isStillHere = pageWatch();
    // Whatever was typed from now on would not be sent, and would seem to have been.
    button.focus();
    body.inert = true;
    const messages = await submit(valuesOf(node), node)
      .finally(() => (body.inert = false))
      .catch((error) => {
        const refusal = problem(pointTo(node, error));
        node.querySelector('[aria-invalid]')?.after(element('small', { class: 'error refused' }, refusal.textContent));
        return [refusal];
      });
    await refreshAll();
    isWorking = false;
    const isLeft = !isStillHere();
    result.replaceChildren(...(isLeft ? [] : [div('', ...messages)]));
    if (isLeft && messages.length > 0) notify(messages);
  };
  return node;
}
