// This script walks through the dashboard as each kind of viewer, and reports what it showed.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { given, withPage } from './browser.js';

const require = createRequire(import.meta.url);
const { Wallet, utils } = require('ethers');
const AXE = readFileSync(require.resolve('axe-core/axe.min.js'), 'utf8');
const creator = new Wallet(`0x${'33'.repeat(32)}`);
const { url, id } = given;

await withPage(async (page) => {
  const seen = { faults: [] };
  page.on('pageerror', (error) => seen.faults.push(String(error)));
  page.on('dialog', (dialog) => seen.faults.push(dialog.message()));
  page.on('console', (message) => /Content Security|Trusted/.test(message.text()) && seen.faults.push(message.text()));
  await page.exposeFunction('answerAsWallet', ({ method, params }) =>
    method === 'personal_sign' ? creator.signMessage(utils.arrayify(params[0])) : [creator.address.toLowerCase()],
  );
  await page.addInitScript('window.ethereum = { request: (call) => answerAsWallet(call) }');

  const look = async (name, text) => {
    await page.getByText(text).first().waitFor();
    await page.getByText('Loading…').first().waitFor({ state: 'detached' });
    seen[name] = await page.locator('main').innerText();
    if (await page.locator('main img, main script').count()) seen.faults.push(`${name} has markup from stored text`);
    const { scrollWidth, clientWidth, scrollHeight } = await page.evaluate(() => {
      const { scrollWidth, clientWidth, scrollHeight } = document.documentElement;
      return { scrollWidth, clientWidth, scrollHeight };
    });
    if (scrollWidth > clientWidth || scrollHeight > 2400)
      seen.faults.push(`${name} is ${scrollWidth} by ${scrollHeight}`);
    await page.evaluate(AXE);
    const { violations } = await page.evaluate('axe.run({ preload: false })');
    seen.faults.push(...violations.map(({ id, nodes }) => `${name}: ${id} in ${nodes[0].html}`));
  };
  const press = (role, name) => page.getByRole(role, { name, exact: true }).press('Enter');
  const signIn = async (token) => {
    await page.getByRole('heading', { name: 'Sign in' }).waitFor();
    await page.keyboard.press('Tab');
    await page.keyboard.type(`${token}\n`);
  };

  await page.goto(`${url}/ui`);
  await signIn('wrong');
  await look('refused', 'Invalid token');
  await signIn('creator');
  await look('overview', 'Signed in');
  await press('button', 'Spent');
  seen.sorted = await page.locator('tbody a').allInnerTexts();
  await page.getByLabel('Search').fill('<img');
  await page.locator('tbody a').press('Enter');
  await look('channel', 'Top publishers');

  await page.getByRole('slider').focus();
  await page.keyboard.press('Home');
  await page.keyboard.press('ArrowRight');
  seen.point = [
    await page.getByRole('slider').getAttribute('aria-valuenow'),
    await page.locator('.tooltip').isVisible(),
  ];
  const download = page.waitForEvent('download');
  await press('button', 'Export top sites as CSV');
  seen.csv = readFileSync(await (await download).path(), 'utf8');
  await press('link', 'Bulgaria');
  await look('narrowed', 'Country is');
  await page.getByLabel('Period').selectOption('dates');
  await page.getByLabel('From').waitFor();
  await page.reload();
  await look('dates', 'Country is');
  seen.kept = new URL(page.url()).hash;

  await press('link', 'Outcomes');
  await look('outcomes', 'What the filters caught');
  await press('link', 'Validators');
  await look('validators', 'Where they differ');
  await press('link', 'Filters');
  await page.getByText('What the level holds').press('Enter');
  await page.getByLabel('Level').selectOption('standard');
  seen.standard = [
    await page.getByLabel('Browsers that a program drives').isChecked(),
    await page.getByLabel('Clicks a day').inputValue(),
  ];
  await page.getByLabel('Level').selectOption('off');
  await page.getByLabel('Crawlers and tools').check();
  seen.standard.push(await page.getByLabel('Level').inputValue());
  await page.getByLabel('Refuse these addresses').fill('<b>nobody');
  await press('button', 'Save filters');
  await look('badFilters', 'has the entry');
  await page.getByLabel('Refuse these addresses').fill('');
  await page.getByLabel('Countries').fill('DE');
  await press('button', 'Save filters');
  await look('asked', 'Both validators must');
  await press('button', 'Skip it');
  await look('skipped', 'has not confirmed it');
  await page.getByText('What the level holds').press('Enter');
  await press('button', 'Edit as JSON');
  seen.json = JSON.parse(await page.getByLabel('The filter document').inputValue());
  await press('button', 'Save filters');
  await page.getByLabel('Your token there').fill('creator');
  await page.keyboard.press('Enter');
  await page.getByText('Saved on both').waitFor();
  await page.getByLabel('Country', { exact: true }).press('Enter');
  await look('explained', 'Submission rule');

  await press('button', 'Sign out');
  await press('button', 'Use a wallet');
  await press('link', 'Terms');
  await press('button', 'Pause');
  await look('paused', /Paused .* on both/);
  await press('button', 'Resume');
  await look('resumed', /Resumed .* on both/);
  await press('button', 'Close');
  await press('button', 'Close it for good');
  await look('closed', /Closed .* on both/);

  await page.setViewportSize({ width: 360, height: 740 });
  for (const [tab, text] of [
    ['Traffic', 'Top publishers'],
    ['Outcomes', 'What the filters caught'],
    ['Validators', 'Where they differ'],
    ['Filters', 'What the level holds'],
  ]) {
    await press('link', tab);
    await look(`phone ${tab}`, text);
  }
  await page.goto(`${url}/ui#token=publisher`);
  await look('earnings', 'Your earnings');
  seen.address = page.url();
  await page.goto(`${url}/ui#/channel/${id}?tab=outcomes`);
  await look('publisher', 'What became of your events');
  await page.goto(`${url}/ui#/channel/absent`);
  await look('absent', 'cannot be shown');
  await page.goto(`${url}/ui#token=other`);
  await look('empty', 'no campaigns');
  await page.route('**/overview', (route) => route.abort());
  await look('down', 'does not answer');
  return seen;
});
