// This module registers a drafted campaign and sets it up, which takes several requests.

import { pageOf } from '../campaign/state.js';
import { call, hasStatus, Refusal } from '../lib/api.js';
import { dialog } from '../lib/dialog.js';
import { paragraph, problem } from '../lib/dom.js';
import { moneyText, networkAsset } from '../lib/money.js';
import { goTo } from '../lib/notice.js';
import { dateTime } from '../lib/time.js';
import { markSaved } from '../lib/unsaved.js';

/**
 * @import {Terms} from '../../openapi.js'
 * @typedef {import('../../openapi.js').Reply<'POST /drafts/channel'>} Draft
 * @typedef {{name: string, run: () => Promise<unknown>}} Step Running a step again does no harm.
 */

/**
 * For each form, this is the campaign that it may have made without hearing so.
 * @type {WeakMap<HTMLFormElement, string>}
 */
const unconfirmed = new WeakMap();

/** Returns a draft's channel. @param {Draft} draft */
export const termsOf = ({ channel }) => /** @type {Terms} */ (/** @type {unknown} */ (channel));

/** Returns all that a draft's creator agrees to, in sentences. @param {Draft} draft */
export function draftWords(draft) {
  const { depositAmount, spec } = termsOf(draft);
  const { prices, targeting, limits } = draft.description;
  const budget = `A budget of ${moneyText(depositAmount, networkAsset())}`;
  return [budget, ...prices, `It ends ${dateTime(spec.withdrawPeriodStart)}`, ...targeting, ...limits];
}

/** Asks whether to run a step again that has failed. @type {(what: string, error: unknown) => Promise<boolean>} */
async function triesAgain(what, error) {
  return (
    (await dialog('The campaign is not finished', ['Try again', 'Stop here'], paragraph(what), problem(error))) ===
    'Try again'
  );
}

/**
 * Registers a draft, and throws unless it is sure to be registered. Its id keeps it from being registered twice.
 * @param {Draft} draft
 */
async function register(draft) {
  let mayExist = false;
  for (;;) {
    try {
      return await call('POST /channel', { body: draft.channel });
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      if (error.reason === 'channel_exists') return;
      mayExist ||= error.mayBeDone;
      if (!mayExist) throw error;
      if (!(await triesAgain('Trying again cannot make a second campaign.', error)))
        throw new Error(
          'The campaign may have been made, without its filters and new ads. If you send this form again, that is looked into first.',
        );
    }
  }
}

/** Runs the steps in turn, and returns those that were left undone. @param {Step[]} steps */
async function setUp(steps) {
  const left = [...steps];
  while (left.length > 0) {
    try {
      await left[0].run();
      left.shift();
    } catch (error) {
      if (!(await triesAgain(`The campaign is made, and still needs ${left[0].name}.`, error))) break;
    }
  }
  return left;
}

/** Whether the campaign with this id has been registered. @param {string} id */
async function exists(id) {
  try {
    return Boolean(await call('GET /channel/{id}/summary', { id }));
  } catch (error) {
    if (hasStatus(error, 404)) return false;
    throw error;
  }
}

/**
 * Registers a draft, gives it its filters, runs the further steps, and opens its page.
 * @type {(draft: Draft, form: HTMLFormElement, ...steps: Step[]) => Promise<HTMLElement[]>}
 */
export async function launch(draft, form, ...steps) {
  const { id } = termsOf(draft);
  const earlier = unconfirmed.get(form);
  if (earlier && (await exists(earlier))) {
    unconfirmed.delete(form);
    goTo(pageOf(earlier));
    return [
      problem(
        'No second campaign was made, since your earlier try did make this one. Finish it in its tabs, or close it and send the form again.',
      ),
    ];
  }
  unconfirmed.set(form, id);
  // The browser asks before it closes a tab that has an unsaved form.
  form.dispatchEvent(new Event('input'));
  await register(draft);
  const filters = {
    name: 'its filters',
    run: () => call('PUT /channel/{id}/filters', { id, body: draft.filters ?? {} }),
  };
  const left = await setUp([filters, ...steps]);
  markSaved(form);
  goTo(pageOf(id));
  if (left.length === 0) return [paragraph('The campaign is made.')];
  return [
    problem(
      `The campaign is made, but may lack ${left.map(({ name }) => name).join(' and ')}. Its tabs let you finish it.`,
    ),
  ];
}
