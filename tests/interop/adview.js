// This script shows one campaign in AdEx's own ad view, clicks it, and shows it again.
import { BANNER, adView, given, nextStatuses, site, withPage } from './browser.js';

const { channel, publisher } = given;
const advertiser = await site('127.0.0.3', { '/banner': ['image/svg+xml', BANNER], '/': ['text/html', 'Welcome'] });
const unit = { id: 'unit', mediaUrl: `${advertiser}/banner`, mediaMime: 'image/svg+xml', targetUrl: advertiser };
const demand = {
  targetingInputBase: {},
  campaigns: [{ ...channel, targetingRules: [], unitsWithPrice: [{ unit, price: '3' }] }],
};
const marketURL = await site('127.0.0.3', { '/units-for-slot/slot': ['application/json', JSON.stringify(demand)] });
const frame = await adView({ marketURL, marketSlot: 'slot', publisherAddr: publisher });
// The page is on the ad view's host, because a private window denies storage to frames from other sites.
const news = await site('127.0.0.2', {
  '/': ['text/html', `<iframe src="${frame}" width="300" height="250"></iframe>`],
});

await withPage(async (page) => {
  const urls = channel.spec.validators.map(({ url }) => url);
  const statusesAfter = async (action) => (await Promise.all([nextStatuses(page, urls), action()]))[0];
  return {
    impression: await statusesAfter(() => page.goto(news)),
    click: await statusesAfter(() => page.frameLocator('iframe').locator('img').click()),
    again: await statusesAfter(() => page.reload()),
  };
});
