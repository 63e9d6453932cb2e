// This script sends beacons from a cross-origin-isolated page, and opens the dashboard behind a path prefix.
import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { given, withPage } from './browser.js';

const { url, id, event } = given;

const front = createServer((asked, answer) => {
  if (!asked.url.startsWith('/ads/')) {
    answer.writeHead(asked.url === '/' ? 200 : 404, {
      'content-type': 'text/html',
      'cross-origin-opener-policy': 'same-origin',
      'cross-origin-embedder-policy': 'require-corp',
    });
    answer.end(`<script src="${url}/tollgate.js"></script>`);
    return;
  }
  const { method, headers } = asked;
  const relay = (reply) => reply.pipe(answer.writeHead(reply.statusCode, reply.headers));
  asked.pipe(request(url + asked.url.slice('/ads'.length), { method, headers }, relay));
});
await once(front.listen(0, '127.0.0.2'), 'listening');
const origin = `http://127.0.0.2:${front.address().port}`;

await withPage(async (page) => {
  await page.goto(origin);
  const isolated = await page.evaluate('[crossOriginIsolated, typeof Tollgate]');
  const answered = page.waitForResponse((reply) => reply.request().method() === 'POST');
  await page.evaluate(
    ([target, body]) => {
      navigator.sendBeacon(target, new Blob([body], { type: 'application/json' }));
    },
    [`${url}/channel/${id}/events`, JSON.stringify({ events: [event] })],
  );
  const beacon = (await answered).status();

  const reached = [];
  for (const path of ['/ads/', '/ads/ui', '/ads/ui/']) {
    await page.goto('about:blank');
    await page.goto(`${origin}${path}#token=creator`);
    await page.getByText('Signed in').waitFor();
    reached.push(new URL(page.url()).pathname);
  }
  return { isolated, beacon, reached };
});
