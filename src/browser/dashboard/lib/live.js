// This module keeps parts of the page up to date.

import { card, element, faint, problem, redraw } from './dom.js';
import { pageWatch } from './view.js';

/** @import {Child} from './dom.js' */

const REFRESH_MS = 4000;
const PATIENCE_MS = 2000;
const SHARED_FOR_MS = 1000;
/** A region rests for this many times as long as it took to load, so that a slow query is not run all the time. */
const REST_TIMES = 5;

/** Each live region has the function that refreshes it here. @type {WeakMap<Element, () => Promise<void>>} */
const refreshers = new WeakMap();
/** @type {Promise<void>[]} */
const loading = [];
/** This number rises with every change that the page makes, after which nothing that was loaded earlier is used. */
let generation = 0;

/** Waits briefly for live regions that are loading, so that the page does not jump as they fill. */
export const loaded = () =>
  Promise.race([Promise.all(loading.splice(0)), new Promise((resolve) => setTimeout(resolve, PATIENCE_MS))]);

/** Refreshes every live region at once, as after a change. */
export function refreshAll() {
  generation += 1;
  for (const region of document.querySelectorAll('.live'))
    loading.push(refreshers.get(region)?.() ?? Promise.resolve());
  return loaded();
}

/**
 * Builds a region that passes what `load` returns to `draw`, and does so again every few seconds while it is on the
 * page. If `load` fails, the region shows the error in place of figures that may no longer be true.
 * @template Data
 * @param {() => Promise<Data>} load
 * @param {(data: Data, region: HTMLElement) => void} draw
 * @param {number} [everyMs]
 */
export function polled(load, draw, everyMs = REFRESH_MS) {
  const region = element('div', { class: 'live' }, faint('Loading…'));
  const isStillHere = pageWatch();
  let [loads, timer, wasShown] = [0, 0, false];
  const refresh = async () => {
    const [number, began] = [++loads, performance.now()];
    clearTimeout(timer);
    try {
      const data = await load();
      if (number === loads) draw(data, region);
    } catch (error) {
      if (number === loads) update([problem(error)], region);
    }
    if (number !== loads) return;
    const rest = Math.min(REST_TIMES * (performance.now() - began), REST_TIMES * everyMs);
    timer = setTimeout(again, Math.max(everyMs, rest));
  };
  const again = () => {
    // A region that is not on the page may belong to one that is still being built.
    wasShown ||= region.isConnected;
    if (!region.isConnected && (wasShown || !isStillHere())) return;
    if (document.hidden || !region.isConnected) timer = setTimeout(again, REFRESH_MS);
    else refresh();
  };
  refreshers.set(region, refresh);
  loading.push(refresh());
  return region;
}

/**
 * Gives a region new content, unless it has that already, or the viewer has selected some of its text to copy.
 * @type {(children: Child[], region: HTMLElement) => void}
 */
export function update(children, region) {
  const fresh = element('div', { class: 'live' }, ...children);
  const selection = getSelection();
  const isSelected = selection?.isCollapsed === false && selection.containsNode(region, true);
  if (!isSelected && !fresh.isEqualNode(region)) redraw(region, [...fresh.childNodes]);
}

/**
 * Builds a region that shows what `render` returns, and keeps it up to date.
 * @type {(render: () => Promise<Child[]>, everyMs?: number) => HTMLElement}
 */
export const live = (render, everyMs) => polled(render, update, everyMs);

/** Builds a card whose content is live. @type {(title: string, render: () => Promise<Child[]>) => HTMLElement} */
export const liveCard = (title, render) => card(title, live(render));

/**
 * Wraps a function that loads something, so that the regions which ask for it at one moment share one request.
 * @type {<Data>(load: () => Promise<Data>) => () => Promise<Data>}
 */
export function shared(load) {
  /** @type {{since: number, generation: number, data: ReturnType<typeof load>} | undefined} */
  let latest;
  return () => {
    const isFresh = latest?.generation === generation && performance.now() - latest.since < SHARED_FOR_MS;
    if (!latest || !isFresh) latest = { since: performance.now(), generation, data: load() };
    return latest.data;
  };
}
