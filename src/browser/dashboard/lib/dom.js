// These helpers build the page. They never parse a string as HTML, so stored text cannot inject markup.

/** @typedef {Node | string | null | false} Child */

const REFRESH_MS = 4000;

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
 * Builds a card whose content is a live region.
 * @type {(title: string, render: () => Promise<Child[]>) => HTMLElement}
 */
export const liveCard = (title, render) => card(title, live(render));

/** Builds a `div` with the class `style`. @type {(style: string, ...children: Child[]) => HTMLElement} */
export const div = (style, ...children) => element('div', { class: style }, ...children);

/** Lays its children side by side, as far as they fit. @type {(...children: Child[]) => HTMLElement} */
export const columns = (...children) => div('columns', ...children);

/** Builds a paragraph of secondary text. @type {(...children: Child[]) => HTMLElement} */
export const faint = (...children) => element('p', { class: 'faint' }, ...children);

/** Shows an error or a warning as an alert. @type {(error: unknown) => HTMLElement} */
export const problem = (error) =>
  element('p', { class: 'error', role: 'alert' }, error instanceof Error ? error.message : String(error));

/** Builds a small label, coloured by its tone. @type {(text: string, tone: 'good' | 'bad' | '') => HTMLElement} */
export const badge = (text, tone) => element('span', { class: `badge ${tone}` }, text);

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

/** Returns a table's heading without its ~ and # marks. @param {string} heading */
export const headingName = (heading) => heading.replace(/^~?#?/, '');

/**
 * Builds a table. A heading may start with ~ to hide its column on phones, and then with # to mark a column of numbers.
 * @param {string[]} headings
 * @param {Child[][]} rows
 * @param {string} whenEmpty This text replaces a table that has no rows.
 * @param {(name: string, cell: HTMLElement) => void} [decorate] This function may change each heading's cell.
 */
export function table(headings, rows, whenEmpty, decorate) {
  if (rows.length === 0) return faint(whenEmpty);
  const styles = headings.map((name) => ({
    class: `${name.includes('#') ? 'number' : ''} ${name.startsWith('~') ? 'wide' : ''}`,
  }));
  const head = headings.map((heading, column) => {
    const name = headingName(heading);
    const cell = element('th', { scope: 'col', ...styles[column] }, name);
    decorate?.(name, cell);
    return cell;
  });
  const body = rows.map((row) => element('tr', {}, ...row.map((cell, column) => element('td', styles[column], cell))));
  return element('table', {}, element('thead', {}, element('tr', {}, ...head)), element('tbody', {}, ...body));
}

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
 * Runs `work`, and shows its result or its error in `region`.
 * @type {(region: HTMLElement, work: () => Promise<Child[]>) => Promise<void>}
 */
export async function report(region, work) {
  region.replaceChildren(element('div', {}, ...(await work().catch((error) => [problem(error)]))));
}

/**
 * Builds a form whose button is labelled `action`. The result or the error of `submit` appears below the button.
 * @param {string} action
 * @param {() => Promise<Child[]>} submit
 * @param {Child[]} fields
 */
export function form(action, submit, ...fields) {
  const result = element('div', { role: 'status' });
  const node = element('form', {}, ...fields, element('button', {}, action), result);
  node.onsubmit = (event) => {
    event.preventDefault();
    result.replaceChildren();
    report(result, submit);
  };
  return node;
}

/**
 * Shows a modal dialog, and resolves to the viewer's choice, or to '' if the dialog is dismissed.
 * @type {(title: string, choices: string[], ...children: Child[]) => Promise<string>}
 */
export function dialog(title, choices, ...children) {
  const buttons = choices.map((choice, index) =>
    element('button', { value: choice, class: index > 0 ? 'quiet' : '' }, choice),
  );
  const content = element('form', { method: 'dialog' }, element('h2', {}, title), ...children, div('row', ...buttons));
  const node = element('dialog', { class: 'card', 'aria-label': title }, content);
  document.body.append(node);
  node.showModal();
  return new Promise((resolve) => {
    node.onclose = () => {
      node.remove();
      resolve(node.returnValue);
    };
  });
}

/**
 * Replaces a region's content, and moves the focus to the new element that has the focused element's `data-key`. It
 * returns whether there was such an element.
 * @type {(region: HTMLElement, children: Child[]) => boolean}
 */
export function redraw(region, children) {
  const key = region.contains(document.activeElement) && document.activeElement?.getAttribute('data-key');
  region.replaceChildren(...element('div', {}, ...children).childNodes);
  const same = key ? region.querySelector(`[data-key="${CSS.escape(key)}"]`) : null;
  if (same instanceof HTMLElement) same.focus({ preventScroll: true });
  return same !== null;
}

/** @type {Promise<void>[]} */
const loading = [];

/** Waits briefly for new live regions to load, so that the page does not jump as they fill. */
export const loaded = () =>
  Promise.race([Promise.all(loading.splice(0)), new Promise((resolve) => setTimeout(resolve, REFRESH_MS / 2))]);

/**
 * Builds a region that shows what `render` returns, and refreshes it every few seconds while it is on the page.
 * @param {() => Promise<Child[]>} render
 */
export function live(render) {
  const region = element('div', {}, faint('Loading…'));
  const refresh = async () => {
    const fresh = element('div', {}, ...(await render().catch((error) => [problem(error)])));
    // The region is not redrawn while the viewer is using it, or they would lose their focus or selection.
    const selection = getSelection();
    const isInUse =
      region.querySelector(':focus:not([data-key]), .plot:hover') ||
      (selection?.isCollapsed === false && selection.containsNode(region, true));
    if (!isInUse && !fresh.isEqualNode(region)) redraw(region, [...fresh.childNodes]);
    setTimeout(again, REFRESH_MS);
  };
  const again = () => {
    if (!region.isConnected) return;
    if (document.hidden) setTimeout(again, REFRESH_MS);
    else refresh();
  };
  loading.push(refresh());
  return region;
}
