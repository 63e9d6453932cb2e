// This script reports ad events to both validators of a channel. docs/script.md describes its use.
(() => {
  'use strict';

  /**
   * @import {RefusalReply, Reply} from './openapi.js'
   * @typedef {{type: string, publisher?: string, adUnit?: string, adSlot?: string, ref?: string}} AdEvent
   * @typedef {Reply<'GET /channel/{id}/challenge'>} Challenge
   * @typedef {{challenge: string, nonce: string}} Proof
   * @typedef {{url: string, status: number, reason?: string, retryAfter?: number}} Result
   *   A status of 0 means that the sentry did not answer.
   * @typedef {{signals: Record<string, boolean | string | number>, ticket?: string}} Evidence
   *   `watch` adds these fields to a request's body, for the sentry's filters to judge.
   * @typedef {{captcha?: string, clickId?: string, evidence?: Evidence}} Extras
   */

  // A challenge lasts ten minutes. Its age is timed locally, because the visitor's clock may be wrong.
  const PROOF_LIFETIME_MS = 8 * 60_000;
  const MAX_DIFFICULTY = 32;
  // The next three values are the Media Rating Council's definition of a viewable ad.
  const VIEWABLE_MS = 1000;
  const LARGE_AD_PIXELS = 242_500;
  const SHARE = { usual: 0.5, large: 0.3 };
  const LOOK_INTERVAL_MS = 100;
  // These reasons may pass, as a pause does, and say that nothing was recorded. After another 503, the event may have counted.
  const PASSING_REFUSALS = ['no_payout', 'overloaded'];

  // This function solves a proof of work. It runs in a worker, so it can use nothing from outside itself. It has
  // its own SHA-256, because `crypto.subtle` is missing on plain HTTP and its promise for each hash is much slower.
  function solver() {
    /** @type {number[]} */
    const primes = [];
    for (let n = 2; primes.length < 64; n++) if (primes.every((prime) => n % prime)) primes.push(n);
    /** @param {number} root */
    const fraction = (root) => (root % 1) * 2 ** 32;
    const constants = Int32Array.from(primes, (prime) => fraction(Math.cbrt(prime)));
    const initial = Int32Array.from(primes.slice(0, 8), (prime) => fraction(Math.sqrt(prime)));
    const words = new Int32Array(64);
    /** @type {(word: number, bits: number) => number} */
    const rotate = (word, bits) => (word >>> bits) | (word << (32 - bits));

    /** @type {(state: Int32Array, bytes: DataView, offset: number) => void} */
    const compress = (state, bytes, offset) => {
      let a = state[0],
        b = state[1],
        c = state[2],
        d = state[3];
      let e = state[4],
        f = state[5],
        g = state[6],
        h = state[7];
      for (let i = 0; i < 64; i++) {
        if (i < 16) {
          words[i] = bytes.getInt32(offset + 4 * i);
        } else {
          const early = words[i - 15],
            late = words[i - 2];
          words[i] =
            words[i - 16] +
            words[i - 7] +
            (rotate(early, 7) ^ rotate(early, 18) ^ (early >>> 3)) +
            (rotate(late, 17) ^ rotate(late, 19) ^ (late >>> 10));
        }
        const first =
          h + (rotate(e, 6) ^ rotate(e, 11) ^ rotate(e, 25)) + ((e & f) ^ (~e & g)) + constants[i] + words[i];
        const second = (rotate(a, 2) ^ rotate(a, 13) ^ rotate(a, 22)) + ((a & b) ^ (a & c) ^ (b & c));
        h = g;
        g = f;
        f = e;
        e = (d + first) | 0;
        d = c;
        c = b;
        b = a;
        a = (first + second) | 0;
      }
      state[0] += a;
      state[1] += b;
      state[2] += c;
      state[3] += d;
      state[4] += e;
      state[5] += f;
      state[6] += g;
      state[7] += h;
    };

    self.onmessage = (/** @type {MessageEvent<Challenge>} */ { data: { challenge, difficulty } }) => {
      const digits = 12;
      const text = new TextEncoder().encode(`${challenge}:${'0'.repeat(digits)}`);
      const padded = new Uint8Array(Math.ceil((text.length + 9) / 64) * 64);
      const bytes = new DataView(padded.buffer);
      padded.set([...text, 0x80]);
      bytes.setUint32(padded.length - 4, text.length * 8);
      const state = new Int32Array(8);
      for (let nonce = 0; nonce < 10 ** digits; nonce++) {
        state.set(initial);
        for (let offset = 0; offset < padded.length; offset += 64) compress(state, bytes, offset);
        if (Math.clz32(state[0]) >= difficulty) return self.postMessage(String(nonce).padStart(digits, '0'));
        for (let place = text.length - 1; ++padded[place] > 0x39; place--) padded[place] = 0x30;
      }
    };
  }

  /**
   * Fetches a challenge from `base`, which is the channel's URL on one sentry, and solves it.
   * @param {string} base
   * @returns {Promise<Proof | undefined>} There is no proof if the channel asks for no work, or for too much.
   */
  async function prove(base) {
    /** @type {Challenge} */
    const task = await (await fetch(`${base}/challenge`)).json();
    if (!(task.difficulty > 0 && task.difficulty <= MAX_DIFFICULTY)) return undefined;
    const source = URL.createObjectURL(new Blob([`(${solver})()`], { type: 'text/javascript' }));
    const worker = new Worker(source);
    try {
      const nonce = await new Promise((resolve, reject) => {
        worker.onmessage = ({ data }) => resolve(data);
        worker.onerror = reject;
        worker.postMessage(task);
      });
      return { challenge: task.challenge, nonce };
    } finally {
      worker.terminate();
      URL.revokeObjectURL(source);
    }
  }

  /**
   * Returns a client that reports the events of the channel `id` to the sentry at `url`.
   * @param {string} url
   * @param {string} id
   */
  function sentry(url, id) {
    const base = `${url.replace(/\/+$/, '')}/channel/${encodeURIComponent(id)}`;
    /** @type {{proof: Proof, since: number}[]} */
    const ready = [];

    // An AdEx sentry or an older Tollgate refuses a body that has evidence, so such a sentry is sent none again.
    let takesEvidence = true;

    /** @type {(fields: object, extras: Extras) => Promise<Result>} */
    const post = async (fields, { clickId, evidence }) => {
      // A text body needs no preflight, and `keepalive` lets the request outlive the page.
      const hasEvidence = takesEvidence && evidence !== undefined;
      const body = JSON.stringify({ ...fields, clickId, ...(hasEvidence && evidence) });
      const reply = await fetch(`${base}/events`, { method: 'POST', body, keepalive: true, credentials: 'omit' });
      /** @type {Partial<Reply<'POST /channel/{id}/events'> & RefusalReply>} */
      const { reason, ticket } = await reply.json().catch(() => ({}));
      const isMisread = reply.status === 400 && (reason ?? 'invalid_body') === 'invalid_body';
      // The click's id is dropped first, since a sentry that does not know it may still need the evidence.
      if (isMisread && clickId) return post(fields, { evidence });
      if (isMisread && hasEvidence) {
        const plain = await post(fields, {});
        takesEvidence = plain.status === 400;
        return plain;
      }
      if (evidence && ticket) evidence.ticket = ticket;
      const retryAfter = Number(reply.headers.get('retry-after'));
      return { url, status: reply.status, reason, ...(retryAfter > 0 && { retryAfter }) };
    };

    return {
      async prepare() {
        const since = Date.now();
        const proof = await prove(base).catch(() => undefined);
        if (proof) ready.push({ proof, since });
      },
      /**
       * Sends an event, with a proof of work if the sentry wants one. A ticket in the reply is added to `evidence`.
       * @type {(event: AdEvent, extras: Extras) => Promise<Result>}
       */
      async report(event, { captcha, ...extras }) {
        try {
          const latest = ready.pop();
          const prepared = latest && Date.now() - latest.since < PROOF_LIFETIME_MS ? latest.proof : undefined;
          const first = await post({ events: [event], proof: prepared, captcha }, extras);
          const wantsWork = first.reason === 'proof_required' || (prepared && first.reason === 'proof_invalid');
          const proof = wantsWork ? await prove(base) : undefined;
          return proof ? await post({ events: [event], proof, captcha }, extras) : first;
        } catch {
          return { url, status: 0 };
        }
      },
    };
  }

  /**
   * Returns the facts about the browser and the ad that filters judge. None of them identifies a visitor.
   * @param {Element} element
   */
  function signalsOf(element) {
    const { width, height } = element.getBoundingClientRect();
    return {
      webdriver: navigator.webdriver === true,
      touch: navigator.maxTouchPoints > 0,
      wallet: 'ethereum' in window,
      framed: window.top !== window.self,
      timeZone: Intl.DateTimeFormat().resolvedOptions().timeZone,
      width: Math.round(width),
      height: Math.round(height),
    };
  }

  /**
   * Returns the share of an element's area that is in the visual viewport. An observer measures against the layout
   * viewport, which is larger on a phone whose page is too wide or is zoomed.
   * @param {Element} element
   */
  function shareOnDisplay(element) {
    const display = window.visualViewport;
    if (!display) return 1;
    const { x, y, width, height } = element.getBoundingClientRect();
    /** @type {(start: number, length: number, room: number) => number} */
    const part = (start, length, room) => Math.max(0, Math.min(start + length, room) - Math.max(start, 0)) / length;
    // Browsers differ in the viewport that a rectangle is measured from, and agree on the page's coordinates.
    const across = part(x + scrollX - display.pageLeft, width, display.width);
    return across * part(y + scrollY - display.pageTop, height, display.height);
  }

  /**
   * Returns whether a person could see an element, given the share of its area that is on the screen.
   * @type {(element: Element, share: number) => boolean}
   */
  function isInView(element, share) {
    if (document.visibilityState !== 'visible' || Reflect.get(document, 'prerendering')) return false;
    const { width, height } = element.getBoundingClientRect();
    if (width <= 1 || height <= 1) return false;
    if (share < (width * height >= LARGE_AD_PIXELS ? SHARE.large : SHARE.usual)) return false;
    if (getComputedStyle(element).visibility !== 'visible') return false;
    for (let next = /** @type {Element | null} */ (element); next; next = next.parentElement) {
      if (getComputedStyle(next).opacity === '0') return false;
    }
    return true;
  }

  /**
   * Calls `clicked` at each click that follows a link, which the middle button's does too.
   * @type {(element: Element, signal: AbortSignal, clicked: (click: Event) => void) => void}
   */
  function onClick(element, signal, clicked) {
    element.addEventListener('click', clicked, { signal });
    element.addEventListener('auxclick', (click) => /** @type {MouseEvent} */ (click).button === 1 && clicked(click), {
      signal,
    });
  }

  /** Returns a new id for a click. It is random, and so says nothing about the visitor. */
  function newClickId() {
    return Array.from(crypto.getRandomValues(new Uint8Array(16)), (byte) => byte.toString(16).padStart(2, '0')).join(
      '',
    );
  }

  /**
   * Calls `viewed` once, when an element has been in view for an unbroken second. A real click on any visible
   * part of it counts at once.
   * @type {(element: Element, viewed: () => void, signal: AbortSignal) => void}
   */
  function whenViewed(element, viewed, signal) {
    let share = 0;
    let since = Infinity;
    let timer = 0;
    let isOver = false;
    const end = () => {
      isOver = true;
      clearTimeout(timer);
      observer.disconnect();
    };
    const finish = () => {
      end();
      viewed();
    };
    const look = () => {
      if (isOver) return;
      clearTimeout(timer);
      const isSeen = isInView(element, Math.min(share, shareOnDisplay(element)));
      since = isSeen ? Math.min(since, performance.now()) : Infinity;
      if (performance.now() - since >= VIEWABLE_MS) finish();
      // The observer is not told of a change of style or of zoom, so the element is polled.
      else if (share > 0) timer = setTimeout(look, LOOK_INTERVAL_MS);
    };
    const observer = new IntersectionObserver(
      (entries) => {
        for (const entry of entries) {
          share = entry.intersectionRatio;
          if (!isInView(element, share)) since = Infinity;
        }
        look();
      },
      { threshold: [0, SHARE.large, SHARE.usual] },
    );
    observer.observe(element);
    document.addEventListener('visibilitychange', look, { signal });
    onClick(element, signal, ({ isTrusted }) => isTrusted && !isOver && isInView(element, 1) && finish());
    signal.addEventListener('abort', end);
  }

  /**
   * Reports an ad's impression once it has been seen, and its clicks.
   * @param {ReturnType<typeof sentry>[]} sentries
   * @param {Element} element
   * @param {Partial<AdEvent>} event
   * @param {string} [link] This becomes the element's `href`, with a new `{clickid}` for each click.
   */
  function watch(sentries, element, event, link) {
    const stopping = new AbortController();
    const { signal } = stopping;
    const leaving = new Promise((resolve) => window.addEventListener('pagehide', resolve, { signal }));
    const lines = sentries.map((one) => ({
      sentry: one,
      /** @type {Evidence} */
      evidence: { signals: {} },
      /** This is set while the impression's request is in flight. @type {Promise<Result> | undefined} */
      pending: undefined,
      /** This says whether the sentry has refused the impression for a reason that may pass. */
      mayRepeat: false,
    }));
    /** @type {(line: (typeof lines)[0], type: string, clickId?: string) => Promise<Result>} */
    const send = (line, type, clickId) =>
      line.sentry.report(
        { ...event, type },
        { clickId, evidence: Object.assign(line.evidence, { signals: signalsOf(element) }) },
      );

    /** @param {(typeof lines)[0]} line */
    const sendImpression = (line) =>
      (line.pending = send(line, 'IMPRESSION').then((result) => {
        line.pending = undefined;
        line.mayRepeat = PASSING_REFUSALS.includes(result.reason ?? '');
        return result;
      }));
    /** @type {Promise<Result[]>} */
    const impression = new Promise((resolve) => {
      whenViewed(element, () => resolve(Promise.all(lines.map(sendImpression))), signal);
    });

    /** This is the id that the link has now. @type {string | undefined} */
    let clickId;
    const renewLink = () => {
      clickId = link?.includes('{clickid}') ? newClickId() : undefined;
      if (link) element.setAttribute('href', link.replaceAll('{clickid}', clickId ?? ''));
    };
    renewLink();
    let wasClicked = false;
    onClick(element, signal, (click) => {
      // A double click is one click, and both of the tabs that it opens must have that click's id.
      if (wasClicked && /** @type {MouseEvent} */ (click).detail > 1) return;
      // The browser reads the link only after its listeners have run.
      if (wasClicked) renewLink();
      wasClicked = true;
      const id = clickId;
      lines.forEach(async (line) => {
        if (line.mayRepeat && !line.pending && click.isTrusted) sendImpression(line);
        // A click must not overtake its impression, unless the page is about to unload.
        if (line.pending) await Promise.race([line.pending, leaving]);
        send(line, 'CLICK', id);
      });
    });
    return { impression, stop: () => stopping.abort() };
  }

  /**
   * Returns the object through which a page reports a channel's events.
   * @param {{id: string, validators: (string | {url: string})[]}} options
   */
  function channel({ id, validators }) {
    const sentries = validators.map((validator) =>
      sentry(typeof validator === 'string' ? validator : validator.url, id),
    );
    return {
      /** Solves a challenge for each validator ahead of time, so that the next report leaves at once. */
      prepare: () => Promise.all(sentries.map((one) => one.prepare())),
      /**
       * Sends an event to every validator, and resolves to their answers.
       * @param {AdEvent} event
       * @param {{captcha?: string[], clickId?: string}} [options] `captcha` has one token for each validator, in the same order.
       */
      report: (event, { captcha = [], clickId } = {}) =>
        Promise.all(sentries.map((one, index) => one.report(event, { captcha: captcha[index], clickId }))),
      /**
       * Reports an ad's impression once it is seen, and its clicks.
       * @type {(element: Element, event: Partial<AdEvent>, options?: {link?: string}) => ReturnType<typeof watch>}
       */
      watch: (element, event, { link } = {}) => watch(sentries, element, event, link),
    };
  }

  // The tag adds to the same object, and may have been loaded first.
  const shared = /** @type {any} */ (globalThis);
  shared.Tollgate = Object.assign(shared.Tollgate ?? {}, { channel, newClickId });
})();
