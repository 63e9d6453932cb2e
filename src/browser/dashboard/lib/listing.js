// A listing is a live table that can be searched, sorted and read page by page. The URL holds those choices.

import { button, div, element, faint, redraw } from './dom.js';
import { count } from './format.js';
import { polled, update } from './live.js';
import { matcherFor } from './search.js';
import { table } from './table.js';
import { current, href } from './view.js';

/**
 * @import {Child} from './dom.js'
 * @import {Column} from './table.js'
 */

/**
 * @template Row
 * @typedef {object} Listing
 * @property {string} noun The rows' name in the plural, such as 'campaigns'.
 * @property {Column<Row>[]} columns
 * @property {() => Promise<Row[]>} load
 * @property {(row: Row) => string} words A search looks in this text.
 * @property {Child} whenEmpty
 * @property {string} [prefix] The URL's parameters begin with this, on a page that has several listings.
 */

const PAGE_ROWS = 25;

/** @type {(left: string | number | bigint, right: string | number | bigint) => number} */
function compare(left, right) {
  if (typeof left === 'string' && typeof right === 'string') return left.localeCompare(right);
  return Number(left > right) - Number(left < right);
}

/** @type {(page: number, found: number, turnTo: (page: number) => void) => HTMLElement} */
function pager(page, found, turnTo) {
  const last = Math.ceil(found / PAGE_ROWS) - 1;
  const shown = `${count(page * PAGE_ROWS + 1)} to ${count(Math.min(found, (page + 1) * PAGE_ROWS))} of ${count(found)}`;
  /** @type {(label: string, to: number) => HTMLElement} */
  const turn = (label, to) => {
    const isThere = to >= 0 && to <= last;
    const node = button(label, () => isThere && turnTo(to));
    // A button that is really disabled would lose the focus.
    node.setAttribute('aria-disabled', String(!isThere));
    return node;
  };
  return div('heading', faint(shown), div('row', turn('Previous', page - 1), turn('Next', page + 1)));
}

/** Builds a listing. @type {<Row>(listing: Listing<Row>) => HTMLElement} */
export function listing({ noun, columns, load, words, whenEmpty, prefix = '' }) {
  /** @type {Awaited<ReturnType<typeof load>>} */
  let rows = [];
  /** @param {string} name */
  const chosen = (name) => current().params.get(prefix + name) ?? '';
  /** @param {Record<string, string | null>} changes */
  const choose = (changes) => {
    const own = Object.entries({ page: null, ...changes }).map(([name, value]) => [prefix + name, value]);
    history.replaceState(history.state, '', href(Object.fromEntries(own)));
    if (rows.length > 0) redraw(region, render());
  };

  const render = () => {
    const matches = matcherFor(chosen('search'));
    const found = rows.filter((row) => matches(words(row)));
    const sorted = columns.find(({ heading }) => heading === chosen('sort'));
    const direction = chosen('order') === 'descending' ? 'descending' : 'ascending';
    const order = sorted?.order;
    if (order) found.sort((left, right) => (direction === 'ascending' ? 1 : -1) * compare(order(left), order(right)));
    const page = Math.max(0, Math.min(parseInt(chosen('page')) || 0, Math.ceil(found.length / PAGE_ROWS) - 1));
    const shown = found.slice(page * PAGE_ROWS, (page + 1) * PAGE_ROWS);
    return [
      table(columns, shown, rows.length > 0 ? 'Nothing matches.' : whenEmpty, (column, cell) => {
        if (!column.order) return;
        const next = column === sorted && direction === 'ascending' ? 'descending' : 'ascending';
        cell.replaceChildren(button(column.heading, () => choose({ sort: column.heading, order: next }), 'sort'));
        if (column === sorted) cell.setAttribute('aria-sort', direction);
      }),
      found.length > PAGE_ROWS && pager(page, found.length, (to) => choose({ page: String(to) })),
    ];
  };

  const label = `Search ${noun}`;
  const search = element('input', { type: 'search', placeholder: label, 'aria-label': label, value: chosen('search') });
  search.hidden = true;
  search.oninput = () => choose({ search: search.value || null });
  const loadOrForget = () =>
    load().catch((error) => {
      // A search must not bring back rows that could not be confirmed.
      rows = [];
      throw error;
    });
  const region = polled(loadOrForget, (loaded) => {
    rows = loaded;
    search.hidden &&= rows.length < 2 && search.value === '';
    update(render(), region);
  });
  return div('listing', search, region);
}
