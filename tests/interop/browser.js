// These helpers start headless Chromium, and serve pages to it on loopback.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { chromium } from 'playwright-core';

/** The Rust test passes its input as one JSON argument. */
export const given = JSON.parse(process.argv[2]);

/** This image stands in for an ad. */
export const BANNER =
  '<svg xmlns="http://www.w3.org/2000/svg" width="300" height="250"><rect width="300" height="250"/></svg>';

/**
 * Runs `work` with a page, prints what it returns as JSON, and exits. Only localhost and names under `.example` resolve.
 */
export async function withPage(work, options = {}) {
  const browser = await chromium.launch({
    executablePath: process.env.CHROMIUM ?? execFileSync('which', ['chromium']).toString().trim(),
    args: [
      '--disable-quic',
      '--host-resolver-rules=MAP *.example 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.*, EXCLUDE localhost',
      // The ad view shows nothing to a browser that says it is automated.
      ...(given.isDriven ? [] : ['--disable-blink-features=AutomationControlled']),
    ],
  });
  try {
    // The user agent names the real version, because a mismatch with the client hints would look like a bot.
    const userAgent = `Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/${browser.version()} Safari/537.36`;
    const page = await (await browser.newContext({ userAgent, ...options })).newPage();
    page.setDefaultTimeout(60_000);
    page.on('console', (message) => console.error(`console: ${message.text()}`));
    page.on('pageerror', (error) => console.error(`page: ${error}`));
    console.log(JSON.stringify(await work(page)));
  } finally {
    await browser.close();
  }
  process.exit(0);
}

/** Serves `{path: [type, body]}` on `host`, and returns the origin. The sentry refuses pages on 127.0.0.1. */
export async function site(host, pages) {
  const server = createServer((request, response) => {
    const [type, body] = pages[request.url.split('?')[0]] ?? [];
    response.writeHead(type ? 200 : 404, { 'content-type': type ?? 'text/plain', 'access-control-allow-origin': '*' });
    response.end(body);
  });
  await once(server.listen(0, host), 'listening');
  return `http://${host}:${server.address().port}`;
}

/** Serves the ad view as its package ships it, and returns its URL for these options. */
export async function adView(options) {
  const file = (name) =>
    readFileSync(new URL(`node_modules/adex-adview-manager/dist.browser/${name}`, import.meta.url));
  const origin = await site('127.0.0.2', {
    '/': ['text/html', file('index.html')],
    '/main.js': ['text/javascript', file('main.js')],
  });
  return `${origin}/#${encodeURIComponent(JSON.stringify({ options: { width: 300, height: 250, disableSticky: true, ...options } }))}`;
}

/** Resolves to the statuses with which the sentries at these URLs answer the next event. */
export function nextStatuses(page, urls) {
  const isEvent = (url) => (reply) => reply.request().method() === 'POST' && reply.url().startsWith(`${url}/channel/`);
  return Promise.all(urls.map(async (url) => (await page.waitForResponse(isEvent(url))).status()));
}
