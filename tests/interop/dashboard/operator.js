// These cases do an operator's work in a closed network.
import assert from 'node:assert/strict';
import { given } from '../browser.js';
import { api, run } from './screen.js';

const { operator } = given;
const accountNamed = async (name) => (await api(operator, `GET /accounts?account=${name}`)).accounts[0];

await run({
  async accounts(screen) {
    const { page } = screen;
    await screen.open('/accounts', operator);
    await screen.press('link', 'Add a publisher');
    await screen.fill({ Name: 'Daily', Commission: '0.25', Sites: 'https://daily.example/\nnot a site' });
    await screen.press('button', 'Add the publisher');
    await screen.look('account-refused', 'In “Sites”, “not a site” must');
    await screen.fill({ Sites: 'https://daily.example/\nold.example' });
    await screen.press('button', 'Add the publisher');
    await screen.see('“Commission” must be a percentage');
    await screen.fill({ Commission: '25%' });
    await screen.press('button', 'Add the publisher');
    await screen.see('Daily is added', 'nowhere to pay');

    await screen.fill({ Sites: 'daily.example, blog.weekly.example', 'Pay to': 'pay@daily.example', Commission: '' });
    await screen.press('button', 'Save the account');
    await screen.see('Saved.', 'The publisher “Weekly” has weekly.example already');
    await screen.press('button', 'Suspend');
    await screen.press('button', 'Suspend it');
    await screen.see('Daily is suspended.');
    const { sites, payTo, commission, suspended } = await accountNamed('Daily');
    assert.deepEqual(
      [sites, payTo, commission, suspended],
      [['daily.example', 'blog.weekly.example'], 'pay@daily.example', null, true],
    );

    await page.context().grantPermissions(['clipboard-read', 'clipboard-write']);
    await screen.press('button', 'Sign-in link for Daily');
    await screen.press('button', 'Copy the link');
    await screen.look('account-link', 'Copied.');
    const link = await page.evaluate(() => navigator.clipboard.readText());
    const daily = await screen.another();
    await daily.page.goto(link);
    await daily.press('button', 'Sign in');
    await daily.see('Your account is suspended');

    await screen.press('button', 'Done');
    await screen.press('button', 'Revoke all access');
    await screen.press('button', 'Revoke');
    await daily.see('Open the sign-in link');
  },

  async untouchedFields(screen) {
    await screen.open(`/account/${given.weeklyId}`, operator);
    await screen.fill({ Name: 'Monthly' });
    await api(operator, `PUT /accounts/${given.weeklyId}`, {
      payTo: 'new@weekly.example',
      commission: '10%',
      sites: ['new.example'],
    });
    await screen.press('button', 'Save the account');
    await screen.press('button', 'Save my changes anyway');
    await screen.see('Saved.');
    const { payTo, commission, sites } = await accountNamed('Monthly');
    assert.deepEqual([payTo, commission, sites], ['new@weekly.example', '10%', ['weekly.example', 'new.example']]);
  },

  async attention(screen) {
    const { id, acme } = given;
    await screen.open('/', operator);
    await screen.look(
      'attention',
      'many clicks',
      '300 clicks on 1,000 impressions',
      'It leads to https://shop.example/',
    );
    assert.ok(
      await screen.page
        .locator('.preview img')
        .evaluate((image) => image.decode().then(() => image.naturalWidth === 300)),
    );

    const [ad] = (await api(acme, `GET /market/campaigns/${id}/plan`)).plan.ads;
    await api(acme, `PUT /market/campaigns/${id}/ads/${ad.id}`, { link: 'https://scam.example/' });
    assert.doesNotMatch(await screen.see('The campaign has changed or been held since this was shown'), /scam/);
    await screen.press('button', 'Approve Quinces');
    await screen.see('was not approved', 'https://scam.example/');
    await screen.press('button', 'Hold Quinces');
    await screen.press('button', 'Hold it');
    assert.doesNotMatch(await screen.see('“Quinces” is held.'), /scam/);
    assert.equal(await screen.page.locator(':focus').innerText(), 'Overview');

    await api(operator, `POST /channel/${id}/approve`, {});
    await screen.open(`/review/${id}`, operator);
    await api(operator, `POST /channel/${id}/hold`);
    await screen.press('button', 'Approve Quinces');
    await screen.see('was not approved', 'A campaign that you have held');

    await screen.open(`/channel/${id}`, operator);
    await screen.see('The operator has stopped it');
    await screen.press('link', 'Review');
    await screen.look('review', 'https://scam.example/');
    await screen.press('button', 'Approve Quinces');
    await screen.see('“Quinces” is approved.');
    assert.equal((await api(acme, `GET /channel/${id}/review`)).hold, null);
  },

  async withholding(screen) {
    await screen.open(`/account/${given.weeklyId}`, operator);
    await screen.fill({ Reason: 'Clicks from a script' });
    await screen.press('button', 'Withhold');
    await screen.see('that is 2.107 USD after commission');
    await screen.press('button', 'Withhold them');
    await screen.look('account-withheld', '3.01 USD is now withheld', 'withheld a further 2.107 USD');

    const preview = await screen.another();
    await preview.open('/statements', operator);
    await preview.press('button', 'Preview');
    assert.match(await preview.see('Nothing is stored yet'), /Publishers get\s+0.00 USD/);
    await screen.press('button', 'Undo the withholdings');
    await screen.press('button', 'Undo them');
    assert.doesNotMatch(await screen.see('0.00 USD is now withheld'), /3.01 USD is now/);

    await preview.press('button', 'Make this statement');
    await preview.press('button', 'Make it');
    assert.match(await preview.see('its figures have changed'), /Publishers get\s+2.10 USD/);
    assert.deepEqual((await api(operator, 'GET /statements')).statements, []);
  },
});
