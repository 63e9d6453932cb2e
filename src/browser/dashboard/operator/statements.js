// These pages list the statements, and preview and make the next one.

import { call, Refusal } from '../lib/api.js';
import { sumColumn } from '../lib/columns.js';
import { confirmed } from '../lib/dialog.js';
import { card, div, element, faint, link, pageHeading, paragraph, problem } from '../lib/dom.js';
import { field, group, menu, showFields, textField } from '../lib/fields.js';
import { form } from '../lib/form.js';
import { liveCard } from '../lib/live.js';
import { action, goTo } from '../lib/notice.js';
import { table } from '../lib/table.js';
import { addDays, dayOf, periodWords, startOfDay } from '../lib/time.js';
import { current } from '../lib/view.js';
import { statementCards, statementFigures, statementPageOf } from './statement.js';

/**
 * @import {Reply} from '../../openapi.js'
 * @import {Statement} from './statement.js'
 * @typedef {Reply<'GET /statements'>['statements'][number]} StatementSummary
 * @typedef {{until?: string, from?: string}} Period
 */

/** A large network's statement takes longer than any other request. */
const STATEMENT_LIMIT_MS = 120_000;

/** @type {import('../lib/table.js').Column<StatementSummary>[]} */
const COLUMNS = [
  {
    heading: 'Statement',
    cell: (row) =>
      element(
        'div',
        {},
        link(statementPageOf(row.number), `statement ${row.number}`, `Statement ${row.number}`),
        div('faint', periodWords(row)),
      ),
  },
  sumColumn('Gross', ({ gross }) => gross),
  sumColumn('Withheld', ({ withheld }) => withheld),
  sumColumn('Commission', ({ commission }) => commission),
  sumColumn('Payable', ({ payable }) => payable),
  sumColumn('Due', ({ due }) => due),
];

/** @param {Period} body */
const preview = (body) => call('POST /statements/preview', { body, limitMs: STATEMENT_LIMIT_MS });

/** Builds the form that chooses where the next statement ends. @param {StatementSummary | undefined} last */
function periodForm(last) {
  const today = dayOf(Date.now());
  const month = `${today.slice(0, 8)}01`;
  const isMonthOpen = !last || Date.parse(last.until) < startOfDay(month);
  const choices = [
    ...(isMonthOpen ? [['month', 'The end of last month']] : []),
    ['now', 'Now'],
    ['day', 'The end of another day'],
  ];
  const end = menu('end', choices, isMonthOpen && last ? 'month' : 'now');
  const day = group('', textField('day', 'Its last day', { type: 'date', required: '', max: addDays(today, -1) }));
  end.onchange = () => showFields(day, end.value === 'day');
  showFields(day, false);
  const hint = 'There are earnings from before the network was closed. Give the first day that you have not paid for.';
  const start = group('', textField('from', 'Its first day', { type: 'date', required: '', hint }));
  showFields(start, false);

  /** @param {import('../lib/form.js').Values} values */
  const open = async ({ end, day, from }) => {
    /** @type {Record<string, string>} */
    const period = {
      ...(end !== 'now' && { until: end === 'month' ? month : addDays(day, 1) }),
      ...(from && { from }),
    };
    try {
      await preview(period);
    } catch (error) {
      if (error instanceof Refusal && error.field === 'from') showFields(start, true);
      if (error instanceof Refusal && error.field === 'until' && last)
        throw new Error(`The last statement covers that already: ${periodWords(last)}.`);
      throw error;
    }
    goTo(`#/preview?${new URLSearchParams(period)}`);
    return [];
  };
  return form('Preview', open, div('fields', field('The statement ends', end)), day, start);
}

/** Builds the list of statements, with the form for the next. */
export async function statementsPage() {
  const load = async () => (await call('GET /statements', {})).statements;
  const whenEmpty =
    'There is no statement yet. One says what each advertiser owes you, and what you owe each publisher.';
  return [
    pageHeading('Statements'),
    card(
      'The next statement',
      faint('It begins where the last one ended. You see it before it is made.'),
      periodForm((await load()).at(-1)),
    ),
    liveCard('Statements so far', async () => [table(COLUMNS, (await load()).toReversed(), whenEmpty)]),
  ];
}

/**
 * Makes the statement that was previewed, unless it would now say something else.
 * @type {(seen: Statement, from?: string) => Promise<import('../lib/dom.js').Child[]>}
 */
async function make(seen, from) {
  const warning = paragraph(
    `${periodWords(seen)}. A statement can never be changed, and it makes every withholding so far final.`,
  );
  if (!(await confirmed(`Make statement ${seen.number}?`, 'Make it', warning, statementFigures(seen)))) return [];
  const body = { from, until: seen.until };
  /** @param {Statement} statement */
  const isAsSeen = (statement) => JSON.stringify(statement) === JSON.stringify(seen);
  if (!isAsSeen((await preview(body)).statement)) {
    goTo(location.hash);
    return [problem('No statement was made, since its figures have changed. This is the new preview.')];
  }
  const { statement, warnings } = await call('POST /statements', { body, limitMs: STATEMENT_LIMIT_MS });
  goTo(statementPageOf(statement.number));
  const changed =
    !isAsSeen(statement) &&
    problem('Something changed in the last moment, so it differs from the preview. Read it again.');
  return [paragraph(`Statement ${statement.number} is made.`), changed, ...warnings.map(problem)];
}

/** Builds the preview of the statement whose period the URL gives. */
export async function previewPage() {
  const [until, from] = ['until', 'from'].map((name) => current().params.get(name) ?? undefined);
  const { statement, warnings } = await preview({ until, from });
  const button = action('Make this statement', () => make(statement, from), { style: '' });
  return [
    element(
      'div',
      {},
      pageHeading(`Preview of statement ${statement.number}`, button),
      faint(`${periodWords(statement)}. Nothing is stored yet.`),
    ),
    div('card', statementFigures(statement), ...warnings.map(problem)),
    ...statementCards(statement),
  ];
}
