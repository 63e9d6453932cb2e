// This script puts a slot's tag on ordinary pages, and reports what it did there. `given.scene` names the pages.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { given, site, withPage } from './browser.js';

const { line, slot, script } = given;
const BOX = line.slice(0, line.indexOf('<script'));
const OLD_LINE = `<script async src="${script}" data-slot="${slot}"></script>`;
const JQUERY = readFileSync(createRequire(import.meta.url).resolve('jquery'), 'utf8');
const AD = 'a[rel~=sponsored]';
// Every page notes the tag's events and its own layout shifts.
const WATCH = `<!DOCTYPE html><meta name=viewport content="width=device-width"><script>
  var told = [], shift = 0;
  for (const name of ['filled', 'empty']) addEventListener('tollgate:' + name, ({detail}) => told.push({name, ...detail}));
  new PerformanceObserver((list) => list.getEntries().forEach((entry) => shift += entry.value)).observe({type: 'layout-shift'});
</script>`;

const pages = { '/jquery.js': ['text/javascript', JQUERY] };
const origin = await site('127.0.0.2', pages);

async function open(page, html) {
  pages['/'] = ['text/html', WATCH + html];
  await page.goto(origin);
}

/** Resolves to the tag's event with this number, from 1. */
async function told(page, number = 1) {
  await page.waitForFunction(`told.length >= ${number}`);
  return page.evaluate(`told[${number - 1}]`);
}

/** Resolves to the status of the next event of this type. */
async function answer(page, type) {
  return (await page.waitForResponse((reply) => reply.request().postData()?.includes(`"${type}"`))).status();
}

/** Returns a list to which the body of each event is added. */
function sent(page) {
  const bodies = [];
  page.on('request', (request) => request.url().endsWith('/events') && bodies.push(JSON.parse(request.postData())));
  return bodies;
}

const frames = (page) => page.evaluate(() => new Promise((done) => requestAnimationFrame(() => setTimeout(done, 200))));

