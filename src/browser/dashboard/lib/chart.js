// This module draws a line chart of one metric over time.

import { div, element } from './dom.js';
import { formatted } from './time.js';

/** @typedef {{time: number, value: bigint, guide?: bigint}} Point A point's `guide` is what its value is compared with. */

const Y_STEPS = 4n;
const X_TICKS = 5;

/** The point that the viewer has picked last is remembered, so that it stays picked when its chart is redrawn. */
let remembered = { title: '', time: 0 };

/** @type {(tag: string, attributes: Record<string, string>, ...children: Node[]) => Element} */
function svgElement(tag, attributes, ...children) {
  const node = document.createElementNS('http://www.w3.org/2000/svg', tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

/**
 * Returns the smallest of 1, 2, 5, 10, 20… that, as the step between grid lines, makes the axis reach `peak`.
 * @param {bigint} peak
 */
function tickStep(peak) {
  const power = 10n ** BigInt(String(peak / Y_STEPS).length - 1);
  return [1n, 2n, 5n].map((digit) => digit * power).find((step) => step * Y_STEPS >= peak) ?? 10n * power;
}

/** @type {(time: number, by: string, withDate?: boolean) => string} */
function timeLabel(time, by, withDate = false) {
  /** @type {Intl.DateTimeFormatOptions} */
  const day = { month: 'short', day: 'numeric', ...(withDate && { year: 'numeric' }) };
  /** @type {Intl.DateTimeFormatOptions} */
  const clock = { hour: '2-digit', minute: '2-digit', hourCycle: 'h23' };
  return formatted(time, by === 'day' ? day : { ...(withDate && day), ...clock });
}

/**
 * Builds a chart in which the pointer or the arrow keys pick a point and show its value.
 * @param {string} title
 * @param {Point[]} points There must be at least one point.
 * @param {string} by The time between points is a 'minute', an 'hour' or a 'day'.
 * @param {{tick: (value: bigint) => string, show: (value: bigint) => string, guide?: string}} formats
 *   `tick` formats a value for the axis, and `show` formats it for the tooltip. `guide` names the points' guides.
 */
export function chart(title, points, by, { tick, show, guide }) {
  const heights = points.flatMap(({ value, guide = 0n }) => [value, guide]);
  const step = tickStep(heights.reduce((most, height) => (height > most ? height : most)));
  const last = points.length - 1;
  /** Returns a point's distance from the left and from the top, in percent. @param {number} index */
  const place = (index, height = points[index].value) => [
    last > 0 ? (100 * index) / last : 50,
    100 - Number((height * 10_000n) / (step * Y_STEPS)) / 100,
  ];

  const line = points.map((_, index) => place(index).join(',')).join(' ');
  const guideLine = guide ? points.map((point, index) => place(index, point.guide).join(',')).join(' ') : '';
  const levels = Array.from({ length: Number(Y_STEPS) + 1 }, (_, index) => Y_STEPS - BigInt(index));
  const grid = levels.map((level) => svgElement('path', { class: 'grid', d: `M0 ${(100n * level) / Y_STEPS}H100` }));
  const drawing = svgElement(
    'svg',
    { viewBox: '0 0 100 100', preserveAspectRatio: 'none', 'aria-hidden': 'true' },
    ...grid,
    svgElement('polygon', { class: 'area', points: `${place(0)[0]},100 ${line} ${place(last)[0]},100` }),
    svgElement('polyline', { class: 'line guide', points: guideLine }),
    svgElement('polyline', { class: 'line', points: line }),
  );

  const marker = element('span', { class: 'marker' });
  const tooltip = element('span', { class: 'tooltip' });
  const slider = { role: 'slider', tabindex: '0', 'data-key': 'chart', 'aria-label': `${title} over time` };
  const bounds = { 'aria-valuemin': '0', 'aria-valuemax': String(last) };
  const plot = element('div', { class: 'plot', ...slider, ...bounds }, drawing, marker, tooltip);
  let picked = last;
  /** @param {number} index */
  const pick = (index) => {
    picked = Math.max(0, Math.min(last, index));
    const [x, y] = place(picked);
    const { time, value } = points[picked];
    const compared = guide ? `. ${guide}: ${show(points[picked].guide ?? 0n)}` : '';
    tooltip.replaceChildren(element('strong', {}, show(value)), timeLabel(time, by, true) + compared);
    Object.assign(marker.style, { left: `${x}%`, top: `${y}%` });
    Object.assign(tooltip.style, { left: `${x}%`, translate: x > 50 ? 'calc(-100% - .75rem)' : '.75rem' });
    plot.setAttribute('aria-valuenow', String(picked));
    plot.setAttribute('aria-valuetext', `${timeLabel(time, by, true)}: ${show(value)}${compared}`);
  };
  const earlier = points.findIndex(({ time }) => remembered.title === title && remembered.time === time);
  pick(earlier < 0 ? last : earlier);
  /** @param {number} index */
  const choose = (index) => {
    pick(index);
    remembered = { title, time: points[picked].time };
  };
  plot.onpointerdown = plot.onpointermove = ({ clientX }) => {
    const { left, width } = plot.getBoundingClientRect();
    choose(Math.round(((clientX - left) / width) * last));
  };
  plot.onkeydown = (event) => {
    /** @type {number | undefined} */
    const next = {
      ArrowLeft: picked - 1,
      ArrowDown: picked - 1,
      ArrowRight: picked + 1,
      ArrowUp: picked + 1,
      Home: 0,
      End: last,
    }[event.key];
    if (next === undefined) return;
    event.preventDefault();
    choose(next);
  };

  const every = Math.ceil(points.length / X_TICKS);
  const times = points.flatMap(({ time }, index) => {
    if (index % every !== 0) return [];
    const label = element('span', {}, timeLabel(time, by));
    label.style.left = `${place(index)[0]}%`;
    return [label];
  });
  const ticks = levels.map((level) => element('span', {}, tick(level * step)));
  const yAxis = element('div', { class: 'y-axis', 'aria-hidden': 'true' }, ...ticks);
  const xAxis = element('div', { class: 'x-axis', 'aria-hidden': 'true' }, ...times);
  return div('chart', yAxis, plot, xAxis);
}
