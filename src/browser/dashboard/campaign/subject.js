// This module says how one campaign's figures are broken down, and what its ads are called.

import { call, hasStatus } from '../lib/api.js';
import { viewer } from '../lib/viewer.js';

/**
 * @import {AdContent, Summary} from '../../openapi.js'
 * @import {Subject} from '../figures/subject.js'
 */

/** Returns the size of a format such as `legacy_300x250`, if it has one. @param {string} format */
export function sizeOf(format) {
  const [, width, height] = format.match(/^legacy_(\d+)x(\d+)$/) ?? [];
  return width ? { width, height } : null;
}

/** Puts a format into words, such as '300 × 250' or 'Text'. @param {string} format */
export function formatName(format) {
  const size = sizeOf(format);
  if (size) return `${size.width} × ${size.height}`;
  return format === 'text' ? 'Text' : format;
}

/** Returns what tells an ad from its campaign's others. @type {(content: AdContent, index: number) => string} */
export const adName = ({ headline, alt, format }, index) =>
  `${index + 1}. ${headline || alt || `Image, ${formatName(format)}`}`;

/**
 * Loads the names of a campaign's ads by their ids. The market forgets them a month after it expires.
 * @param {string} id
 */
async function adNames(id) {
  try {
    const { plan } = await call('GET /market/campaigns/{id}/plan', { id });
    return new Map(plan.ads.map((ad, index) => [ad.id, adName(ad.content.latest, index)]));
  } catch (error) {
    if (hasStatus(error, 404)) return new Map();
    throw error;
  }
}

/**
 * Describes a campaign's figures. A publisher gets only its own.
 * @type {(channel: Summary, created?: number) => Subject}
 */
export function subjectOf(channel, created) {
  const isEarner = channel.spent === null;
  const knowsAds = viewer() !== null && channel.manages;
  return {
    channel: channel.id,
    asset: channel,
    isEarner,
    created,
    sources: isEarner ? ['hostname', 'country'] : ['publisher', 'hostname', 'adUnit', 'country'],
    labels: async (source) => (knowsAds && source === 'adUnit' ? adNames(channel.id) : new Map()),
  };
}
