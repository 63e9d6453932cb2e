// Building the page. A string only ever becomes a text node or an attribute.

/** @typedef {Node | string | null | false} Child */

const REFRESH_MS = 4000;

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, string>} [attributes]
 * @param {Child[]} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function element(tag, attributes = {}, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children.filter((child) => child !== null && child !== false));
  return made;
}

/** @type {(title: string, ...children: Child[]) => HTMLElement} */
export const card = (title, ...children) =>
  element('section', { class: 'card' }, element('h2', {}, title), ...children);

/** @type {(...children: Child[]) => HTMLElement} */
export const columns = (...children) => element('div', { class: 'columns' }, ...children);

/** @type {(...children: Child[]) => HTMLElement} */
export const faint = (...children) => element('p', { class: 'faint' }, ...children);

/** @type {(error: unknown) => HTMLElement} */
export const problem = (error) =>
  element('p', { class: 'error', role: 'alert' }, error instanceof Error ? error.message : String(error));

/** @type {(text: string, tone: 'good' | 'bad' | '') => HTMLElement} */
export const badge = (text, tone) => element('span', { class: `badge ${tone}` }, text);

/** A stranger's text, kept from reordering what is around it. @param {string} text */
export const foreign = (text) => element('bdi', {}, text);

/**
 * A heading's text may start with # for a column of numbers, and before that with ~ for one that a phone leaves out.
 * @param {string[]} headings
 * @param {Child[][]} rows
 * @param {string} whenEmpty
 * @param {(name: string, cell: HTMLElement) => void} [decorate] Changes each heading's cell.
 */
export function table(headings, rows, whenEmpty, decorate) {
  if (rows.length === 0) return faint(whenEmpty);
  const styles = headings.map((name) => ({
    class: `${name.includes('#') ? 'number' : ''} ${name.startsWith('~') ? 'wide' : ''}`,
  }));
  const head = headings.map((heading, column) => {
    const name = heading.replace(/^~?#?/, '');
    const cell = element('th', { scope: 'col', ...styles[column] }, name);
    decorate?.(name, cell);
    return cell;
  });
  const body = rows.map((row) => element('tr', {}, ...row.map((cell, column) => element('td', styles[column], cell))));
  return element('table', {}, element('thead', {}, element('tr', {}, ...head)), element('tbody', {}, ...body));
}

/** @type {(label: string, action: () => unknown, style?: string) => HTMLButtonElement} */
export function button(label, action, style = 'quiet') {
  const made = element('button', { type: 'button', class: style, 'data-key': label }, label);
  made.onclick = action;
  return made;
}

/** Runs `work`, and shows its result or its error in `region`. @type {(region: HTMLElement, work: () => Promise<Child[]>) => Promise<void>} */
export async function report(region, work) {
  region.replaceChildren(element('div', {}, ...(await work().catch((error) => [problem(error)]))));
}

/**
 * A form whose result, or whose error, appears below its button.
 * @param {string} action
 * @param {() => Promise<Child[]>} submit
 * @param {Child[]} fields
 */
export function form(action, submit, ...fields) {
  const result = element('div', { role: 'status' });
  const made = element('form', {}, ...fields, element('button', {}, action), result);
  made.onsubmit = (event) => {
    event.preventDefault();
    result.replaceChildren();
    report(result, submit);
  };
  return made;
}

/** Resolves to the choice that was made, or to nothing. @type {(title: string, choices: string[], ...children: Child[]) => Promise<string>} */
export function dialog(title, choices, ...children) {
  const buttons = choices.map((choice, index) =>
    element('button', { value: choice, class: index > 0 ? 'quiet' : '' }, choice),
  );
  const content = element(
    'form',
    { method: 'dialog' },
    element('h2', {}, title),
    ...children,
    element('div', { class: 'row' }, ...buttons),
  );
  const made = element('dialog', { class: 'card', 'aria-label': title }, content);
  document.body.append(made);
  made.showModal();
  return new Promise((resolve) => {
    made.onclose = () => {
      made.remove();
      resolve(made.returnValue);
    };
  });
}

/** Replaces a region's content. The focus stays on the element with the same `data-key`. @type {(region: HTMLElement, children: Child[]) => boolean} */
export function redraw(region, children) {
  const key = region.contains(document.activeElement) && document.activeElement?.getAttribute('data-key');
  region.replaceChildren(...element('div', {}, ...children).childNodes);
  const same = key ? region.querySelector(`[data-key="${CSS.escape(key)}"]`) : null;
  if (same instanceof HTMLElement) same.focus({ preventScroll: true });
  return same !== null;
}

/** @type {Promise<void>[]} */
const loading = [];

/** Waits a while for the regions that were just made, so that a page does not jump as they fill. */
export const loaded = () =>
  Promise.race([Promise.all(loading.splice(0)), new Promise((resolve) => setTimeout(resolve, REFRESH_MS / 2))]);

/**
 * A region that shows what `render` gives, and again every few seconds while it is on the page.
 * @param {() => Promise<Child[]>} render
 */
export function live(render) {
  const region = element('div', {}, faint('Loading…'));
  const refresh = async () => {
    const fresh = element('div', {}, ...(await render().catch((error) => [problem(error)])));
    // Left alone while the reader is in it, or they would lose their place.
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
