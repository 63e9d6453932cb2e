// These functions make the usual kinds of a table's columns.

import { count } from './format.js';
import { money, sum, sumUnits } from './money.js';

/**
 * @import {Asset} from './money.js'
 * @import {Column} from './table.js'
 */

/** The decimals that amounts are scaled to, so that those of different assets can be sorted together. */
const MOST_DECIMALS = 255;

/** @type {<Row>(heading: string, of: (row: Row) => number) => Column<Row>} */
export const countColumn = (heading, of) => ({ heading, isNumber: true, cell: (row) => count(of(row)), order: of });

/** @type {<Row>(heading: string, of: (row: Row) => string | bigint, assetOf: (row: Row) => Asset) => Column<Row>} */
export const moneyColumn = (heading, of, assetOf) => ({
  heading,
  isNumber: true,
  cell: (row) => money(of(row), assetOf(row)),
  order: (row) => BigInt(of(row)) * 10n ** BigInt(MOST_DECIMALS - assetOf(row).decimals),
});

/** Makes a column of a statement's sums. @type {<Row>(heading: string, of: (row: Row) => string) => Column<Row>} */
export const sumColumn = (heading, of) => ({
  heading,
  isNumber: true,
  cell: (row) => sum(of(row)),
  order: (row) => sumUnits(of(row)),
});
