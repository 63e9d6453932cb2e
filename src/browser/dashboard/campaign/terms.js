// This module shows a campaign's terms in words.

import { call } from '../lib/api.js';
import { bullets, card, columns, element, faint } from '../lib/dom.js';
import { live } from '../lib/live.js';
import { moneyText } from '../lib/money.js';
import { dateTime } from '../lib/time.js';
import { viewer } from '../lib/viewer.js';

/** @import {Reply} from '../../openapi.js' */

/** Returns the sentences about a campaign's money and its end. @param {Reply<'GET /channel/{id}/summary'>} details */
export function moneyTerms({ channel, description }) {
  const terms = [...description.prices, `A budget of ${moneyText(channel.deposit ?? '0', channel)}`];
  terms.push(`${viewer() ? 'It ends' : 'Events stop'} ${dateTime(channel.ends)}`);
  if (!viewer()) terms.push(`Claims stop ${dateTime(channel.validUntil)}`);
  return terms;
}

/** Builds the cards of a campaign's prices and targeting. @param {string} id */
export const termsCards = (id) =>
  live(async () => {
    const details = await call('GET /channel/{id}/summary', { id });
    const { channel, description } = details;
    const asset = !viewer() && faint('In the asset ', element('code', {}, channel.asset));
    const prices = card('Prices', bullets(moneyTerms(details)), asset, faint('Its id is ', element('code', {}, id)));
    return [columns(prices, card('Targeting', bullets([...description.targeting, ...description.limits])))];
  });
