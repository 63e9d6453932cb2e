// This page makes a campaign in one form. Nothing is made until its terms have been repeated in words.

import { adFields } from '../campaign/ad-fields.js';
import { loadPlan } from '../campaign/ads.js';
import {
  EVERYWHERE,
  PACES,
  pacingFields,
  pacingIn,
  targetingFields,
  targetingIn,
  USUAL_PACING,
} from '../campaign/delivery-fields.js';
import { LEVELS } from '../campaign/filters.js';
import { adPreview, lookOf } from '../campaign/preview.js';
import { call } from '../lib/api.js';
import { dialog } from '../lib/dialog.js';
import {
  bullets,
  button,
  buttonLink,
  card,
  div,
  element,
  faint,
  pageHeading,
  paragraph,
  problem,
  untrusted,
} from '../lib/dom.js';
import { group, menuField, textField } from '../lib/fields.js';
import { form } from '../lib/form.js';
import { moneyText, networkAsset } from '../lib/money.js';
import { dayOf, HOUR_MS, MINUTE_MS } from '../lib/time.js';
import { keptForm } from '../lib/unsaved.js';
import { pageWatch } from '../lib/view.js';
import { identity, viewer } from '../lib/viewer.js';
import { draftWords, launch, termsOf } from './launch.js';
import { budgetField, daysField, priceFields, wishesIn } from './price-fields.js';

/**
 * @import {Account, Plan} from '../../openapi.js'
 * @import {Values} from '../lib/form.js'
 */

const FREQUENCIES = [
  ['', 'Once an hour'],
  [String(10 * MINUTE_MS), 'Once in ten minutes'],
  [String(6 * HOUR_MS), 'Once in six hours'],
  [String(24 * HOUR_MS), 'Once a day'],
  ['0', 'Every time'],
];

/** An `AdList` is the part of the form that holds the ads. */
class AdList {
  /** @type {import('../campaign/ad-fields.js').AdFields[]} */
  #ads = [];
  #items = div('stack');
  #addButton = button('Add another ad', () => this.#add().querySelector('select')?.focus(), 'plain');
  node = card('Its ads', div('stack', this.#items, this.#addButton));

  constructor() {
    this.#add();
  }

  #add() {
    const fields = adFields();
    const remove = button('Leave this ad out', () => {
      this.#ads.splice(this.#ads.indexOf(fields), 1);
      item.remove();
      this.#renumber();
      this.#addButton.focus();
    });
    const item = div('ad-item', remove, fields.node);
    this.#ads.push(fields);
    this.#items.append(item);
    this.#renumber();
    return item;
  }

  /** Gives the fields the names by which the market refers to them, which count the ads from 0. */
  #renumber() {
    this.#ads.forEach((fields, index) => fields.rename(`ads.${index}.`, `Ad ${index + 1}`));
  }

