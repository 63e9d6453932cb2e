// These cases do an advertiser's work in a closed network.
import assert from 'node:assert/strict';
import { given } from '../browser.js';
import { api, run } from './screen.js';

const { acme, id } = given;
const plan = async () => (await api(acme, `GET /market/campaigns/${id}/plan`)).plan;

/** Fills the form for a campaign with one text ad, and confirms its terms. */
async function makeCampaign(screen) {
  await screen.open('/new', acme);
  await screen.page.getByLabel('Kind of ad').selectOption('text');
  await screen.fill({ Title: 'Plums', 'Budget (USD)': '90', 'Price of a click (USD)': '0.30' });
  await screen.fill({ Headline: 'Plums', Body: 'Ripe.', Link: 'https://shop.example/' });
  await screen.press('button', 'Check the campaign');
  await screen.press('button', 'Make the campaign');
}

await run({
  async lostAnswers(screen) {
    // Each of these requests is carried out once, and its answer is lost.
    for (const path of [`${given.url}/channel`, '**/market/campaigns/*/ads'])
      await screen.page.route(path, (route) => route.fetch().then(() => route.abort()), { times: 1 });
    await makeCampaign(screen);
    await screen.look('new-unfinished', 'Trying again cannot make a second campaign');
    await screen.press('button', 'Try again');
    await screen.see('still needs its ads');
    await screen.press('button', 'Try again');
    await screen.see('The campaign is made.', 'awaiting approval');
    const { channels } = await api(acme, 'GET /overview');
    const { plan } = await api(acme, `GET /market/campaigns/${channels[0].id}/plan`);
    assert.deepEqual([channels.length, plan.ads.length, plan.pace], [1, 1, 'even']);
    assert.equal((await api(acme, `GET /channel/${channels[0].id}/filters`)).bots, true);

    await screen.page.route(`${given.url}/channel`, (route) => route.fetch().then(() => route.abort()), { times: 1 });
    await makeCampaign(screen);
    await screen.press('button', 'Stop here');
    await screen.see('The campaign may have been made');
    await makeCampaign(screen);
    await screen.see('No second campaign was made');
    assert.equal((await api(acme, 'GET /overview')).channels.length, 2);

    await screen.page.route('**/plan', (route) =>
      route.request().method() === 'PUT' ? route.abort() : route.continue(),
    );
    await makeCampaign(screen);
    await screen.press('button', 'Stop here');
    await screen.see('may lack its pace, cap, keywords and categories and its ads');
  },

  async renewal(screen) {
    await screen.open(`/channel/${id}`, acme);
    await screen.press('link', 'Renew');
    await screen.fill({ 'Budget (USD)': '800', 'Price of a thousand impressions (USD)': '12' });
    await screen.press('button', 'Check the renewal');
    await screen.look(
      'renewal-check',
      'A budget of 800.00 USD',
      '12 USD for a thousand impressions',
      'It takes over when',
    );
    await screen.press('button', 'Renew the campaign');
    await screen.see('The campaign is made.');
    await screen.press('link', 'The campaign that it renews');
    await screen.press('button', 'Close');
    await screen.see('Its renewal takes over');
    const { renewedBy } = (await api(acme, `GET /channel/${id}/summary`)).channel;
    assert.deepEqual(await api(acme, `GET /channel/${renewedBy}/filters`), { bots: true });
  },

  async changes(screen) {
    const { page } = screen;
    await screen.open(`/channel/${id}?tab=ads`, acme);
    await screen.press('link', 'Add an ad');
    await page.getByLabel('Kind of ad').selectOption('text');
    await screen.fill({ Headline: 'x'.repeat(91), Body: 'Picked this morning.', Link: 'https://shop.example/' });
    await screen.press('button', 'Add the ad');
    await screen.see('“Headline” must be at most 90 characters');
    await screen.fill({ Headline: '<img src=x onerror=alert(1)>' });
    await screen.press('button', 'Add the ad');
    await screen.see('The operator has yet to approve');

    await screen.press('link', 'Edit 1. Image, 300 × 250');
    await page
      .getByLabel('Image', { exact: true })
      .setInputFiles({ name: 'a.png', mimeType: 'image/png', buffer: Buffer.from('no image') });
    await screen.fill({ Weight: '30', Link: 'https://shop.example/winter' });
    await screen.press('button', 'Save the ad');
    await page.locator('form > [role=status] .error').waitFor();
    assert.equal((await plan()).ads[0].weight, 10, 'nothing is saved while the image is refused');
    await page.getByLabel('Image', { exact: true }).setInputFiles(given.banner);
    await page.getByLabel('Shown at').selectOption('2');
    await screen.press('button', 'Save the ad');
    await screen.look('ad-edited', 'Saved.', 'an ad is 150x125');
    await screen.press('link', 'Back to all ads');
    await screen.look('ads-waiting', 'Until then, this version is shown');
    await screen.press('button', 'Turn off 1. Image, 150 × 125');
    await screen.see('is off.');
    const [{ weight, isOn, content }] = (await plan()).ads;
    assert.deepEqual(
      [weight, isOn, content.running.link, content.latest.link],
      [30, false, 'https://shop.example/', 'https://shop.example/winter'],
    );

    await screen.press('link', 'Delivery');
    await page.getByLabel('Spend the budget').selectOption('asap');
    await screen.fill({ 'Daily cap (USD)': '2.50', Keywords: 'Rust, jam' });
    await screen.press('button', 'Save the pace');
    await screen.see('spend only about 75 USD');
    const { pace, dailyCap, keywords } = await plan();
    assert.deepEqual([pace, dailyCap, keywords], ['asap', '2500000', ['rust', 'jam']]);
    await screen.fill({ Countries: 'Germany, Atlantis' });
    await screen.press('button', 'Save the targeting');
    await screen.see('In “Countries”, “Atlantis”');
    await screen.fill({ Countries: 'Germany', 'Never on these sites': 'forum.example' });
    await screen.press('button', 'Save the targeting');
    await screen.look('pace', 'it will pay for no visitor', 'An even pace would have spent');

    await screen.press('link', 'Terms');
    await screen.see('Only in DE', 'Never on forum.example');
    await screen.press('link', 'Sales');
    await screen.press('button', 'Replace its key');
    await screen.press('button', 'Replace it');
    await screen.see('The key is replaced');
    return page.getByLabel('The postback URL').inputValue();
  },
});