const scenes = {
  async shift(page) {
    await page.setViewportSize({ width: 280, height: 640 });
    const seen = {};
    for (const [name, html] of Object.entries({ new: line, old: OLD_LINE })) {
      let release;
      const painted = new Promise((resolve) => (release = resolve));
      await page.route('**/ads?*', async (route) => painted.then(() => route.continue()));
      await open(page, `<h1>News</h1>${html}<p><a id=next href=/next>Next</a> ${'Words and more. '.repeat(60)}`);
      await frames(page);
      const before = await page.locator('#next').boundingBox();
      release();
      await told(page);
      await frames(page);
      seen[name] = {
        shift: await page.evaluate('shift'),
        moved: (await page.locator('#next').boundingBox()).y - before.y,
      };
      await page.unrouteAll();
    }
    return seen;
  },

  async loaders(page) {
    const inject = (url) =>
      `<script>document.head.append(Object.assign(document.createElement('script'), {src: '${url}'}))</script>`;
    const byJquery = (html) =>
      `<script src=/jquery.js></script><main></main><script>$('main').html(${JSON.stringify(html).replaceAll('</', '<\\/')})</script>`;
    const shadow = `const root = host.attachShadow({mode: 'closed'}); root.innerHTML = '${BOX}'; Tollgate.fill(root); var inner = root;`;
    const ways = {
      head: `<head><script src="${script}"></script></head><body>${BOX}`,
      module: `${BOX}<script type=module src="${script}"></script>`,
      imported: `${BOX}<script type=module>import '${script}'</script>`,
      manager: `<body>${inject(`${script}?slot=${slot}`)}`,
      managerWithBox: `${BOX}${inject(`${script}?slot=${slot}`)}`,
      beforeItsBox: `<p>News</p><script src="${script}?slot=${slot}"></script>${BOX}`,
      removed: `<p>News</p><script src="${script}?slot=${slot}" onload="this.remove()"></script>`,
      jquery: byJquery(line),
      oldLine: `<p>News</p>${OLD_LINE}`,
      oldLineInHead: `${OLD_LINE}<p>News</p>`,
      oldLineByJquery: byJquery(OLD_LINE),
      twice: `${line}<script src="${script}"></script><script src="${new URL('../tollgate.js', script)}"></script>`,
      shadow: `<div id=host></div><script src="${script}"></script><script>${shadow}</script>`,
    };
    const seen = {};
    for (const [name, html] of Object.entries(ways)) {
      const paid = answer(page, 'IMPRESSION');
      await open(page, html);
      const status = await paid;
      seen[name] = [
        status,
        await page.evaluate(`(globalThis.inner ?? document).querySelectorAll('${AD}').length`),
        await page.evaluate('told.length'),
      ];
    }
    return seen;
  },

  async app(page) {
    await open(page, `<main>${line}</main>`);
    const seen = [(await told(page)).name];
    const change = async (code) => {
      await page.evaluate(`{ const main = document.querySelector('main'); ${code}; }`);
      const { name, why } = await told(page, seen.length + 1);
      seen.push(why ?? name);
    };
    await change(`main.innerHTML = '${BOX}'`);
    await change(`main.firstChild.replaceChildren()`);
    await change(`main.insertAdjacentHTML('beforeend', '${BOX}')`);
    await change(`main.firstChild.remove()`);
    return seen;
  },

  async hidden(page) {
    await open(page, `<nav style="visibility:hidden">${line}</nav><main></main>`);
    await told(page);
    await Promise.all([
      answer(page, 'IMPRESSION'),
      page.evaluate(`document.querySelector('main').innerHTML = '${BOX}'`),
    ]);
    return [await page.locator(`nav ${AD}`).count(), await page.locator(`main ${AD}`).count()];
  },

  async written(page) {
    const frame = `<iframe width=320 height=270 srcdoc='${line}'></iframe>`;
    return (await Promise.all([answer(page, 'IMPRESSION'), open(page, frame)]))[0];
  },

  async proxy(page) {
    const outage = { status: 502, headers: { 'access-control-allow-origin': '*' }, body: '<h1>Bad Gateway</h1>' };
    await page.route('**/ads?*', (route) => route.fulfill(outage));
    await open(page, line);
    return (await told(page)).why;
  },

  async far(page) {
    await open(page, `<div style="height:4000px"></div>${BOX}<div style="position:absolute;top:0">${line}</div>`);
    await told(page);
    await frames(page);
    const atTop = await page.evaluate('told.map(({name}) => name)');
    await page.evaluate(`document.querySelector('[style*=absolute]').remove(); scrollTo(0, 4000)`);
    return { atTop, atBottom: (await told(page, 2)).name };
  },

  async clicks(page) {
    const bodies = sent(page);
    const seen = {};
    for (const [name, html] of Object.entries({ new: line, old: OLD_LINE })) {
      await page.setViewportSize({ width: 800, height: 600 });
      // The top 100 pixels of the ad's 250 are on the screen.
      await open(
        page,
        `<body style="margin:0;display:flex;flex-direction:column"><div style="flex:none;height:500px"></div>${html}`,
      );
      await told(page);
      await page.mouse.click(600, 550);
      await frames(page);
      const beside = bodies.splice(0).length;
      const answers = Promise.all([answer(page, 'IMPRESSION'), answer(page, 'CLICK')]);
      await page.mouse.click(150, 550);
      seen[name] = { beside, answers: await answers, types: bodies.splice(0).map(({ events }) => events[0].type) };
    }
    return seen;
  },

  async storage(page) {
    const blocked = `<script>Object.defineProperty(window, 'localStorage', {get() { throw new Error('blocked') }})</script>`;
    const shown = new Set();
    for (let view = 0; view < 40 && shown.size < 2; view++) {
      await open(page, blocked + line);
      shown.add((await told(page)).campaign);
    }
    const keys = [];
    for (const html of [
      line.replace('<div', '<div data-no-storage'),
      line.replace('<script', '<script data-no-storage'),
      `<script>navigator.globalPrivacyControl = true</script>${line}`,
      line,
    ]) {
      await Promise.all([answer(page, 'IMPRESSION'), open(page, html)]);
      await frames(page);
      keys.push(await page.evaluate('localStorage.length'));
    }
    await page.evaluate('localStorage.clear()');
    await Promise.all([answer(page, 'IMPRESSION'), open(page, line.replace('<div', '<div data-no-storage'))]);
    await Promise.all([
      answer(page, 'IMPRESSION'),
      page.evaluate(`document.body.insertAdjacentHTML('beforeend', '${BOX}')`),
    ]);
    await frames(page);
    const ofTwoBoxes = await page.evaluate('Object.keys(JSON.parse(Object.values(localStorage)[0])).length');
    return { shown: shown.size, keys, ofTwoBoxes };
  },

  async pause(page) {
    const refusal = { status: 469, headers: { 'access-control-allow-origin': '*' }, json: { reason: 'no_payout' } };
    await page.route('**/events', (route) => route.fulfill(refusal));
    await Promise.all([answer(page, 'IMPRESSION'), open(page, line)]);
    await frames(page);
    await page.reload();
    const soon = await told(page);
    await page.clock.setFixedTime(Date.now() + 60_000);
    await page.reload();
    return { soon: soon.why, later: (await told(page)).name };
  },

  async images(page) {
    // An image that fails stands in for the first ad's, and then for every ad's.
    const seen = [];
    for (const broken of [1, 2]) {
      await page.route('**/ads?*', async (route) => {
        const offer = await (await route.fetch()).json();
        for (const ad of offer.ads.slice(0, broken)) ad.unit.mediaUrl = 'media/absent';
        await route.fulfill({ headers: { 'access-control-allow-origin': '*' }, json: offer });
      });
      await open(page, line);
      const { campaign, why } = await told(page);
      seen.push([campaign ?? why, new URL(await page.locator(AD).getAttribute('href')).host]);
    }
    return seen;
  },

  async weights(page) {
    await open(page, `<main>${line}</main>`);
    await told(page);
    const counts = {};
    // The lots are spread evenly, so that the counts are exact. Each view draws for the chance, the campaign and the ad.
    for (let view = 0; view < 20; view++) {
      await page.evaluate(
        `Math.random = () => ${(view + 0.5) / 20}; document.querySelector('main').innerHTML = '${BOX}'`,
      );
      await told(page, view + 2);
      const alt = await page.locator(`${AD} img`).getAttribute('alt');
      counts[alt] = (counts[alt] ?? 0) + 1;
    }
    return counts;
  },

  async text(page) {
    await page.emulateMedia({ colorScheme: 'dark' });
    const style =
      ':root { color-scheme: light dark } aside { width: 200px; font-family: monospace; --tollgate-accent: rgb(1, 2, 3) }';
    await open(page, `<style>${style}</style><aside>${line}</aside><p>${'Words and more. '.repeat(60)}`);
    await Promise.all([told(page), answer(page, 'IMPRESSION')]);
    return page.locator(AD).evaluate((link) => ({
      words: link.innerText.split('\n'),
      width: link.offsetWidth,
      fits: link.scrollHeight <= link.clientHeight,
      font: getComputedStyle(link).fontFamily,
      colours: [link, link.querySelector('u')].map((part) => getComputedStyle(part).color),
      shift: globalThis.shift,
    }));
  },

  async narrow(page) {
    await page.setViewportSize({ width: 740, height: 400 });
    await open(page, `<div style="display:flex"><main style="flex:1">News</main><aside>${line}</aside></div>`);
    await told(page);
    const { width } = await page.locator('aside').boundingBox();
    await open(page, line);
    await told(page);
    const seen = [width];
    for (const width of [300, 110]) {
      await page.setViewportSize({ width, height: 400 });
      await frames(page);
      const look = (link) => ({
        fits: link.scrollHeight <= link.clientHeight,
        hasLabel: link.querySelector('small').offsetTop >= link.offsetTop,
        direction: getComputedStyle(link).direction,
      });
      seen.push(await page.locator(AD).evaluate(look));
    }
    return seen;
  },

  async squeezed(page) {
    const column = '<div style="display:flex;flex-direction:column;height:100vh;overflow:auto">';
    const heights = [];
    for (const html of [BOX, line]) {
      await open(page, `${column}${html}<p style="min-height:1500px">News</div>`);
      if (html === line) await told(page);
      heights.push((await page.locator('[data-tollgate-slot]').boundingBox()).height);
    }
    return heights;
  },

  async overflow(page) {
    const bodies = sent(page);
    const wide = '<main style="width:500px;flex:none">News</main>';
    const scale = '<meta name=viewport content="width=device-width,initial-scale=1">';
    await open(page, `${scale}<div style="display:flex">${wide}<aside>${line}</aside></div>`);
    await told(page);
    await page.waitForTimeout(2000);
    const unseen = bodies.length;
    const [panned] = await Promise.all([
      answer(page, 'IMPRESSION'),
      page.locator(AD).evaluate((link) => link.scrollIntoView()),
    ]);
    return { unseen, panned };
  },

  async theme(page) {
    await open(page, `<style>a[target=_blank]::after { content: ' ↗' }</style>${line}`);
    await told(page);
    const { width, height } = await page.locator('[data-tollgate-slot]').boundingBox();
    return [width, height];
  },

  async grid(page) {
    await page.setViewportSize({ width: 360, height: 640 });
    await open(page, `<div style="display:grid;grid-template-columns:1fr"><main>${line}</main></div>`);
    await told(page);
    const phone = await page.evaluate('document.documentElement.scrollWidth');
    await page.setViewportSize({ width: 728, height: 90 });
    await open(page, `<body style="margin:0">${line}`);
    return { phone, frame: (await page.locator('[data-tollgate-slot]').boundingBox()).width };
  },

  async sale(page) {
    await page.context().route('https://shop.example/**', (route) => route.fulfill({ body: 'Shop' }));
    const bodies = sent(page);
    await Promise.all([answer(page, 'IMPRESSION'), open(page, line)]);
    const landings = [];
    for (let click = 0; click < 2; click++) {
      const [shop] = await Promise.all([
        page.context().waitForEvent('page'),
        answer(page, 'CLICK'),
        page.locator(AD).click(),
      ]);
      await shop.waitForURL(/shop/);
      landings.push(shop.url());
      await shop.close();
    }
    return { landings, clickIds: bodies.map(({ clickId }) => clickId ?? null) };
  },

  async doubleClick(page) {
    await page.context().route('https://shop.example/**', (route) => route.fulfill({ body: 'Shop' }));
    const bodies = sent(page);
    await Promise.all([answer(page, 'IMPRESSION'), open(page, line)]);
    await Promise.all([answer(page, 'CLICK'), page.locator(AD).dblclick({ delay: 80 })]);
    await frames(page);
    const link = await page.locator(AD).getAttribute('href');
    return bodies.slice(1).map(({ clickId }) => link.endsWith(clickId));
  },

  async refusedView(page) {
    const seen = {};
    for (const [reason, status] of Object.entries({ overloaded: 503, no_payout: 469, store_unavailable: 503 })) {
      const refusal = { status, headers: { 'access-control-allow-origin': '*' }, json: { reason } };
      await page.route('**/events', (route) => route.fulfill(refusal), { times: 1 });
      await Promise.all([answer(page, 'IMPRESSION'), open(page, line.replace('<div', '<div data-no-storage'))]);
      await frames(page);
      const bodies = sent(page);
      await Promise.all([answer(page, 'CLICK'), page.locator(AD).click()]);
      seen[reason] = bodies.map(({ events }) => events[0].type);
    }
    return seen;
  },

  async earlierSentry(page) {
    const refusal = { status: 400, headers: { 'access-control-allow-origin': '*' }, json: { reason: 'invalid_body' } };
    await page.route('**/events', (route) =>
      route.request().postData().includes('clickId') ? route.fulfill(refusal) : route.continue(),
    );
    const bodies = sent(page);
    await Promise.all([answer(page, 'IMPRESSION'), open(page, line)]);
    const paid = page.waitForResponse((reply) => reply.ok() && reply.request().postData()?.includes('CLICK'));
    await Promise.all([paid, page.locator(AD).click()]);
    return bodies.slice(1).map((body) => Object.keys(body).join(' '));
  },
};

const PHONE = { isMobile: true, viewport: { width: 360, height: 740 } };
await withPage(scenes[given.scene], { locale: 'de-AT', ...(given.scene === 'overflow' && PHONE) });