  changes() {
    return Promise.all(this.#ads.map((fields) => fields.change()));
  }
}

/** Puts a plan and a level of filters into sentences. @type {(plan: Plan, level: string) => string[]} */
function planWords({ pace, dailyCap, keywords, categories }, level) {
  /** @type {(choices: string[][], value: string) => string} */
  const words = (choices, value) => choices.find(([known]) => known === value)?.[1].toLowerCase() ?? value;
  return [
    `The budget is spent ${words(PACES, pace)}`,
    dailyCap ? `It rests for the day once it has spent ${moneyText(dailyCap, networkAsset())}` : '',
    keywords.length > 0 ? `Only on pages with one of the keywords ${keywords.join(', ')}` : '',
    categories.latest.length > 0 ? `Its categories are ${categories.latest.join(', ')}` : '',
    `Its filters are ${words(LEVELS, level)}`,
  ].filter(Boolean);
}

/** @param {Values} values */
async function draftOf(values) {
  const { title, creator, start, frequencyMs, filters } = values;
  const validators = [{ url: (await identity()).networkUrl }];
  const optional = { creator, start: start || undefined, frequencyMs: frequencyMs ? Number(frequencyMs) : undefined };
  return call('POST /drafts/channel', {
    body: { title, filters, validators, ...optional, ...wishesIn(values), ...targetingIn(values) },
  });
}

/** Gives a campaign the ads that it does not have yet. @type {(id: string, ads: object[]) => Promise<void>} */
async function addAds(id, ads) {
  const added = (await loadPlan(id)).ads.length;
  for (const body of ads.slice(added)) await call('POST /market/campaigns/{id}/ads', { id, body });
}

/** @type {(values: Values, node: HTMLFormElement, adList: AdList, advertiser?: Account) => Promise<HTMLElement[]>} */
async function make(values, node, adList, advertiser) {
  const isStillHere = pageWatch();
  const draft = await draftOf(values);
  const [change, ads] = [pacingIn(values), await adList.changes()];
  const { plan, warnings } = await call('POST /market/drafts/plan', {
    body: { channel: draft.channel, plan: change, ads },
  });
  if (!isStillHere()) return [];
  const needsApproval = !viewer()?.admin && !advertiser?.trusted;
  const choice = await dialog(
    'Check the campaign',
    ['Go back', 'Make the campaign'],
    paragraph(element('strong', {}, untrusted(values.title)), ', billed to ', untrusted(advertiser?.name ?? '')),
    ...[...new Set([...draft.warnings, ...warnings])].map(problem),
    bullets([...draftWords(draft), ...planWords(plan, values.filters)]),
    div('previews', ...plan.ads.map((ad) => adPreview(lookOf(ad.content.latest)))),
    faint('Its budget, its prices and its end can be changed only by a renewal.'),
    needsApproval && faint('It runs once the operator has approved it. Its days count from its start all the same.'),
  );
  if (choice !== 'Make the campaign') return [];
  const { id } = termsOf(draft);
  // The ads come last, so that nothing is shown before the campaign has its filters, its cap and its categories.
  return launch(
    draft,
    node,
    {
      name: 'its pace, cap, keywords and categories',
      run: () => call('PUT /market/campaigns/{id}/plan', { id, body: change }),
    },
    { name: 'its ads', run: () => addAds(id, ads) },
  );
}

/** Builds the form. An admin chooses among the advertisers. @param {Account[]} advertisers */
function campaignForm(advertisers) {
  const adList = new AdList();
  const choices = [['', 'Choose an advertiser'], ...advertisers.map(({ id, name }) => [id, name])];
  const basics = group(
    '',
    textField('title', 'Title', { required: '', hint: 'Publishers see this in their figures.' }),
    Boolean(viewer()?.admin) && menuField('creator', 'Advertiser', choices, { required: '' }),
    budgetField({ required: '', hint: 'The most that it spends. Write 1500.50, with no comma.' }),
    textField('start', 'First day', { type: 'date', min: dayOf(Date.now()), hint: 'Leave it empty to start now.' }),
    daysField({ min: '1', placeholder: '30', hint: 'Leave it empty for 30.' }),
  );
  const prices = group('What you pay (give at least one price)', ...priceFields('Nothing'));
  const more = div(
    'stack',
    pacingFields('Pace, keywords and categories', USUAL_PACING),
    targetingFields('Countries and sites', EVERYWHERE),
    group(
      'What is not paid for',
      menuField('frequencyMs', 'Pay for the same visitor', FREQUENCIES),
      menuField('filters', 'Filters', LEVELS),
    ),
  );
  return form(
    'Check the campaign',
    (values, node) =>
      make(
        values,
        node,
        adList,
        advertisers.find(({ id }) => id === (values.creator ?? id)),
      ),
    card('The campaign', div('stack', basics, prices)),
    adList.node,
    element('details', { class: 'card' }, element('summary', {}, 'Pace, targeting and filters'), more),
  );
}

/** Builds the page. */
export async function newCampaignPage() {
  const heading = pageHeading('A new campaign');
  const { accounts } = await call('GET /accounts', {});
  const advertisers = accounts.filter(({ kind, suspended }) => kind === 'advertiser' && !suspended);
  if (advertisers.length > 0)
    return [heading, await keptForm('new campaign', 'The new campaign', () => campaignForm(advertisers))];
  const need = paragraph('A campaign is billed to an active advertiser, and there is none.');
  if (!viewer()?.admin) return [heading, paragraph('You can make no campaign while your account is suspended.')];
  return [heading, div('card', need, div('row', buttonLink('#/accounts/advertiser', 'Add an advertiser')))];
}
