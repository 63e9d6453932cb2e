// This module runs what a button does, and says how it went in a notice at the foot of the window.

import { button, element, faint, pressedOnce, problem, rescueFocus } from './dom.js';
import { refreshAll } from './live.js';

/** @import {Child} from './dom.js' */

const region = /** @type {HTMLElement} */ (document.getElementById('notice'));
/** A notice that has no warning goes by itself after this time. */
const GOOD_NEWS_MS = 12_000;
let fading = 0;
let isWorking = false;
/** These messages name the buttons that were pressed in vain during the present work. @type {Map<string, Child>} */
const passedOver = new Map();

function dismiss() {
  notify([]);
  rescueFocus();
}

/** Replaces the notice. With no messages, there is none. @param {Child[]} messages */
export function notify(messages) {
  clearTimeout(fading);
  if (!messages.some(Boolean)) return region.replaceChildren();
  const text = element('div', {}, ...messages);
  region.replaceChildren(element('div', { class: 'card' }, text, !isWorking && button('Dismiss', dismiss)));
  if (!isWorking && !text.querySelector('.error'))
    fading = setTimeout(() => region.contains(document.activeElement) || notify([]), GOOD_NEWS_MS);
}

/** Opens a page, or builds the present one anew. @param {string} fragment */
export function goTo(fragment) {
  if (location.hash !== fragment) history.pushState(null, '', fragment);
  // The event is sent at once, so that a notice which is given next belongs to the new page.
  window.dispatchEvent(new Event('hashchange'));
}

/** Removes a notice that is out of date, unless its work goes on. */
export function dropNotice() {
  if (!isWorking) notify([]);
}

/**
 * Runs `work`, refreshes the page's figures, and shows the messages of the work, or its error. Only one runs at a time,
 * so that two changes cannot overtake each other.
 * @type {(label: string, work: () => Promise<Child[]>) => Promise<void>}
 */
async function act(label, work) {
  if (isWorking) {
    passedOver.set(label, problem(`A press of “${label}” was not carried out, since something else was under way.`));
    return notify([faint('Working…'), ...passedOver.values()]);
  }
  isWorking = true;
  // What a form has said earlier may be untrue after this.
  for (const result of document.querySelectorAll('form > [role=status]')) result.replaceChildren();
  notify([faint('Working…')]);
  const messages = await work().catch((error) => [problem(error)]);
  await refreshAll();
  isWorking = false;
  notify([...messages, ...passedOver.values()]);
  passedOver.clear();
  rescueFocus();
}

/**
 * Builds a button that runs `work` through `act`. `name` tells it from others that have the same label.
 * @type {(label: string, work: () => Promise<Child[]>, options?: {style?: string, name?: string}) => HTMLElement}
 */
export function action(label, work, { style = 'plain', name } = {}) {
  const node = pressedOnce(button(label, () => act(name ?? label, work), style));
  if (name) {
    node.setAttribute('aria-label', name);
    node.setAttribute('data-key', name);
  }
  return node;
}
