// An editor is a form for something that is stored already, and that someone else may change while it is open.

import { dialog } from './dialog.js';
import { div, paragraph, problem, redraw } from './dom.js';
import { form } from './form.js';
import { keptForm, markSaved } from './unsaved.js';

/** @import {Child} from './dom.js' */

/**
 * @template Stored
 * @typedef {object} Editor
 * @property {string} key This tells the editor from all others.
 * @property {string} title This names the editor while it is not on the screen.
 * @property {string} action This is the label of its button.
 * @property {() => Promise<Stored>} load This reads only what the editor shows, so that other changes are no conflict.
 * @property {(stored: Stored) => Child[]} fields
 * @property {(values: import('./form.js').Values, opened: Stored) => Promise<Child[]>} save
 *   This is given the version that the form was opened with, so that it can send only what the viewer has changed.
 */

const CHOICES = { stay: 'Go on editing', load: 'Load the newer version', overwrite: 'Save my changes anyway' };

/**
 * Returns the fields of `edited` that differ from those of `opened`.
 * @type {(edited: object, opened: object) => object}
 */
export const changedFields = (edited, opened) =>
  Object.fromEntries(
    Object.entries(edited).filter(([key, value]) => JSON.stringify(value) !== JSON.stringify(Reflect.get(opened, key))),
  );

/**
 * Builds an editor. It throws if what is stored cannot be loaded, so that an empty form is never saved over that.
 * @type {<Stored>(editor: Editor<Stored>) => Promise<HTMLFormElement>}
 */
export const editor = ({ key, title, action, load, fields, save }) =>
  keptForm(key, title, async () => {
    let stored = await load();
    const body = div('stack', ...fields(stored));
    /** @param {typeof stored} latest */
    const show = (latest) => {
      stored = latest;
      redraw(body, fields(stored));
      markSaved(node);
    };
    const node = form(
      action,
      async (values) => {
        const latest = await load();
        if (JSON.stringify(latest) !== JSON.stringify(stored)) {
          const warning = paragraph(`${title}: someone has made a change since you opened this form.`);
          const choice = await dialog('There is a newer version', Object.values(CHOICES), warning);
          if (choice === CHOICES.load) show(latest);
          if (choice !== CHOICES.overwrite) return [problem('Nothing was saved.')];
        }
        const messages = await save(values, stored);
        markSaved(node);
        try {
          show(await load());
        } catch {
          // The change is made, so a failure to read it back must not be shown as a failure to save it.
        }
        return messages;
      },
      body,
    );
    return node;
  });
