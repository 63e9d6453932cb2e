// This script fills a publisher's ad slots. The market serves it as /tag.js, appended to tollgate.js and minified:
// run .ci/minify after a change to either. docs/publisher.md describes its use.
(() => {
  'use strict';

  /**
   * @typedef {import('./openapi.js').MarketReply<'GET /slots/{id}/ads'>} Offer
   * @typedef {Offer['ads'][number]} Ad
   * @typedef {Ad['unit']} Unit
   * @typedef {{status: number, retryAfter?: number}} Result
   * @typedef {{slot: string, observer: IntersectionObserver, campaign?: string, link?: HTMLElement, stop?: () => void, isCrowdedOut?: boolean}} Filling
   *   This is what a box shows, or is about to. A box is crowded out if it is empty while another has a campaign that fits it.
   */

  const STORAGE_KEY = 'tollgate-paid-again-at';
  // A campaign's key in storage has this in front if the wait is for a refusal, and not for a paid impression.
  const REFUSED = '!';
  // A filter's verdict on a visitor lasts. Any other refusal may pass, as a pause does.
  const REFUSED_MS = { filtered: 3_600_000, other: 60_000 };
  const IMAGE_TIMEOUT_MS = 10_000;
  // A box is filled once it is this near the screen.
  const NEAR = '500px';
  // Without storage, this many of the best campaigns take turns.
  const TURNS = 5;
  const TAKEN = 'a campaign is on this page already';
  const BOXES = '[data-tollgate-slot]';
  const SCRIPTS = 'script[src*="/tag.js"]';

  const { Tollgate } = /** @type {any} */ (globalThis);
  const current = /** @type {HTMLScriptElement | null} */ (document.currentScript);
  // A module has no current script, but its URL is in a stack trace. jQuery evaluates the text of a script from the
  // page's own origin, and leaves its element in the page.
  const source =
    current?.src ||
    new Error().stack?.match(/https?:\S+\/tag\.js/)?.[0] ||
    /** @type {HTMLScriptElement} */ ([...document.querySelectorAll(SCRIPTS)].pop()).src;
  const market = new URL('.', source).href;

  /** This has the function that adopts a script, for each market whose tag is running. @type {Record<string, Function>} */
  const running = (Tollgate.markets ??= {});
  /** These are the boxes of every market, so that no campaign is shown twice. @type {Map<HTMLElement, Filling>} */
  const fillings = (Tollgate.boxes ??= new Map());
  /** This has the script that each box was made for, and each such script's box. @type {WeakMap<Element, HTMLElement>} */
  const pairs = new WeakMap();
  /** These are the page's own waits, which last without storage. @type {Record<string, number>} */
  const waits = {};

  /**
   * Returns the times at which campaigns pay for this visitor again, after adding these. It returns nothing if storage is
   * blocked or unwanted.
   * @type {(box: HTMLElement, more?: Record<string, number>) => Record<string, number> | undefined}
   */
  function stored(box, more) {
    const isUnwanted = 'noStorage' in box.dataset || document.querySelector(`${SCRIPTS}[data-no-storage]`);
    if (isUnwanted || Reflect.get(navigator, 'globalPrivacyControl')) return;
    try {
      const all = Object.entries({ ...JSON.parse(localStorage.getItem(STORAGE_KEY) ?? '{}'), ...more });
      const live = Object.fromEntries(all.filter(([, time]) => time > Date.now()));
      if (more) localStorage.setItem(STORAGE_KEY, JSON.stringify(live));
      return live;
    } catch {
      // The sentries still enforce their limits.
    }
  }

  /**
   * Notes how long to wait before showing a campaign again, given the sentries' answers to its impression.
   * @type {(box: HTMLElement, ad: Ad, results: (Result & {reason?: string})[]) => void}
   */
  function remember(box, ad, results) {
    for (const { status, reason, retryAfter } of results) {
      let [key, wait] = [ad.campaign, status === 200 ? ad.repeatMs : (retryAfter ?? 0) * 1000];
      if (status >= 400 && status < 500 && !wait) {
        [key, wait] = [REFUSED + key, reason === 'filtered' ? REFUSED_MS.filtered : REFUSED_MS.other];
      }
      waits[key] = Math.max(waits[key] ?? 0, Date.now() + wait);
      stored(box, { [key]: waits[key] });
    }
  }

  /**
   * Picks the next ad to try: one of the best campaigns at random, and one of its ads by weight.
   * @type {(ads: Ad[], hasStorage: boolean) => Ad}
   */
  function choose(ads, hasStorage) {
    const [best] = ads;
    // Without storage it is not known which campaigns have paid for this visitor, so the best cannot have every page.
    const takesTurns = !hasStorage && best.repeatMs > 0;
    const alike = ads.filter((ad) => (takesTurns ? ad.house === best.house : ad.place === best.place));
    const campaigns = [...new Set(alike.map((ad) => ad.campaign))].slice(0, takesTurns ? TURNS : Infinity);
    const campaign = campaigns[Math.floor(Math.random() * campaigns.length)];
    const own = alike.filter((ad) => ad.campaign === campaign);
    let lot = Math.random() * own.reduce((sum, ad) => sum + ad.weight, 0);
    return own.find((ad) => (lot -= ad.weight) < 0) ?? best;
  }

  /** @type {(tag: string, style: string, ...children: (Node | string)[]) => HTMLElement} */
  function element(tag, style, ...children) {
    const made = document.createElement(tag);
    made.style.cssText = style;
    made.append(...children);
    return made;
  }

  /** Resolves to an ad's image once that has loaded. @type {(unit: Unit, style: string) => Promise<HTMLElement>} */
  function imageOf(unit, style) {
    const image = element(
      'img',
      `display:block;margin:0;padding:0;border:0;border-radius:0;flex:none;object-fit:contain;${style}`,
    );
    return new Promise((resolve, reject) => {
      setTimeout(reject, IMAGE_TIMEOUT_MS);
      Object.assign(image, {
        alt: unit.alt ?? (unit.text ? '' : 'Advertisement'),
        referrerPolicy: 'no-referrer',
        onload: () => resolve(image),
        onerror: reject,
        src: new URL(unit.mediaUrl, market),
      });
    });
  }

  /** Builds an ad's link, which is no larger than the ad. @type {(unit: Unit, offer: Offer) => Promise<HTMLElement>} */
  async function linkOf(unit, { size }) {
    const { text } = unit;
    // A row that is cut off keeps a theme's marks on links from adding to the height.
    const link = element(
      'a',
      'display:flex;overflow:hidden;width:fit-content;max-width:100%;margin:0;padding:0;border:0',
    );
    if (text) {
      // The colours are the page's own, or see-through, so the ad is dark wherever the page is.
      link.style.cssText =
        'display:flex;align-items:safe center;text-align:start;gap:.8em;box-sizing:border-box;height:100%;overflow:hidden;padding:.6em .8em;' +
        'line-height:1.3;overflow-wrap:anywhere;text-decoration:none;color:var(--tollgate-color,inherit);' +
        'background:var(--tollgate-background,#8882);border:var(--tollgate-border,0);border-radius:var(--tollgate-radius,.4em)';
      if (unit.mediaUrl) link.append(await imageOf(unit, 'max-width:25%;max-height:100%'));
      const words = element(
        'span',
        'flex:1',
        // The direction of the ad is that of its first letter, which must not be the label's.
        element('small', 'display:block', element('bdi', '', 'Ad')),
        element('strong', 'display:block', text.headline),
        `${text.body} `,
        element('u', 'color:var(--tollgate-accent,inherit)', text.action),
      );
      link.dir = 'auto';
      link.append(words);
      new ResizeObserver(() => fit(link)).observe(link, { box: 'border-box' });
    } else {
      const shape = size ? `width:${size.width}px;aspect-ratio:${size.width}/${size.height}` : '';
      link.append(await imageOf(unit, `max-width:100%;height:auto;${shape}`));
    }
    return Object.assign(link, { href: unit.targetUrl, target: '_blank', rel: 'sponsored noopener' });
  }

  /** Shrinks a text ad's words until they fit its box, which must not grow. @param {HTMLElement} link */
  function fit(link) {
    for (let percent = 100; percent >= 60; percent -= 5) {
      link.style.fontSize = `${percent}%`;
      if (link.scrollHeight <= link.clientHeight) return;
    }
  }

  /** @param {HTMLElement} box */
  const isHidden = (box) => box.checkVisibility?.({ visibilityProperty: true, opacityProperty: true }) === false;

  /** Returns the box that has a campaign. @param {string} campaign */
  const holderOf = (campaign) => [...fillings].find(([, filling]) => filling.campaign === campaign)?.[0];

  /** @type {(box: HTMLElement, filling: Filling) => Promise<void>} */
  async function fill(box, filling) {
    const { slot } = filling;
    const { asset = '', keywords = '' } = box.dataset;
    // A frame that the page has written has no address of its own, and its base is the page's.
    const page = new URL(location.protocol === 'about:' ? document.baseURI : location.href);
    const whys = new Set();
    /** @type {(unit: Unit, offer: Offer) => Promise<HTMLElement | undefined>} */
    const show = async (unit, offer) => {
      const link = await linkOf(unit, offer).catch(() => void whys.add('the image of an ad did not load'));
      if (!link || fillings.get(box) !== filling) return;
      box.replaceChildren((filling.link = link));
      return link;
    };
    /** @type {(name: string, detail: object) => boolean} */
    const tell = (name, detail) =>
      box.dispatchEvent(new CustomEvent(`tollgate:${name}`, { bubbles: true, composed: true, detail }));

    try {
      const query = new URLSearchParams({ host: page.hostname, depositAsset: asset, keywords });
      const reply = await fetch(`${market}slots/${encodeURIComponent(slot)}/ads?${query}`, { credentials: 'omit' });
      /** @type {Offer} */
      const offer = await reply.json().catch(() => Promise.reject(new Error(`the market answered ${reply.status}`)));
      if (!reply.ok) throw new Error(offer.message);
      let { ads } = offer;
      if (ads.length === 0) whys.add(offer.why.join('; '));
      /** Each campaign draws one lot, however many ads it has. @type {Record<string, number>} */
      const lots = {};
      while (fillings.get(box) === filling) {
        const kept = stored(box);
        /** @param {string} key */
        const isWaiting = (key) => Math.max(waits[key] ?? 0, kept?.[key] ?? 0) > Date.now();
        /** @param {Ad} ad */
        const objection = ({ campaign, chance }) => {
          const holder = holderOf(campaign);
          // A hidden box, as in a closed menu, gives its campaign up to one that can be seen.
          if (holder && (isHidden(box) || !isHidden(holder))) return TAKEN;
          if (isWaiting(campaign)) return 'this visitor has seen a campaign lately';
          if (isWaiting(REFUSED + campaign)) return 'a campaign has just refused to pay for this visitor';
          if ((lots[campaign] ??= Math.random()) >= chance) return 'a campaign is resting, to spread its budget evenly';
        };
        ads = ads.filter((ad) => !objection(ad) || !whys.add(objection(ad)));
        if (ads.length === 0) break;
        const ad = choose(ads, kept !== undefined);
        const hidden = holderOf(ad.campaign);
        if (hidden) refill(hidden);
        filling.campaign = ad.campaign;
        const link = await show(ad.unit, offer);
        if (link) {
          // One validator may be both the leader and the follower, and must then get each event only once.
          const reporter = Tollgate.channel({ id: ad.campaign, validators: [...new Set(ad.validators)] });
          const event = {
            publisher: offer.publisher,
            adUnit: ad.unit.id,
            adSlot: slot,
            ref: page.href.split('#')[0],
          };
          const { impression, stop } = reporter.watch(link, event, { link: ad.unit.targetUrl });
          filling.stop = stop;
          impression.then((/** @type {Result[]} */ results) => remember(box, ad, results));
          tell('filled', { campaign: ad.campaign, ad: ad.unit.id });
          return;
        }
        filling.campaign = undefined;
        ads = ads.filter((other) => other !== ad);
      }
      if (offer.fallback) await show(offer.fallback, offer);
    } catch (error) {
      whys.add(/** @type {Error} */ (error).message);
    }
    if (fillings.get(box) !== filling) return;
    if (!filling.link) box.replaceChildren();
    filling.isCrowdedOut = whys.has(TAKEN);
    const why = [...whys].join('; ');
    for (const told of [box, pairs.get(box) ?? box]) told.dataset.why = why;
    console.info(`Tollgate has no ad for this slot: ${why}`);
    tell('empty', { why, hasFallback: filling.link !== undefined });
  }

  const nearing = new IntersectionObserver(
    (entries) => {
      for (const { target, isIntersecting } of entries) {
        const box = /** @type {HTMLElement} */ (target);
        const filling = fillings.get(box);
        if (!isIntersecting || !filling) continue;
        nearing.unobserve(box);
        fill(box, filling);
      }
    },
    { rootMargin: NEAR },
  );

  /** Empties a box, and gives its campaign back. @param {HTMLElement} box */
  function release(box) {
    const filling = fillings.get(box);
    filling?.stop?.();
    filling?.link?.remove();
    filling?.observer.unobserve(box);
    fillings.delete(box);
  }

  /** Fills a box anew, once it is near the screen. @param {HTMLElement} box */
  function refill(box) {
    // The box may be another market's, whose observer then fills it.
    const observer = fillings.get(box)?.observer ?? nearing;
    release(box);
    delete box.dataset.why;
    fillings.set(box, { slot: box.dataset.tollgateSlot ?? '', observer });
    observer.observe(box);
  }

  /** @param {Element | null} script */
  const marketOf = (script) =>
    script?.matches(SCRIPTS) && new URL('.', /** @type {HTMLScriptElement} */ (script).src).href;

  /** Makes a box for a script that names a slot itself. @param {HTMLScriptElement} script */
  function adopt(script) {
    const named = script.dataset.slot;
    const slot = named ?? new URL(script.src).searchParams.get('slot');
    if (!slot || marketOf(script) !== market || pairs.has(script)) return;
    const box = element('span', 'display:inline-block;max-width:100%');
    Object.assign(box.dataset, script.dataset, { tollgateSlot: slot });
    pairs.set(script, box).set(box, script);
    /** @param {Element | null} other */
    const isItsBox = (other) => other?.getAttribute('data-tollgate-slot') === slot;
    const hasBox = () => [...document.querySelectorAll(BOXES)].some(isItsBox);
    // A script that comes before any content is parsed into the head, where an ad would not be shown.
    const isInBody = () => script.isConnected && !document.head.contains(script);
    const place = () => hasBox() || (isInBody() ? script.after(box) : document.body.prepend(box));
    // A page that was restored from a copy has the box already. One that is being parsed may have it further on.
    if (isInBody() && named) isItsBox(script.nextElementSibling) || script.after(box);
    else if (document.readyState === 'loading') document.addEventListener('DOMContentLoaded', place);
    else place();
  }

  /** Gives back the campaigns of the boxes that have left, and claims the new ones under a root. @param {ParentNode} root */
  function scan(root) {
    let isAnyFreed = false;
    for (const [box, { slot, link, campaign }] of fillings) {
      if (box.isConnected && box.dataset.tollgateSlot === slot && (!link || link.parentNode === box)) continue;
      release(box);
      if (campaign) isAnyFreed = true;
    }
    for (const [box, { isCrowdedOut }] of [...fillings]) if (isAnyFreed && isCrowdedOut) refill(box);
    root.querySelectorAll(SCRIPTS).forEach((script) => adopt(/** @type {HTMLScriptElement} */ (script)));
    for (const box of /** @type {HTMLElement[]} */ ([root, ...root.querySelectorAll(BOXES)])) {
      const slot = box.dataset?.tollgateSlot;
      // The line of another network's slot has that network's script.
      const isOthers = (marketOf(pairs.get(box) ?? box.nextElementSibling ?? null) || market) !== market;
      if (slot && box.isConnected && !fillings.has(box) && !isOthers) refill(box);
    }
  }

  const watched = new WeakSet();

  /** Fills a box, or the boxes under an element or a shadow root, now and later. @param {ParentNode} root */
  function keepFilled(root) {
    if (!watched.has(root)) {
      watched.add(root);
      new MutationObserver(() => scan(root)).observe(root, {
        childList: true,
        subtree: true,
        attributeFilter: ['data-tollgate-slot'],
      });
    }
    scan(root);
  }

  if (!running[market]) {
    running[market] = adopt;
    Tollgate.fill ??= (/** @type {Element} */ target) => keepFilled(target.shadowRoot ?? target);
    keepFilled(document);
  }
  // A loader may have taken its script out of the page already.
  if (current?.src) running[market](current);
})();
