// This script uses /tollgate.js to report two impressions, and then a click that leaves the page.
import { given, site, withPage } from './browser.js';

const { channel, publisher } = given;
const { validators } = channel.spec;
const html = `<script src="${validators[0].url}/tollgate.js"></script>
  <script>
    const reporter = Tollgate.channel(${JSON.stringify({ id: channel.id, validators })});
    const report = (type) => reporter.report({ type, publisher: '${publisher}' });
  </script>
  <a href="/away" onclick="report('CLICK')">Ad</a>`;
const origin = await site('127.0.0.2', { '/': ['text/html', html], '/away': ['text/html', 'Away'] });

await withPage(async (page) => {
  let workers = 0;
  page.on('worker', () => workers++);
  await page.goto(origin);
  const first = (await page.evaluate('report("IMPRESSION")')).map(({ status }) => status);
  const again = (await page.evaluate('report("IMPRESSION")')).map(({ reason }) => reason);
  await page.evaluate('reporter.prepare()');
  await Promise.all([page.waitForURL('**/away'), page.click('a')]);
  await page.waitForLoadState('networkidle');
  return { first, again, workers };
});
