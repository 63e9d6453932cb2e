// Building the page. A string only ever becomes a text node or an attribute.

/** @typedef {Node | string | null | false} Child */

const REFRESH_MS = 5000;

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
export const card = (title, ...children) => element('section', { class: 'card' }, element('h2', {}, title), ...children);

/** @type {(...children: Child[]) => HTMLElement} */
export const columns = (...children) => element('div', { class: 'columns' }, ...children);

/** @type {(...children: Child[]) => HTMLElement} */
export const faint = (...children) => element('p', { class: 'faint' }, ...children);

/** @type {(error: unknown) => HTMLElement} */
export const problem = (error) => element('p', { class: 'error', role: 'alert' }, error instanceof Error ? error.message : String(error));

/** @type {(text: string, tone: 'good' | 'bad' | '') => HTMLElement} */
export const badge = (text, tone) => element('span', { class: `badge ${tone}` }, text);

/** A stranger's text, kept from reordering what is around it. @param {string} text */
export const foreign = (text) => element('bdi', {}, text);

/**
 * @param {string[]} headings One that starts with # is of numbers.
 * @param {Child[][]} rows
 * @param {string} whenEmpty
 */
export function table(headings, rows, whenEmpty) {
  if (rows.length === 0) return faint(whenEmpty);
  /** @type {(column: number) => Record<string, string>} */
  const style = (column) => (headings[column].startsWith('#') ? { class: 'number' } : {});
  const names = headings.map((name) => name.replace(/^#/, ''));
  const head = element('tr', {}, ...names.map((name, column) => element('th', { scope: 'col', ...style(column) }, name)));
  const body = rows.map((row) => element('tr', {}, ...row.map((cell, column) => element('td', { 'data-name': names[column], ...style(column) }, cell))));
  return element('div', { class: 'scroll' }, element('table', {}, element('thead', {}, head), element('tbody', {}, ...body)));
}

/**
 * A region that shows what `render` gives, and again every few seconds while it is on the page.
 * @param {() => Promise<Child[]>} render
 */
export function live(render) {
  const region = element('div', {}, faint('Loading…'));
  const refresh = async () => {
    const fresh = element('div', {}, ...(await render().catch((error) => [problem(error)])));
    // Left alone while it holds the focus or a selection, or the reader would lose its place.
    const selection = getSelection();
    const isInUse = region.contains(document.activeElement) || (selection?.isCollapsed === false && selection.containsNode(region, true));
    if (!isInUse && !fresh.isEqualNode(region)) region.replaceChildren(...fresh.childNodes);
    setTimeout(again, REFRESH_MS);
  };
  const again = () => {
    if (!region.isConnected) return;
    if (document.hidden) setTimeout(again, REFRESH_MS);
    else refresh();
  };
  refresh();
  return region;
}
