// This script opens the closed demo's page once, and clicks its ad.
import { given, nextStatuses, withPage } from './browser.js';

const { page: address, network } = given;

await withPage(async (page) => {
  const seen = nextStatuses(page, [network]);
  await page.goto(address);
  const [impression] = await seen;
  const [[click], landing] = await Promise.all([
    nextStatuses(page, [network]),
    page.context().waitForEvent('page'),
    page.getByAltText('Spring sale').click(),
  ]);
  return { impression, click, landing: await landing.getByRole('heading').innerText() };
});
