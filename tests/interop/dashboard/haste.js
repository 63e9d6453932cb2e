// These cases use the dashboard in haste, or over a slow connection.
import assert from 'node:assert/strict';
import { given } from '../browser.js';
import { api, run } from './screen.js';

const { operator, acme, weekly, weeklyId, id } = given;

/** Holds back the requests to a URL until the function that this returns is called. */
async function holdBack(page, url) {
  let release;
  const released = new Promise((resolve) => (release = resolve));
  await page.route(url, (route) => released.then(() => route.continue()).catch(() => {}));
  return release;
}

await run({
  async doubleClick(screen) {
    const { page } = screen;
    await screen.open('/', operator);
    const box = await page.getByRole('button', { name: 'Approve Quinces' }).first().boundingBox();
    await page.mouse.move(box.x + 5, box.y + 5);
    for (const clickCount of [1, 2]) {
      await page.mouse.down({ clickCount });
      await page.mouse.up({ clickCount });
      await screen.see('is approved');
    }
    const { channels } = await api(operator, 'GET /overview');
    assert.deepEqual(
      channels.map(({ status }) => status),
      ['held', 'active'],
    );
  },

  async secondEnter(screen) {
    await screen.open('/slots', weekly);
    const release = await holdBack(screen.page, '**/tag');
    const make = screen.page.getByRole('button', { name: 'Make the slot' });
    await make.press('Enter');
    await screen.page.getByText('The slot is made').waitFor();
    await screen.page.keyboard.press('Enter');
    release();
    await screen.see('What it shows');
    assert.equal((await api(weekly, 'GET /market/slots')).length, 1);
  },

  async slowPage(screen) {
    const release = await holdBack(screen.page, '**/earnings?*');
    setTimeout(release, 5000);
    await screen.open(`/account/${weeklyId}`, operator);
    await api(operator, `PUT /accounts/${weeklyId}`, { suspended: true });
    await screen.see('Nothing is paid while the account is suspended');
  },

  async busy(screen) {
    await screen.open(`/channel/${id}`, acme);
    const release = await holdBack(screen.page, '**/events');
    await screen.press('button', 'Pause');
    await screen.press('button', 'Close');
    release();
    await screen.see('Paused “Quinces”', 'A press of “Close” was not carried out');
  },

  async nextViewer(screen) {
    await screen.open(`/renew/${id}`, acme);
    const release = await holdBack(screen.page, '**/drafts/**');
    await screen.press('button', 'Check the renewal');
    await screen.open('/statements', operator);
    release();
    await screen.page.waitForResponse('**/summary');
    await screen.page.waitForResponse('**/statements');
    assert.equal(await screen.page.getByRole('dialog').count(), 0);
  },
});
