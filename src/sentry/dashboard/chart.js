// A bar chart over time, with its total.

import { element } from './dom.js';
import { moment } from './format.js';

const HEIGHT = 100;

/** @type {(tag: string, attributes: Record<string, string | number>, ...children: (Node | string)[]) => Element} */
function shape(tag, attributes, ...children) {
  const made = document.createElementNS('http://www.w3.org/2000/svg', tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, String(value));
  made.append(...children);
  return made;
}

/**
 * @param {string} title
 * @param {{time: number, value: bigint}[]} points
 * @param {{start: number, stepMs: number, steps: number}} axis
 * @param {(value: bigint) => string} show
 */
export function chart(title, points, { start, stepMs, steps }, show) {
  const total = points.reduce((sum, { value }) => sum + value, 0n);
  const peak = points.reduce((most, { value }) => (value > most ? value : most), 0n);
  const bars = points.filter(({ value }) => value > 0n).map(({ time, value }) => {
    const height = Math.max(1, Number((value * BigInt(HEIGHT)) / peak));
    // Rounded, since a day is an hour longer or shorter when the clocks change.
    const x = Math.round((time - start) / stepMs) + 0.1;
    return shape('rect', { x, y: HEIGHT - height, width: 0.8, height }, shape('title', {}, `${moment(time)}: ${show(value)}`));
  });
  const label = `${title} over time: ${show(total)} in all, and at most ${show(peak)} in one bar`;
  return element(
    'div',
    {},
    element('h3', {}, title),
    element('p', { class: 'figure' }, show(total)),
    shape('svg', { class: 'chart', viewBox: `0 0 ${steps} ${HEIGHT}`, preserveAspectRatio: 'none', role: 'img', 'aria-label': label }, ...bars),
    element('div', { class: 'axis' }, element('span', {}, moment(start)), element('span', {}, `peak ${show(peak)}`), element('span', {}, 'now')),
  );
}
