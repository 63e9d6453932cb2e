// This script opens a channel whose state is rejected, tries to close it, and reports what the dashboard showed.
import { given, withPage } from './browser.js';

await withPage(async (page) => {
  await page.goto(`${given.url}/ui#token=creator`);
  await page.getByRole('cell', { name: 'rejected' }).waitFor();
  await page.goto(`${given.url}/ui#/channel/${given.id}?tab=campaign`);
  await page.getByText('TooLowHealth').waitFor();
  await page.getByRole('button', { name: 'Close', exact: true }).click();
  await page.getByText('It was not closed').waitFor();
  return page.locator('body').innerText();
});
