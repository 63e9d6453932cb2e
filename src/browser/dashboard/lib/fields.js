// These functions build a form's fields. A field's name is its key in the request, so that a refusal can point to it.

import { div, element } from './dom.js';

/**
 * @import {Child} from './dom.js'
 * @typedef {HTMLInputElement | HTMLSelectElement | HTMLTextAreaElement} Control
 * @typedef {{value?: string, hint?: Child} & Partial<Record<'type' | 'placeholder' | 'inputmode' | 'min' | 'max' | 'list' | 'required', string>>} Options
 */

let fieldsMade = 0;

/**
 * Puts a label above a control, and a hint below it.
 * @type {(label: string, control: Control, hint?: Child) => HTMLElement}
 */
export function field(label, control, hint) {
  control.id = `field-${++fieldsMade}`;
  if (hint) control.setAttribute('aria-describedby', `${control.id}-hint`);
  const below = hint ? element('small', { id: `${control.id}-hint`, class: 'faint' }, hint) : null;
  return div('field', element('label', { for: control.id }, label), control, below);
}

/** Builds a field for one line. @type {(name: string, label: string, options?: Options) => HTMLElement} */
export const textField = (name, label, { hint, ...attributes } = {}) =>
  field(label, element('input', { name, autocomplete: 'off', dir: 'auto', ...attributes }), hint);

/**
 * Builds a field for an amount. It is text, so that the browser neither rounds it nor takes a comma for a point.
 * @type {typeof textField}
 */
export const amountField = (name, label, options) => textField(name, label, { inputmode: 'decimal', ...options });

/**
 * Builds a menu from pairs of a value and its words.
 * @type {(name: string, choices: string[][], value?: string) => HTMLSelectElement}
 */
export function menu(name, choices, value) {
  const node = element('select', { name }, ...choices.map(([value, words]) => element('option', { value }, words)));
  if (value !== undefined) node.value = value;
  return node;
}

/**
 * Builds a field with a menu.
 * @type {(name: string, label: string, choices: string[][], options?: Options) => HTMLElement}
 */
export function menuField(name, label, choices, { value, hint, required } = {}) {
  const node = menu(name, choices, value);
  node.required = required !== undefined;
  return field(label, node, hint);
}

/**
 * Builds a checkbox.
 * @type {(name: string, label: Child, isOn: boolean, changed?: (isOn: boolean) => void) => HTMLElement}
 */
export function checkField(name, label, isOn, changed) {
  const box = element('input', { type: 'checkbox', name });
  box.checked = isOn;
  box.onchange = () => changed?.(box.checked);
  return element('label', { class: 'check' }, box, label);
}

/**
 * Lays fields out under a heading, which may be empty.
 * @type {(legend: string, ...fields: Child[]) => HTMLFieldSetElement}
 */
export const group = (legend, ...fields) =>
  element('fieldset', {}, legend !== '' && element('legend', {}, legend), div('fields', ...fields));

/**
 * Hides a set of fields and leaves them out of their form, or undoes that.
 * @type {(fields: HTMLFieldSetElement, isShown: boolean) => void}
 */
export function showFields(fields, isShown) {
  fields.hidden = !isShown;
  fields.disabled = !isShown;
}

/** Returns the entries of a list that was typed with commas or on lines. @param {string} [text] */
export const listIn = (text = '') =>
  text
    .split(/[,\n]/)
    .map((entry) => entry.trim())
    .filter(Boolean);
