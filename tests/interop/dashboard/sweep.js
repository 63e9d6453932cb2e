// This case looks at each of the given screens on a desktop and on a phone, in light and in dark.
import assert from 'node:assert/strict';
import { given } from '../browser.js';
import { DESKTOP, PHONE, run } from './screen.js';

await run({
  async sweep(screen) {
    for (const [role, path, text] of given.screens) {
      await screen.open(path, given[role]);
      const name = `${given.scene}-${role}${path.replace(/(0x|Qm)(\w{4})\w+/g, '$2').replace(/\W+/g, '-')}`;
      for (const [size, viewport] of Object.entries({ desktop: DESKTOP, phone: PHONE })) {
        for (const colorScheme of ['light', 'dark']) {
          await screen.page.setViewportSize(viewport);
          await screen.page.emulateMedia({ colorScheme });
          await screen.look(`${name}-${size}-${colorScheme}`, text);
        }
      }
      assert.deepEqual(await screen.page.locator('main .error').allInnerTexts(), [], name);
    }
  },
});
