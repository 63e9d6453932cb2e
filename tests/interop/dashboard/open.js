// This case walks through an open network's dashboard as each kind of viewer, and reports what it showed.
import { createRequire } from 'node:module';
import { given } from '../browser.js';
import { PHONE, run } from './screen.js';

const { Wallet, utils } = createRequire(import.meta.url)('ethers');
const creator = new Wallet(`0x${'33'.repeat(32)}`);
const { url, id } = given;

async function walk(screen) {
  const { page } = screen;
  const seen = {};
  await page.exposeFunction('answerAsWallet', ({ method, params }) =>
    method === 'personal_sign' ? creator.signMessage(utils.arrayify(params[0])) : [creator.address.toLowerCase()],
  );
  await page.addInitScript('window.ethereum = { request: (call) => answerAsWallet(call) }');

  const look = async (name, text) => (seen[name] = await screen.look(`open-${name}`, text));
  const press = (role, name) => screen.press(role, name);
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
  seen.csv = (await screen.download('Export top sites as CSV')).text;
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

  await page.setViewportSize(PHONE);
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
}

await run({ walk });
