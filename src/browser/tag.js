// This script fills a publisher's ad slot. The market serves it as /tag.js, appended to tollgate.js.
// docs/publisher.md describes its use.
(() => {
  'use strict';

  /**
   * @typedef {import('./openapi.js').MarketReply<'GET /slots/{id}/ads'>} Offer
   * @typedef {Offer['ads'][number]} Ad
   * @typedef {Ad['unit']} Unit
   * @typedef {{status: number, retryAfter?: number}} Result
   */

  const STORAGE_KEY = 'tollgate-paid-again-at';
  // A campaign is skipped for this long after a refusal that gives no time to retry, such as a filter's.
  const REFUSED_MS = 3_600_000;

  const script = /** @type {HTMLScriptElement} */ (document.currentScript);
  const market = new URL('.', script.src);
  const slot = script.dataset.slot ?? '';
  const shared = /** @type {any} */ (globalThis);
  /** All slots of a page share this set, so that no campaign is shown twice. @type {Set<string>} */
  const onPage = (shared.tollgateCampaigns ??= new Set());

  /**
   * Returns the time at which each campaign pays for this visitor again. It is empty if storage is blocked.
   * @returns {Record<string, number>}
   */
  function paidAgainTimes() {
    try {
      const all = Object.entries(JSON.parse(localStorage.getItem(STORAGE_KEY) ?? '{}'));
      return Object.fromEntries(all.filter(([, time]) => time > Date.now()));
    } catch {
      return {};
    }
  }

  /** @type {(campaign: string, waitMs: number) => void} */
  function remember(campaign, waitMs) {
    try {
      localStorage.setItem(STORAGE_KEY, JSON.stringify({ ...paidAgainTimes(), [campaign]: Date.now() + waitMs }));
    } catch {
      // Storage is blocked. The ad may be shown again early, but the sentries still enforce their limits.
    }
  }

  /**
   * Returns how long to wait before showing an ad again, given the sentries' answers to its impression.
   * @type {(ad: Ad, results: Result[]) => number}
   */
  function waitAfter(ad, results) {
    return Math.max(
      ...results.map(({ status, retryAfter }) => {
        if (status === 429 && retryAfter) return retryAfter * 1000;
        if (status === 200) return ad.repeatMs;
        return status >= 400 && status < 500 ? REFUSED_MS : 0;
      }),
    );
  }

  /**
   * Picks at random among the best-paying ads that would be paid for. `ads` has the highest price first.
   * @param {Ad[]} ads
   * @returns {Ad | undefined}
   */
  function choose(ads) {
    const waiting = paidAgainTimes();
    const open = ads.filter(({ campaign }) => !onPage.has(campaign) && !Object.hasOwn(waiting, campaign));
    // A closed network gives each ad's place and not its price.
    const best = open.filter(({ price, place }) => price === open[0].price && place === open[0].place);
    return best[Math.floor(Math.random() * best.length)];
  }

  async function body() {
    if (!document.body) await new Promise((resolve) => document.addEventListener('DOMContentLoaded', resolve));
    return document.body;
  }

  /**
   * Puts an ad on the page once its image has loaded, and resolves to the ad's link.
   * @type {(unit: Unit, size: Offer['size']) => Promise<HTMLElement>}
   */
  async function show(unit, size) {
    const image = new Image(size?.width, size?.height);
    image.alt = 'Advertisement';
    image.referrerPolicy = 'no-referrer';
    Object.assign(image.style, { display: 'block', maxWidth: '100%', objectFit: 'contain' });
    await new Promise((resolve, reject) => {
      image.onload = resolve;
      image.onerror = () => reject(new Error('the image of the ad did not load'));
      image.src = new URL(unit.mediaUrl, market).href;
    });
    const link = document.createElement('a');
    if (/^https?:/i.test(unit.targetUrl)) link.href = unit.targetUrl;
    link.target = '_blank';
    link.rel = 'sponsored noopener';
    link.style.display = 'inline-block';
    link.append(image);
    // A script that comes before any content is parsed into the head, where an ad would not be shown.
    if (document.head?.contains(script)) (await body()).prepend(link);
    else script.after(link);
    return link;
  }

  /** @type {(ad: Ad, offer: Offer) => Promise<void>} */
  async function showAndReport(ad, { publisher, size }) {
    onPage.add(ad.campaign);
    const link = await show(ad.unit, size);
    // One validator may be both the leader and the follower, and must then get each event only once.
    const reporter = shared.Tollgate.channel({ id: ad.campaign, validators: [...new Set(ad.validators)] });
    const event = { publisher, adUnit: ad.unit.id, adSlot: slot, ref: location.href.split('#')[0] };
    remember(ad.campaign, waitAfter(ad, await reporter.watch(link, event).impression));
  }

  /** @param {string} why */
  function explain(why) {
    script.dataset.why = why;
    console.info(`Tollgate has no ad for this slot: ${why}`);
  }

  async function fill() {
    const query = new URLSearchParams({ host: location.hostname, depositAsset: script.dataset.asset ?? '' });
    const reply = await fetch(new URL(`slots/${encodeURIComponent(slot)}/ads?${query}`, market), {
      credentials: 'omit',
    });
    /** @type {Offer} */
    const offer = await reply.json();
    if (!reply.ok) throw new Error(offer.message);
    const ad = choose(offer.ads);
    if (ad) return showAndReport(ad, offer);
    explain(offer.ads.length > 0 ? 'this visitor has seen every ad lately' : offer.why.join('; '));
    if (offer.fallback) await show(offer.fallback, offer.size);
  }

  fill().catch((error) => explain(error.message));
})();
