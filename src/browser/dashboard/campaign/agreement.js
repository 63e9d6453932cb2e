// This module says what each of a channel's two validators holds now, so that a change which one has missed shows.

import { call, hasStatus, requestFor } from '../lib/api.js';
import { faint, labelledCard, problem, sentence } from '../lib/dom.js';
import { live } from '../lib/live.js';
import { action } from '../lib/notice.js';
import { callerFor, knownToken, PROBE_LIMIT_MS } from './both.js';

/**
 * @import {Call, Terms} from '../../openapi.js'
 * @import {Child} from '../lib/dom.js'
 * @import {OtherValidator} from './both.js'
 */

const PAUSE_RULE = '{"onlyShowIf":false}';

/** Returns a channel's pricing rules as they are now. @param {Terms} terms */
export const rulesOf = (terms) => terms.targetingRules ?? terms.spec.targetingRules ?? [];

/** Writes JSON in which the order of an object's keys makes no difference. @param {unknown} value */
const canonical = (value) =>
  JSON.stringify(value, (_, part) =>
    part?.constructor === Object
      ? Object.fromEntries(Object.entries(part).sort(([left], [right]) => (left < right ? -1 : 1)))
      : part,
  );

/** Returns null in place of the answer of a route that an AdEx sentry lacks. @param {unknown} error */
function unlessAbsent(error) {
  if (hasStatus(error, 404)) return null;
  throw error;
}

/**
 * Reads what one validator holds of a channel. `isClosed` is null if it does not tell.
 * @type {(sentry: Call, id: string) => Promise<{isClosed: boolean | null, isPaused: boolean, otherRules: string}>}
 */
async function holding(sentry, id) {
  const limitMs = PROBE_LIMIT_MS;
  const [{ channel }, progress] = await Promise.all([
    sentry('GET /channel/{id}/status', { id, limitMs }),
    sentry('GET /progress', { query: { channel: id }, limitMs }).catch(unlessAbsent),
  ]);
  const rules = rulesOf(channel).map(canonical);
  return {
    isClosed: progress && (progress.channels.find((entry) => entry.id === id)?.progress.closed ?? false),
    isPaused: rules.includes(PAUSE_RULE),
    otherRules: rules.filter((rule) => rule !== PAUSE_RULE).join(),
  };
}

/** @param {Awaited<ReturnType<typeof holding>>} held */
const stateIn = ({ isClosed, isPaused }) => (isClosed ? 'closed' : isPaused ? 'paused' : 'not paused');

/** @type {(id: string, other: OtherValidator) => Promise<Child[]>} */
async function compareRules(id, other) {
  const [own, theirs] = await Promise.all([holding(call, id), holding(callerFor(other), id)]);
  if (own.isClosed && theirs.isClosed === null)
    return [faint(`The ${other.ownRole} has closed the campaign. The ${other.role} does not tell whether it has.`)];
  if (stateIn(own) !== stateIn(theirs)) {
    const states = `The campaign is ${stateIn(own)} on the ${other.ownRole}, and ${stateIn(theirs)} on the ${other.role}`;
    return [problem(`${states}. They count differently until Pause, Resume or Close reaches both.`)];
  }
  if (!own.isClosed && own.otherRules !== theirs.otherRules)
    return [problem('The two validators have different pricing rules, so they count differently.')];
  if (!own.isClosed && !own.isPaused) return [faint('Neither validator has paused or closed the campaign.')];
  return [faint(`The campaign is ${stateIn(own)} on both validators.`)];
}

/** @type {(id: string, other: OtherValidator) => Promise<Child[]>} */
async function compareFilters(id, other) {
  const route = 'GET /channel/{id}/filters';
  const args = { id, limitMs: PROBE_LIMIT_MS };
  const readTheirs = () => callerFor(other)(route, args).catch(unlessAbsent);
  const unknown = () => [
    faint(
      `The ${other.role}’s filters are not known here, since it shows them only for your token. `,
      action('Compare filters', () => readTheirs().then(() => []), { style: 'quiet' }),
    ),
  ];
  if (!knownToken(other, requestFor(route, args))) return unknown();
  try {
    const [own, theirs] = await Promise.all([call(route, args), readTheirs()]);
    if (canonical(own) === canonical(theirs ?? {})) return [faint('Both have the same filters.')];
    return [
      problem(
        `The ${other.role} has other filters than this page shows, so the two count differently. Save them again.`,
      ),
    ];
  } catch (error) {
    if (hasStatus(error, 401) || hasStatus(error, 403)) return unknown();
    throw error;
  }
}

/**
 * Builds the region that compares the two validators. Only those who manage a channel can compare its filters.
 * @type {(channel: import('../../openapi.js').Summary, other: OtherValidator) => HTMLElement}
 */
export function agreement({ id, manages }, other) {
  const region = live(async () => {
    try {
      return (await Promise.all([compareRules(id, other), manages ? compareFilters(id, other) : []])).flat();
    } catch (error) {
      return [problem(`What the ${other.role} holds is not known. ${sentence(error)}`)];
    }
  });
  return labelledCard('What each validator holds', region);
}
