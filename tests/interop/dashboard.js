// Walks through the dashboard by keyboard, as each kind of viewer, and reports what it showed.
import { given, withPage } from './browser.js';

const { url, id } = given;

await withPage(async (page) => {
  const seen = { faults: [] };
  page.on('pageerror', (error) => seen.faults.push(String(error)));
  page.on('dialog', (dialog) => seen.faults.push(dialog.message()));
  page.on('console', (message) => /Content Security|Trusted/.test(message.text()) && seen.faults.push(message.text()));
  const look = async (name, text) => {
    await page.getByText(text).first().waitFor();
    await page.getByText('Loading…').first().waitFor({ state: 'detached' });
    seen[name] = await page.locator('main').innerText();
    if (await page.locator('main img, main script').count()) seen.faults.push(`${name} has markup from stored text`);
    const isCutOff = () => [...document.querySelectorAll('html, .scroll')].some((box) => box.scrollWidth > box.clientWidth);
    if (await page.evaluate(isCutOff)) seen.faults.push(`${name} is too wide`);
    if (process.env.SCREENSHOTS) await page.screenshot({ path: `${process.env.SCREENSHOTS}/${name}.png`, fullPage: true });
  };
  const signIn = async (token) => {
    await page.getByRole('heading', { name: 'Sign in' }).waitFor();
    await page.keyboard.press('Tab');
    await page.keyboard.type(`${token}\n`);
  };

  await page.goto(`${url}/ui`);
  await signIn('wrong');
  await look('refused', 'invalid token');
  await signIn('creator');
  await look('overview', 'Signed in');
  await page.keyboard.press('Tab');
  await page.keyboard.press('Enter');
  await look('channel', 'Top publishers');

  const save = async (filters) => {
    await page.getByLabel('The filter document').fill(JSON.stringify(filters));
    await page.keyboard.press('Tab');
    await page.keyboard.press('Enter');
  };
  await save({ ip: { black: ['<b>nobody'] } });
  await look('badFilters', 'has the entry');
  await save({ countries: ['DE'] });
  await page.getByText('Saved on this sentry').waitFor();
  await page.getByLabel('Country').press('Enter');
  await look('explained', 'Submission rule');

  await page.setViewportSize({ width: 360, height: 740 });
  await look('phone', 'Top publishers');
  await page.goto(`${url}/ui#token=publisher`);
  await look('earnings', 'Your earnings');
  seen.address = page.url();
  await page.goto(`${url}/ui#/channel/${id}`);
  await look('publisher', 'What became of your events');
  await page.goto(`${url}/ui#/channel/absent`);
  await look('absent', 'cannot be shown');
  await page.goto(`${url}/ui#token=other`);
  await look('empty', 'no channels');
  await page.route('**/overview', (route) => route.abort());
  await look('down', 'does not answer');
  await page.getByRole('button', { name: 'Sign out' }).press('Enter');
  await look('signedOut', 'Paste a bearer token');
  return seen;
});
