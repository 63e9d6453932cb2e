// This script opens a page with a pasted tag, clicks its ad, and opens the page again.
import { given, nextStatuses, withPage } from './browser.js';

const { page: address, sentries } = given;

await withPage(
  async (page) => {
    const ad = page.getByAltText('Advertisement');
    const empty = page.locator('[data-tollgate-slot][data-why]');
    const seen = nextStatuses(page, sentries);
    // The market may not have fetched the campaign yet, so the page is opened until it has an ad.
    do {
      await page.goto(address);
      await ad.or(empty).first().waitFor({ state: 'attached' });
    } while (await empty.count());
    const impression = await seen;
    const { width, height } = await ad.boundingBox();
    const link = await page.locator('a').filter({ has: ad }).getAttribute('href');
    const [click] = await Promise.all([nextStatuses(page, sentries), ad.click()]);
    await page.reload();
    return { impression, click, size: [width, height], link, again: await empty.getAttribute('data-why') };
  },
  { ignoreHTTPSErrors: true },
);
