// This module puts a campaign's state and health into words.

import { badge, element, untrusted } from '../lib/dom.js';
import { shortened } from '../lib/format.js';
import { viewer } from '../lib/viewer.js';

/**
 * @import {Delivery, Summary} from '../../openapi.js'
 * @typedef {[words: string, tone: Parameters<typeof badge>[1]]} Label
 */

/** A closed network has no claims, so its campaigns have simply ended. @type {Record<string, string>} */
const CLOSED_NETWORK_WORDS = {
  waiting: 'scheduled',
  withdrawing: 'ended',
  expired: 'ended',
  exhausted: 'budget spent',
};

/** @type {Record<Delivery['state'], Label>} */
const DELIVERIES = {
  running: ['active', 'good'],
  ahead: ['active, ahead of its pace', 'good'],
  capped: ['at its daily cap', 'good'],
  behind: ['falling behind', 'warning'],
  stopped: ['not offered', ''],
};

/** @type {Record<NonNullable<Summary['signing']>['health'], Label>} */
const HEALTHS = {
  rejected: ['rejected', 'bad'],
  silent: ['a validator is silent', 'bad'],
  unhealthy: ['unhealthy', 'bad'],
  healthy: ['healthy', 'good'],
  unknown: ['nothing signed yet', ''],
};

export const HOLDS = {
  awaiting_approval: 'It awaits the operator’s approval.',
  by_operator: 'The operator has stopped it.',
  advertiser_suspended: 'Its advertiser is suspended.',
};

/** Whether a campaign has ended, closed or run out. @param {Summary} channel */
export const isOver = ({ state }) => state !== 'active';

/** Returns a campaign's title, or words that stand for one. @param {{title: string}} channel */
export const titleOf = ({ title }) => title || 'Untitled campaign';

/** Returns the address of a campaign's page. @type {(id: string, tab?: string) => string} */
export const pageOf = (id, tab) => `#/channel/${encodeURIComponent(id)}${tab ? `?tab=${tab}` : ''}`;

/** Shows whose a campaign is, or else its id. @param {Summary} channel */
export const originOf = ({ id, advertiser }) => (advertiser ? untrusted(advertiser) : shortened(id));

/**
 * Returns a campaign's state. Its delivery tells more of one that is active.
 * @type {(channel: Summary, delivery?: Delivery) => Label}
 */
export function stateOf({ status, hold }, delivery) {
  if (status === 'active') return delivery ? DELIVERIES[delivery.state] : ['active', 'good'];
  if (status === 'held') return [hold === 'awaiting_approval' ? 'awaiting approval' : 'held', 'warning'];
  return [(viewer() && CLOSED_NETWORK_WORDS[status]) ?? status, ''];
}

/** Returns how a campaign's validators are getting on. @type {(channel: Summary) => Label} */
export const healthOf = ({ signing }) => HEALTHS[signing?.health ?? 'unknown'];

/** Whether a campaign that is not over has validators that are silent or disagree. @param {Summary} channel */
export const isAiling = (channel) => !isOver(channel) && healthOf(channel)[1] === 'bad';

/**
 * Returns all the labels of a campaign. A closed network has one validator, whose health is named only if it is bad.
 * @type {(channel: Summary, delivery?: Delivery) => Label[]}
 */
export function labelsOf(channel, delivery) {
  const labels = [stateOf(channel, delivery)];
  if (viewer() && isAiling(channel)) labels.push(healthOf(channel));
  if (delivery?.hasWaiting && !channel.hold) labels.push(['a change awaits approval', 'warning']);
  return labels;
}

/** Shows labels as badges. @param {Label[]} labels */
export const badges = (labels) => element('span', { class: 'badges' }, ...labels.map((label) => badge(...label)));
