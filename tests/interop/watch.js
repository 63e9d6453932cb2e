// This script watches visible and invisible ads, in a browser that reports itself as automated.
import { given, nextStatuses, site, withPage } from './browser.js';

const { channel, guarded, publisher } = given;
const urls = channel.spec.validators.map(({ url }) => url);
const ADS = {
  top: 'top: 0',
  hidden: 'top: 0; left: 310px; visibility: hidden',
  clear: 'top: 0; left: 620px; opacity: 0',
  gone: 'display: none',
  thin: 'top: 0; left: 930px; width: 1px',
  mostlyOut: 'top: 620px',
  passed: 'top: 2000px',
  below: 'top: 4000px',
  // After the scroll, 35% of this ad is on the screen, which is enough only for a large ad.
  large: 'top: 4615px; width: 970px; height: 300px',
};
const html = `<!DOCTYPE html><style>body { margin: 0; height: 6000px } div { position: absolute; width: 300px; height: 250px }</style>
  ${Object.entries(ADS)
    .map(([id, style]) => `<div id="${id}" style="${style}"></div>`)
    .join('')}
  <script src="${urls[0]}/tollgate.js"></script>
  <script>
    const seen = [];
    const watch = (id, validators, ad) => Tollgate.channel({ id, validators }).watch(ad, { publisher: '${publisher}' }).impression;
    for (const ad of document.querySelectorAll('div')) watch('${channel.id}', ${JSON.stringify(urls)}, ad).then(() => seen.push(ad.id));
  </script>`;
const origin = await site('127.0.0.2', { '/': ['text/html', html] });

await withPage(
  async (page) => {
    const seenAfter = async (count) => {
      await page.waitForFunction(`seen.length >= ${count}`);
      // This wait lets any ad that is wrongly counted as seen be reported too.
      await page.waitForTimeout(1200);
      const seen = await page.evaluate('seen');
      return Object.keys(ADS).filter((id) => seen.includes(id));
    };
    const tickets = [];
    page.on(
      'request',
      (request) => request.postData()?.includes('CLICK') && tickets.push(JSON.parse(request.postData()).ticket),
    );
    await page.goto(origin);
    const atFirst = await seenAfter(1);
    await page.evaluate(
      'scrollTo(0, 2000); new Promise((done) => setTimeout(done, 200)).then(() => scrollTo(0, 4000))',
    );
    const afterScrolling = await seenAfter(3);
    const [click] = await Promise.all([nextStatuses(page, urls), page.mouse.click(50, 50)]);
    const ownTickets = new Set(tickets.filter(Boolean)).size === 2;
    const [{ reason: driven }] = await page.evaluate(`watch('${guarded}', ['${urls[0]}'], large)`);

    const toOldSentry = [];
    await page.route('**/old/channel/**', (route) => {
      const keys = Object.keys(JSON.parse(route.request().postData()));
      toOldSentry.push(keys);
      return route.fulfill({ status: keys.length > 1 ? 400 : 200, json: {} });
    });
    await page.evaluate(
      `watch('a', ['${origin}/old'], document.body.appendChild(Object.assign(below.cloneNode(), { id: 'copy' })))`,
    );
    await Promise.all([page.waitForResponse('**/old/channel/**'), page.mouse.click(50, 50)]);
    return { atFirst, afterScrolling, click, ownTickets, driven, toOldSentry };
  },
  { viewport: { width: 1280, height: 720 } },
);
