// These cases edit a channel's filters.
import assert from 'node:assert/strict';
import { given } from '../browser.js';
import { api, run } from './screen.js';

const route = `/channel/${given.id}/filters`;
const stored = () => api('creator', `GET ${route}`);
const store = (filters) => api('creator', `PUT ${route}`, filters);

async function openWith(screen, filters) {
  await store(filters);
  await screen.open(`/channel/${given.id}?tab=filters`, 'creator');
}

async function save(screen) {
  await screen.press('button', 'Save filters');
  await screen.see('Saved.');
  return stored();
}

await run({
  async level(screen) {
    const hourly = { event: 'CLICK', per: 'ip', count: 2, timeframe: 3_600_000 };
    const daily = { event: 'CLICK', per: 'ip', count: 25, timeframe: 86_400_000 };
    await openWith(screen, { frequency: [hourly] });
    await screen.see('1 further limit on frequency');
    await screen.page.getByLabel('Level').selectOption('standard');
    assert.deepEqual((await save(screen)).frequency, [hourly, daily]);
    assert.equal(await screen.page.getByLabel('Level').inputValue(), 'standard');
    await screen.page.getByLabel('Level').selectOption('off');
    assert.deepEqual(await save(screen), { frequency: [hourly] });
  },

  async pasted(screen) {
    await openWith(screen, { referrer: { black: 'one two' }, userAgent: { black: ['Bot '] }, os: 'Android\nLinux' });
    for (const [label, more] of [
      ['Refuse pages that match', '\nthree words here'],
      ['Refuse user agents', '\nSpider '],
      ['Systems', ', iOS'],
    ]) {
      await screen.page.getByLabel(label).press('Control+End');
      await screen.page.keyboard.type(more);
    }
    assert.deepEqual(await save(screen), {
      referrer: { black: ['one', 'two', 'three words here'] },
      userAgent: { black: ['Bot ', 'Spider'] },
      os: ['Android', 'Linux', 'iOS'],
    });
  },

  async newer(screen) {
    await openWith(screen, {});
    await screen.fill({ Systems: 'Android' });
    await store({ bots: true });
    await screen.press('button', 'Save filters');
    await screen.look('open-newer', 'There is a newer version');
    await screen.press('button', 'Load the newer version');
    await screen.see('Nothing was saved.');
    assert.deepEqual(await stored(), { bots: true });
    await screen.fill({ Systems: 'Android' });
    assert.deepEqual(await save(screen), { bots: true, os: ['Android'] });
  },

  async unsaved(screen) {
    await openWith(screen, {});
    await screen.fill({ Systems: 'Android' });
    await screen.press('link', 'Traffic');
    await screen.look('open-unsaved', 'Not saved yet');
    await screen.press('link', 'Filters');
    assert.deepEqual(await save(screen), { os: ['Android'] });

    await screen.fill({ Systems: 'Linux' });
    assert.doesNotMatch(await screen.see('There are unsaved changes'), /Saved\./);
    await screen.press('button', 'Discard them');
    assert.equal(await screen.page.getByLabel('Systems').inputValue(), 'Android');
  },
});
