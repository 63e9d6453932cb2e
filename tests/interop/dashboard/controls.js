// These cases pause, resume and close a channel that has two validators.
import assert from 'node:assert/strict';
import { given } from '../browser.js';
import { api, run } from './screen.js';

const { id, follower } = given;
const stateOn = async (root) => (await api('creator', `GET /channel/${id}/summary`, undefined, root)).channel.status;

/** Makes the follower hang on every request, until the function that this returns is called. */
async function hang(page) {
  await page.route(`${follower}/**`, () => {});
  return () => page.unroute(`${follower}/**`);
}

await run({
  async closeDialog(screen) {
    const { page } = screen;
    await screen.open('/', 'creator');
    await screen.press('link', 'Quinces');
    await screen.press('button', 'Close');
    await screen.look('open-close', 'Close this campaign?');
    const question = await page.getByRole('dialog').innerText();
    assert.match(question, /Quinces/);
    assert.match(question, /700 DAI is not spent. Of that, 630 DAI goes back/);
    await page.goBack();
    await screen.see('Overview');
    assert.equal(await page.getByRole('dialog').count(), 0);
    assert.equal(await stateOn(given.url), 'active');
  },

  async hangingFollower(screen) {
    const { page } = screen;
    await screen.open(`/channel/${id}`, 'creator');
    await screen.press('button', 'Resume');
    await screen.press('button', 'Use the token of this page');
    await screen.see('Resumed “Quinces” on both validators.');
    const release = await hang(page);
    await screen.press('button', 'Pause');
    assert.doesNotMatch(await screen.see('Working…'), /Resumed/);
    await screen.look('open-hanging', 'The follower has not confirmed it', 'What the follower holds is not known');
    await screen.press('link', 'Validators');
    await page.getByRole('cell', { name: 'does not answer' }).waitFor();

    await release();
    await api('creator', `PUT /channel/${id}/filters`, { bots: true });
    await page.reload();
    await screen.look('open-missed', 'paused on the leader, and not paused on the follower', 'has other filters');
    await screen.press('button', 'Pause');
    await screen.see('The campaign is paused on both validators.');
    await api('creator', `POST /channel/${id}/events`, { events: [{ type: 'CLOSE' }] });
    await screen.see('closed on the leader, and paused on the follower');
    await screen.press('button', 'Close');
    await screen.press('button', 'Close it for good');
    await screen.see('The campaign is closed on both validators.');
  },

  async resumeClosed(screen) {
    await screen.open(`/channel/${id}`, 'creator');
    await screen.see('The follower’s filters are not known here');
    await screen.press('button', 'Compare filters');
    await screen.press('button', 'Use the token of this page');
    await screen.see('Both have the same filters.');
    // The button is held on to, since the page removes it once it learns of the close.
    const resume = await screen.page.getByRole('button', { name: 'Resume' }).elementHandle();
    await api('creator', `POST /channel/${id}/events`, { events: [{ type: 'CLOSE' }] });
    await resume.evaluate((button) => button.click());
    await screen.page.getByText('Nothing was changed, since the campaign is over for good (closed).').waitFor();
    await screen.page.getByRole('button', { name: 'Resume' }).waitFor({ state: 'detached' });
  },
});
