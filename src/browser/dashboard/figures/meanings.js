// This module puts outcomes and filters into words.

/** @type {Record<string, string>} */
const OUTCOMES = {
  paid: 'Counted and paid',
  rate_limited: 'The visitor came again too soon',
  filtered: 'Refused by a traffic filter',
  restricted: 'From an unknown country or a local page',
  targeting: 'The campaign’s rules do not want it',
  no_publisher: 'It named no publisher',
  invalid_publisher: 'Its publisher is not an address',
  unknown_publisher: 'It was not for an active publisher of this network',
  foreign_site: 'It came from none of its publisher’s sites',
  held: 'The campaign was held, or awaited approval',
  no_site: 'Also tagged for naming no page, as mail does',
  channel_exhausted: 'The budget is spent, or the campaign is closed',
  channel_expired: 'The campaign has expired',
  withdraw_period: 'The campaign has ended',
  no_rule: 'No submission rule allows the sender',
  one_event_only: 'Several events came in one limited request',
  uid_required: 'It needed a token',
  proof_required: 'It came without a proof',
  proof_invalid: 'Its proof was wrong or used',
  pixel_not_allowed: 'It came as a pixel, which the campaign does not take',
  invalid_body: 'The request was malformed',
  too_many_earners: 'The campaign has too many publishers',
  too_large: 'The request was too large',
  request_ceiling: 'Its sender made too many requests',
  overloaded: 'The sentry was overloaded',
  windows_full: 'The sentry had no room to remember the visitor',
  upstream_unavailable: 'A service that the sentry needs was down',
  no_payout: 'It would have paid nobody',
  forbidden: 'Its sender may not send it',
  store_unavailable: 'The sentry could not store it',
};

/** What each filter catches, by its key in a filter document. */
export const FILTERS = {
  ip: 'Listed addresses and networks',
  userAgent: 'Listed user agents',
  referrer: 'Listed pages',
  publishers: 'Refused publishers',
  countries: 'Other countries',
  os: 'Other systems',
  browsers: 'Other browsers',
  engines: 'Other browser engines',
  languages: 'Other languages',
  timeZones: 'Other time zones',
  urlRules: 'Pages that break a URL rule',
  schedule: 'Times outside the schedule',
  clicksNeedImpression: 'Clicks with no impression before them',
  frequency: 'Visitors who come too often',
  bots: 'Crawlers and tools',
  prefetch: 'Pages that were only prefetched',
  automation: 'Browsers that a program drives',
  tinyAds: 'Ads of one pixel',
  noSignals: 'Pages that send no signals',
  timeZoneMismatch: 'A time zone of another country',
  frames: 'Pages in a frame',
  inApp: 'Apps’ web views',
  noTouch: 'Devices with no touch screen',
  noWallet: 'Browsers with no wallet',
  uniqueVisitors: 'Visitors who were paid for before',
};

/**
 * Whether an outcome is a filter's tag, such as `filter:bots`, which an event has besides its outcome.
 * @param {string} outcome
 */
export const isFilterTag = (outcome) => outcome.includes(':');

/** Describes an outcome or a filter's tag in words. @param {string} outcome */
export function meaning(outcome) {
  if (!isFilterTag(outcome)) return OUTCOMES[outcome] ?? `Refused: ${outcome.replaceAll('_', ' ')}`;
  const [author, filter] = outcome.split(':');
  return `${Reflect.get(FILTERS, filter) ?? filter}${author === 'operator' ? ', by the operator’s filter' : ''}`;
}
