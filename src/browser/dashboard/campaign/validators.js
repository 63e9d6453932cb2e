// The Validators tab shows whether each validator is running, and where their books differ.

import { call, send } from '../lib/api.js';
import { moneyColumn } from '../lib/columns.js';
import { badge, columns, element, faint } from '../lib/dom.js';
import { count, shortened } from '../lib/format.js';
import { liveCard } from '../lib/live.js';
import { table } from '../lib/table.js';
import { dateTime, formatted } from '../lib/time.js';
import { viewer } from '../lib/viewer.js';
import { PROBE_LIMIT_MS } from './both.js';

/**
 * @import {Page} from './page.js'
 * @import {Standing} from '../../openapi.js'
 * @import {Column} from '../lib/table.js'
 * @typedef {{name: string, id: string, answers: boolean, received?: string | null, isOverdue?: boolean}} Validator
 */

/** @type {Column<Validator>[]} */
const COLUMNS = [
  { heading: 'Validator', cell: ({ name, id }) => element('span', {}, `${name} `, shortened(id)) },
  {
    heading: 'Its sentry',
    cell: ({ answers }) => (answers ? badge('answers', 'good') : badge('does not answer', 'bad')),
  },
  {
    heading: 'Last heartbeat',
    cell: ({ received, isOverdue }) => {
      const time = received ? formatted(received, { dateStyle: 'medium', timeStyle: 'medium' }) : 'None yet';
      return element('span', {}, time, ' ', Boolean(isOverdue) && badge('overdue', 'bad'));
    },
  },
];

/** @param {Page} page */
async function heartbeats({ id, terms, other }) {
  const probe = other && send(other.root, null, 'GET /channel/{id}/status', { id, limitMs: PROBE_LIMIT_MS });
  const otherAnswers = await Promise.resolve(probe).then(Boolean, () => false);
  const { channel, head } = await call('GET /channel/{id}/summary', { id });
  const rows = terms.spec.validators.map((validator, index) => ({
    name: index === 0 ? 'Leader' : 'Follower',
    id: validator.id,
    answers: validator.id !== other?.id || otherAnswers,
    ...channel.signing?.heartbeats[index],
  }));
  return [
    table(COLUMNS, other ? rows : [{ ...rows[0], name: 'Leader and follower' }], ''),
    head && faint(`Log head: link ${count(head.seq)}, sealed ${dateTime(head.created)}, hash `, shortened(head.hash)),
  ];
}

/** @param {Page} page */
async function differences({ id, channel }) {
  const standing = await call('GET /channel/{id}/standing', { id });
  if (standing.health === null) return [faint('This sentry does not have both validators’ books yet.')];
  /** @type {Column<Standing['differences'][number]>[]} */
  const books = [
    { heading: 'Earner', cell: ({ earner }) => shortened(earner) },
    moneyColumn(
      'Leader',
      ({ leader }) => leader,
      () => channel,
    ),
    moneyColumn(
      'Follower',
      ({ follower }) => follower,
      () => channel,
    ),
  ];
  return [
    table(books, standing.differences, 'Their latest books agree.'),
    standing.differences.length > 0 &&
      faint('The leader’s amounts are the ones that are signed. Under traffic, one is always a few seconds ahead.'),
  ];
}

/** Builds the Validators tab. @param {Page} page */
export function validatorsTab(page) {
  const validators = liveCard('Validators', () => heartbeats(page));
  if (viewer()) return [validators];
  return [
    columns(
      validators,
      liveCard('Where they differ', () => differences(page)),
    ),
  ];
}
