// This script signs in to a closed network's dashboard with each role's link, and reports what it showed.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { given, withPage } from './browser.js';

const AXE = readFileSync(createRequire(import.meta.url).resolve('axe-core/axe.min.js'), 'utf8');

await withPage(async (page) => {
  const seen = { faults: [] };
  const look = async (tab, name, text) => {
    await tab.getByText(text).first().waitFor();
    await tab.getByText('Loading…').first().waitFor({ state: 'detached' });
    seen[name] = await tab.locator('main').innerText();
    if (await tab.locator('main img, main script').count()) seen.faults.push(`${name} has markup from stored text`);
    await tab.evaluate(AXE);
    const { violations } = await tab.evaluate('axe.run({ preload: false })');
    seen.faults.push(...violations.map(({ id, nodes }) => `${name}: ${id} in ${nodes[0].html}`));
  };
  const signIn = async (link) => {
    await page.goto(link);
    await page.getByRole('button', { name: 'Sign in' }).click();
  };

  for (const [role, link] of Object.entries(given.links)) {
    // A mail scanner runs the page's script too.
    await page.goto(link);
    await look(page, 'link', 'This link works once');
    await page.goto('about:blank');
    await signIn(link);
    await look(page, role, 'Quinces');

    const tab = await page.context().newPage();
    tab.on('pageerror', (error) => seen.faults.push(String(error)));
    tab.on('response', (reply) => reply.ok() || seen.faults.push(`${role}: ${reply.status()} for ${reply.url()}`));
    await tab.goto(page.url());
    await tab.getByRole('link', { name: 'Quinces' }).click();
    await look(tab, `${role}Campaign`, 'Top sites');
    await tab.getByRole('link', { name: 'Outcomes' }).click();
    await look(tab, `${role}Outcomes`, 'Counted and paid');
    await tab.close();

    seen[`${role}Session`] = await page.evaluate(() => Object.values(localStorage)[0]);
    await page.getByRole('button', { name: 'Sign out' }).click();
    await page.getByLabel('Token').waitFor();
  }
  await signIn(given.links.publisher);
  await look(page, 'again', 'ask for a new one');
  return seen;
});
