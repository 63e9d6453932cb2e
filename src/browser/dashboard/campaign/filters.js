// This module edits a campaign's filters, as a form or as JSON.

import { call } from '../lib/api.js';
import { button, card, div, element, problem, redraw } from '../lib/dom.js';
import { editor } from '../lib/editor.js';
import { field, menu } from '../lib/fields.js';
import { viewer } from '../lib/viewer.js';
import { onBoth } from './both.js';
import { levelOf, setLevel } from './filter-draft.js';
import { filterFields } from './filter-fields.js';
import { titleOf } from './state.js';

/**
 * @import {EarningsRow} from '../../openapi.js'
 * @import {Draft} from './filter-draft.js'
 */

/** These are the levels of filters, each with its words. */
export const LEVELS = [
  ['standard', 'Standard: almost never refuses a person'],
  ['strict', 'Strict: also refuses travellers and VPNs'],
  ['off', 'Off'],
];

/** @param {string} text @returns {Draft} */
function parse(text) {
  const value = JSON.parse(text);
  if (value?.constructor !== Object) throw new Error('The filter document must be an object.');
  return value;
}

/**
 * Builds the fields of a document, which edit a copy of it. Whichever way it is edited, the form's value `json` holds it.
 * @type {(stored: Draft, levels: Record<string, Draft>, publishers: EarningsRow[]) => HTMLElement[]}
 */
function fieldsOf(stored, levels, publishers) {
  let draft = structuredClone(stored);
  const json = element('textarea', { name: 'json', rows: '14', spellcheck: 'false' });
  const asJson = field('The filter document, as JSON', json);
  const level = menu('', [...LEVELS, ['', 'Your own']]);
  level.lastElementChild?.setAttribute('disabled', '');
  const rest = div('stack');
  const asForm = div('stack', field('Level', level), rest);
  const mistake = element('div');

  const follow = () => {
    json.value = JSON.stringify(draft, null, 2);
    level.value = levelOf(draft, levels);
  };
  const draw = () => {
    const wasOpen = rest.querySelector('details[open]') !== null;
    redraw(rest, filterFields(draft, publishers));
    rest.querySelector('details')?.toggleAttribute('open', wasOpen);
    follow();
  };
  rest.oninput = rest.onchange = follow;
  level.onchange = () => {
    setLevel(draft, levels, level.value);
    draw();
  };
  const toggle = button('Edit as JSON', () => {
    try {
      draft = parse(json.value);
      draw();
    } catch (error) {
      return mistake.replaceChildren(problem(error));
    }
    mistake.replaceChildren();
    [asJson.hidden, asForm.hidden] = [asForm.hidden, asJson.hidden];
    toggle.textContent = asJson.hidden ? 'Edit as JSON' : 'Edit as a form';
  });
  asJson.hidden = true;
  draw();
  return [asForm, asJson, element('div', {}, toggle, mistake)];
}

/** Builds the card that edits the filters. @param {import('./page.js').Page} page */
export async function filtersCard({ id, channel, terms }) {
  const query = { by: 'publisher', limit: '1000' };
  const [levels, publishers] = await Promise.all([
    call('GET /ui/levels.json', {}),
    viewer() ? call('GET /channel/{id}/earnings', { id, query }) : { rows: [] },
  ]);
  const form = await editor({
    key: `filters ${id}`,
    title: `The filters of “${titleOf(channel)}”`,
    action: 'Save filters',
    load: () => call('GET /channel/{id}/filters', { id }),
    fields: (stored) => fieldsOf(stored, levels, publishers.rows),
    save: ({ json }) => onBoth(terms, 'Saved', (sentry) => sentry('PUT /channel/{id}/filters', { id, body: json })),
  });
  return card('Filters', form);
}
