// These cases check the figures of an open network's channel.
import assert from 'node:assert/strict';
import { given } from '../browser.js';
import { api, run } from './screen.js';

const { id, publisher } = given;

await run({
  async focusedChart(screen) {
    const { page } = screen;
    await screen.open(`/channel/${id}`, 'creator');
    await page.getByRole('slider').press('Home');
    await page.keyboard.press('ArrowRight');
    await api('creator', `POST /channel/${id}/events`, { events: Array(776).fill({ type: 'IMPRESSION', publisher }) });
    await page.getByRole('link', { name: 'Impressions 777' }).waitFor();
    await page.keyboard.press('ArrowRight');
    assert.equal(await page.getByRole('slider').getAttribute('aria-valuenow'), '2');
  },

  async hangingSentry(screen) {
    await screen.open('/', 'creator');
    await screen.see('active');
    await screen.page.route('**/overview', () => {});
    assert.doesNotMatch(await screen.see('The server does not answer'), /active/);
  },
});
