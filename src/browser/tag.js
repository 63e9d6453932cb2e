// The tag that publishers paste. It is served behind tollgate.js. See docs/publisher.md.
(() => {
  'use strict';

  /**
   * @typedef {import('./openapi.js').MarketReply<'GET /slots/{id}/ads'>} Offer
   * @typedef {Offer['ads'][number]} Ad
   * @typedef {Ad['unit']} Unit
   * @typedef {{status: number, retryAfter?: number}} Result
   */

  const STORAGE_KEY = 'tollgate-paid-again-at';
  // After a refusal that names no time, such as a filter's.
  const REFUSED_MS = 3_600_000;

  const script = /** @type {HTMLScriptElement} */ (document.currentScript);
  const market = new URL('.', script.src);
  const slot = script.dataset.slot ?? '';
  const shared = /** @type {any} */ (globalThis);
  /** The campaigns that a slot of this page already has. @type {Set<string>} */
  const onPage = (shared.tollgateCampaigns ??= new Set());

  /** When each campaign pays for this visitor again. Storage may be blocked. @returns {Record<string, number>} */
  function waits() {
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
      localStorage.setItem(STORAGE_KEY, JSON.stringify({ ...waits(), [campaign]: Date.now() + waitMs }));
    } catch {
      // Then the sentries' own limit is all there is.
    }
  }

  /** How long until an impression that got these answers is worth sending again. @type {(ad: Ad, results: Result[]) => number} */
  function waitAfter(ad, results) {
    return Math.max(
      ...results.map(({ status, retryAfter }) => {
        if (status === 429 && retryAfter) return retryAfter * 1000;
        if (status === 200) return ad.repeatMs;
        return status >= 400 && status < 500 ? REFUSED_MS : 0;
      }),
    );
  }

  /** One of the best-paying ads that would be paid for. @param {Ad[]} ads @returns {Ad | undefined} */
  function choose(ads) {
    const waiting = waits();
    const open = ads.filter(({ campaign }) => !onPage.has(campaign) && !Object.hasOwn(waiting, campaign));
    const best = open.filter(({ price }) => price === open[0].price);
    return best[Math.floor(Math.random() * best.length)];
  }

  async function body() {
    if (!document.body) await new Promise((resolve) => document.addEventListener('DOMContentLoaded', resolve));
    return document.body;
  }

  /** Resolves to the ad's link once its image is there. @type {(unit: Unit, size: Offer['size']) => Promise<HTMLElement>} */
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
    // A tag with nothing before it lands in the head, where nothing is shown.
    if (document.head?.contains(script)) (await body()).prepend(link);
    else script.after(link);
    return link;
  }

  /** @type {(ad: Ad, offer: Offer) => Promise<void>} */
  async function run(ad, { publisher, size }) {
    onPage.add(ad.campaign);
    const link = await show(ad.unit, size);
    // A validator that has both roles counts an event once.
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
    if (ad) return run(ad, offer);
    explain(offer.ads.length > 0 ? 'this visitor has seen every ad lately' : offer.why.join('; '));
    if (offer.fallback) await show(offer.fallback, offer.size);
  }

  fill().catch((error) => explain(error.message));
})();
