// This script opens a publisher's page, whose ad view asks the market what to show.
import { BANNER, given, nextStatuses, withPage } from './browser.js';

const userAgent =
  'Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/120.0.0.0 Safari/537.36';

await withPage(
  async (page) => {
    // The ad view has its IPFS gateway built in, so the media is supplied here.
    await page.route('**/ipfs/*', (route) => route.fulfill({ contentType: 'image/svg+xml', body: BANNER }));
    const demand = page.waitForResponse(/units-for-slot/).then((reply) => reply.json());
    const [{ campaigns }, statuses] = await Promise.all([
      demand,
      nextStatuses(page, given.sentries),
      page.goto(given.page),
    ]);
    const offers = campaigns.flatMap(({ unitsWithPrice }) => unitsWithPrice);
    const media = await page.frameLocator('iframe').locator('img').getAttribute('src');
    return {
      quoted: Object.fromEntries(offers.map(({ unit, price }) => [unit.id, price])),
      shown: media.split('/').pop(),
      statuses,
    };
  },
  { ignoreHTTPSErrors: true, userAgent },
);
