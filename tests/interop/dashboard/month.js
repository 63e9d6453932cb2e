// This case takes a new network from the operator's link to a downloaded statement, with nothing but browsers.
import assert from 'node:assert/strict';
import { given, nextStatuses, site } from '../browser.js';
import { PHONE, run } from './screen.js';

async function signIn(screen, link) {
  await screen.page.goto(link);
  await screen.press('button', 'Sign in');
  await screen.see('Sign out');
  return screen;
}

/** Adds an account, and returns a browser that has signed in with its link. */
async function invite(operator, kind, fields, options) {
  await operator.press('link', 'Overview');
  await operator.press('link', kind === 'publisher' ? 'Add a publisher' : 'Add an advertiser');
  await operator.fill(fields);
  await operator.press('button', `Add the ${kind}`);
  await operator.press('button', `Sign-in link for ${fields.Name}`);
  const link = await operator.page.getByLabel('The link').inputValue();
  await operator.press('button', 'Done');
  return signIn(await operator.another(options), link);
}

/** Serves pages under a name that leads to this computer, and returns their origin. */
const siteNamed = async (name, pages) => (await site('127.0.0.1', pages)).replace('127.0.0.1', name);

/** Has the publisher ask for its site and make a slot, which is empty until the operator approves. Returns its tag. */
async function openSlot(publisher, operator) {
  await publisher.press('link', 'Make your first slot');
  await publisher.fill({ 'Another site': 'weekly.example' });
  await publisher.press('button', 'Ask for it');
  await publisher.look('month-site', 'No proof was found yet', 'adex-publisher=');
  await publisher.fill({ Name: 'Sidebar' });
  await publisher.press('button', 'Make the slot');
  await publisher.see("weekly.example waits for the operator's approval");
  await operator.press('link', 'Overview');
  await operator.look('month-request', 'asks for the site');
  await operator.press('button', 'Approve weekly.example for Rust Weekly');
  await publisher.see('knows no running campaign');
  return publisher.page.getByLabel('The tag').inputValue();
}

/** Has the advertiser make a campaign, and the operator approve it. Returns its postback URL. */
async function openCampaign(advertiser, operator, shop) {
  await advertiser.press('link', 'New campaign');
  await advertiser.fill({
    Title: 'Spring sale',
    'Budget (USD)': '500',
    'Price of a thousand impressions (USD)': '2.50',
    'Price of a click (USD)': '0.10',
    'Price of a sale (USD)': '5',
    'Description of the image': 'Quinces',
    Link: `${shop}/?click={clickid}`,
  });
  await advertiser.page.getByLabel('Image', { exact: true }).setInputFiles(given.banner);
  await advertiser.look('month-form', 'It leads to');
  await advertiser.press('button', 'Check the campaign');
  await advertiser.look(
    'month-terms',
    'A budget of 500.00 USD',
    '2.5 USD for a thousand impressions',
    'evenly over its days',
  );
  await advertiser.press('button', 'Make the campaign');
  await advertiser.see('The campaign is made.', 'awaiting approval');
  await operator.page.reload();
  await operator.look('month-approval', `It leads to ${shop}`);
  await operator.press('button', 'Approve Spring sale');
  await operator.see('Nothing needs your attention');
  await advertiser.press('link', 'Sales');
  return advertiser.page.getByLabel('The postback URL').inputValue();
}

/** Sees and clicks the ad on the publisher's page, and returns the click's id. */
async function visit(context, tag) {
  const page = await context.newPage();
  const origin = await siteNamed('weekly.example', {
    '/': ['text/html', `<!doctype html><title>Weekly</title>${tag}`],
  });
  const impression = nextStatuses(page, [given.url]);
  await page.goto(origin);
  assert.deepEqual(await impression, [200]);
  const [click, shop] = await Promise.all([
    nextStatuses(page, [given.url]),
    context.waitForEvent('page'),
    page.getByAltText('Quinces').click(),
  ]);
  assert.deepEqual(click, [200]);
  await shop.waitForURL(/click=/);
  return new URL(shop.url()).searchParams.get('click');
}

await run({
  async month(first) {
    const operator = await signIn(await first.another(), given.link);
    const publisher = await invite(
      operator,
      'publisher',
      { Name: 'Rust Weekly', 'Pay to': 'pay@weekly.example' },
      { viewport: PHONE },
    );
    const advertiser = await invite(operator, 'advertiser', { Name: 'Acme' });
    const tag = await openSlot(publisher, operator);
    const shop = await siteNamed('shop.example', { '/': ['text/html', '<!doctype html><title>Shop</title>'] });
    const postback = await openCampaign(advertiser, operator, shop);
    await publisher.see('It can show 1 ad now');
    const clickId = await visit(first.page.context(), tag);
    assert.equal((await fetch(`${postback.replace('CLICKID', clickId)}&value=49.90`)).status, 200);

    await operator.press('link', 'Statements');
    await operator.press('button', 'Preview');
    await operator.look('month-preview', 'Nothing is stored yet');
    await operator.press('button', 'Make this statement');
    await operator.press('button', 'Make it');
    await operator.look('month-statement', 'Statement 1 is made.');
    const files = {};
    for (const name of ['Payouts (CSV)', 'Invoices (CSV)', 'For PayPal', 'Everything (JSON)']) {
      const file = await operator.download(name);
      files[file.name] = file.text;
      await operator.page.getByText('Working…').waitFor({ state: 'detached' });
    }

    await advertiser.press('link', 'Traffic');
    await advertiser.look('month-results', 'weekly.example', '1. Quinces', '49.90 USD');
    await advertiser.press('link', 'Invoices');
    await advertiser.press('link', 'Statement 1');
    assert.equal((await advertiser.download('Download as CSV')).text, files['statement-1-invoices.csv']);
    await publisher.press('link', 'Earnings');
    assert.match(
      await publisher.look('month-earnings', 'Sidebar'),
      /Earned in all\s+3.57175 USD.*In statements\s+3.57 USD/s,
    );
    return files;
  },
});
