// These helpers build the page. They never parse a string as HTML, so stored text cannot inject markup.

/** @typedef {Node | string | null | false} Child */

/**
 * Creates an element. Children that are null or false are left out.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, string>} [attributes]
 * @param {Child[]} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function element(tag, attributes = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.filter((child) => child !== null && child !== false));
  return node;
}

/** Builds a box with a heading. @type {(title: string, ...children: Child[]) => HTMLElement} */
export const card = (title, ...children) =>
  element('section', { class: 'card' }, element('h2', {}, title), ...children);

/**
 * Builds a box with no heading, which a screen reader names by its label.
 * @type {(label: string, ...children: Child[]) => HTMLElement}
 */
export const labelledCard = (label, ...children) =>
  element('section', { class: 'card', 'aria-label': label }, ...children);

/** Builds a `div` with the class `style`. @type {(style: string, ...children: Child[]) => HTMLElement} */
export const div = (style, ...children) => element('div', { class: style }, ...children);

/** Lays its children side by side, as far as they fit. @type {(...children: Child[]) => HTMLElement} */
export const columns = (...children) => div('columns', ...children);

/** Builds a paragraph. @type {(...children: Child[]) => HTMLElement} */
export const paragraph = (...children) => element('p', {}, ...children);

/** Builds a paragraph of secondary text. @type {(...children: Child[]) => HTMLElement} */
export const faint = (...children) => element('p', { class: 'faint' }, ...children);

/** Returns an error or a warning from the server as a whole sentence. @param {unknown} error */
export function sentence(error) {
  const text = error instanceof Error ? error.message : String(error);
  // A text that begins with a host or with a key of a document keeps its spelling.
  const begun = text.replace(/^[a-z]+(?=[ ,']|: )/, (word) => word[0].toUpperCase() + word.slice(1));
  return /[.?]$/.test(begun) ? begun : `${begun}.`;
}

/** Shows an error or a warning as an alert. @type {(error: unknown) => HTMLElement} */
export const problem = (error) => element('p', { class: 'error', role: 'alert' }, sentence(error));

/**
 * Builds a small label, coloured by its tone.
 * @type {(text: string, tone: 'good' | 'warning' | 'bad' | '') => HTMLElement}
 */
export const badge = (text, tone) => element('span', { class: `badge ${tone}` }, text);

/** Builds a page's title, with any controls beside it. @type {(title: Child, ...controls: Child[]) => HTMLElement} */
export const pageHeading = (title, ...controls) =>
  div('heading', element('h1', { tabindex: '-1' }, title), div('row', ...controls));

/**
 * Builds a large value with its label, and a note below it.
 * @type {(label: string, value: Child, ...note: Child[]) => HTMLElement}
 */
export const figure = (label, value, ...note) =>
  element(
    'div',
    {},
    element('span', { class: 'faint' }, label),
    element('span', { class: 'figure' }, value),
    element('small', { class: 'faint' }, ...note),
  );

/** Builds a list of users' texts. @param {string[]} texts */
export const bullets = (texts) => element('ul', {}, ...texts.map((text) => element('li', {}, untrusted(text))));

/**
 * Wraps untrusted text, so that right-to-left characters in it cannot reorder the text around it.
 * @param {string} text
 */
export const untrusted = (text) => element('bdi', {}, text);

/**
 * Builds a link that keeps the focus when its region is redrawn, because `key` identifies it.
 * @type {(href: string, key: string, content: Child) => HTMLElement}
 */
export const link = (href, key, content) => element('a', { href, 'data-key': key }, content);

/** Builds a link that looks like a button. @type {(href: string, label: string, style?: string) => HTMLElement} */
export const buttonLink = (href, label, style = '') =>
  element('a', { href, class: `button ${style}`, 'data-key': label }, label);

/**
 * Builds a button that calls `action` when it is pressed.
 * @type {(label: string, action: () => unknown, style?: string) => HTMLButtonElement}
 */
export function button(label, action, style = 'quiet') {
  const node = element('button', { type: 'button', class: style, 'data-key': label }, label);
  node.onclick = action;
  return node;
}

/**
 * Makes a button ignore the second click of a double click, and the repeats of a key that is held. By then it may have
 * taken the place of the button that was meant.
 * @type {<Node extends HTMLElement>(node: Node) => Node}
 */
export function pressedOnce(node) {
  /** @param {Event} event */
  const ignore = (event) => {
    event.preventDefault();
    event.stopImmediatePropagation();
  };
  node.addEventListener('click', (event) => event.detail > 1 && ignore(event), { capture: true });
  node.addEventListener('keydown', (event) => event.repeat && event.key === 'Enter' && ignore(event));
  return node;
}

/**
 * Returns the `data-key` of the element in a region that has the focus, if there is one.
 * @param {HTMLElement} region
 */
export const focusedKey = (region) =>
  (region.contains(document.activeElement) && document.activeElement?.getAttribute('data-key')) || '';

/**
 * Replaces a region's content, and moves the focus to the new element that has the focused element's `data-key`. It
 * returns whether there was such an element.
 * @type {(region: HTMLElement, children: Child[], key?: string) => boolean}
 */
export function redraw(region, children, key = focusedKey(region)) {
  region.replaceChildren(...element('div', {}, ...children).childNodes);
  const same = key ? region.querySelector(`[data-key="${CSS.escape(key)}"]`) : null;
  if (same instanceof HTMLElement) same.focus({ preventScroll: true });
  return same !== null;
}

/** Moves the focus to the page's title if the element that had it is gone. */
export function rescueFocus() {
  if (document.activeElement === document.body) document.querySelector('h1')?.focus({ preventScroll: true });
}
