// This module builds tables.

import { element, faint } from './dom.js';

/**
 * @import {Child} from './dom.js'
 */

/**
 * A `Column` says how to show one fact about each row. With `order`, a listing can be sorted by it.
 * @template Row
 * @typedef {{heading: string, cell: (row: Row) => Child, isNumber?: boolean,
 *   order?: (row: Row) => string | number | bigint}} Column
 */

/** On a phone, a table of more columns than this shows each row as a block, with the headings beside the values. */
const PHONE_COLUMNS = 3;
/** So does a table that has an amount of more characters than this, since an amount is never broken. */
const PHONE_AMOUNT_CHARS = 17;

/**
 * Builds a table.
 * @template Row
 * @param {Column<Row>[]} columns
 * @param {Row[]} rows
 * @param {Child} whenEmpty This text replaces a table that has no rows.
 * @param {(column: Column<Row>, cell: HTMLElement) => void} [decorate] This function may change each heading's cell.
 */
export function table(columns, rows, whenEmpty, decorate) {
  if (rows.length === 0) return faint(whenEmpty);
  /** @param {Column<Row>} column */
  const style = ({ isNumber }) => (isNumber ? 'number' : '');
  const head = columns.map((column) => {
    const cell = element('th', { scope: 'col', class: style(column) }, column.heading);
    decorate?.(column, cell);
    return cell;
  });
  /** @param {Row} row */
  const cells = (row) =>
    columns.map((column) => element('td', { class: style(column), 'data-heading': column.heading }, column.cell(row)));
  const body = element('tbody', {}, ...rows.map((row) => element('tr', {}, ...cells(row))));
  const amounts = [...body.querySelectorAll('.amount')];
  const isWide = columns.length > PHONE_COLUMNS || amounts.some((node) => node.textContent.length > PHONE_AMOUNT_CHARS);
  return element('table', { class: isWide ? 'blocks' : '' }, element('thead', {}, element('tr', {}, ...head)), body);
}
