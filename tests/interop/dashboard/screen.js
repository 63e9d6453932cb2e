// These helpers use the dashboard by keyboard, and check every screen that they look at.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { given, withPage } from '../browser.js';

const AXE = readFileSync(createRequire(import.meta.url).resolve('axe-core/axe.min.js'), 'utf8');
export const PHONE = { width: 360, height: 740 };
export const DESKTOP = { width: 1280, height: 800 };

/** Returns what is wrong with the layout. It runs in the page. */
function layoutFaults() {
  const faults = [];
  const { scrollWidth, clientWidth } = document.documentElement;
  if (scrollWidth > clientWidth) faults.push(`it is ${scrollWidth} wide`);
  for (const amount of document.querySelectorAll('.amount')) {
    const range = document.createRange();
    range.selectNodeContents(amount);
    const boxes = [...range.getClientRects()];
    if (boxes.some((box) => box.top >= boxes[0].bottom - 2)) faults.push(`${amount.textContent} is broken`);
  }
  if (document.querySelector('main [onerror], main script')) faults.push('it has markup from stored text');
  return faults;
}

/** A `Screen` is one tab of the dashboard. */
export class Screen {
  constructor(page, faults) {
    Object.assign(this, { page, faults });
    const known = [given.url, given.follower].filter(Boolean);
    page.on('pageerror', (error) => faults.push(String(error)));
    page.on('dialog', (dialog) => (dialog.type() === 'beforeunload' ? dialog.accept() : faults.push(dialog.message())));
    page.on('console', (message) => /Content Security|Trusted/.test(message.text()) && faults.push(message.text()));
    page.on('request', (request) => {
      const url = request.url().replace(/^blob:/, '');
      if (!known.some((root) => url.startsWith(root))) faults.push(`it loads ${url}`);
    });
  }

  /** Opens a tab in a browser of its own, which shares no storage with this one. */
  async another(options = {}) {
    const page = await (await this.page.context().browser().newContext(options)).newPage();
    page.setDefaultTimeout(60_000);
    return new Screen(page, this.faults);
  }

  /** Opens a page of the dashboard, such as `/channel/ID?tab=filters`, with a token. */
  async open(path, token) {
    await this.page.goto(`${given.url}/ui#${path}${path.includes('?') ? '&' : '?'}token=${token}`);
    await this.settled();
  }

  /** Waits until a page that is being opened has replaced the last. */
  async settled() {
    await this.page.evaluate(() => new Promise((resolve) => setTimeout(resolve, 20)));
    await this.page.locator('main:not([inert])').waitFor();
  }

  async press(role, name, within = this.page) {
    await within.getByRole(role, { name, exact: true }).press('Enter');
    await this.settled();
  }

  /** Fills the fields that have these labels. */
  async fill(values, within = this.page) {
    await this.page.locator('[inert]').first().waitFor({ state: 'detached' });
    for (const [label, value] of Object.entries(values)) await within.getByLabel(label, { exact: true }).fill(value);
  }

  /** Waits until each text is on the screen, and returns all that is. */
  async see(...texts) {
    await this.settled();
    for (const text of texts) await this.page.getByText(text).filter({ visible: true }).first().waitFor();
    await this.page.getByText('Loading…').first().waitFor({ state: 'detached' });
    return this.page.locator('body').innerText();
  }

  /** Works like `see`, and also checks the layout and runs axe-core. With SHOTS set to a folder, it saves a picture. */
  async look(name, ...texts) {
    const shown = await this.see(...texts);
    const faults = await this.page.evaluate(layoutFaults);
    await this.page.evaluate(AXE);
    const { violations } = await this.page.evaluate('axe.run({ preload: false })');
    faults.push(...violations.map(({ id, nodes }) => `${id} in ${nodes[0].html}`));
    this.faults.push(...faults.map((fault) => `${name}: ${fault}`));
    if (process.env.SHOTS) await this.page.screenshot({ path: `${process.env.SHOTS}/${name}.png`, fullPage: true });
    return shown;
  }

  /** Presses a button, and returns the name and the text of the file that it saves. */
  async download(name) {
    const [file] = await Promise.all([this.page.waitForEvent('download'), this.press('button', name)]);
    return { name: file.suggestedFilename(), text: readFileSync(await file.path(), 'utf8') };
  }
}

/** Calls a route as someone else would, beside the page, and returns the reply. */
export async function api(token, route, body, root = given.url) {
  const [method, path] = route.split(' ');
  const headers = token ? { authorization: `Bearer ${token}` } : {};
  const reply = await fetch(root + path, { method, headers, body: JSON.stringify(body) });
  assert.equal(reply.status, 200, `${route}: ${await reply.clone().text()}`);
  return reply.json();
}

/** Runs the case that the Rust test names, and fails if any screen had a fault. */
export function run(cases) {
  return withPage(async (page) => {
    const screen = new Screen(page, []);
    const result = await cases[given.case](screen).catch(async (error) => {
      const tabs = page
        .context()
        .browser()
        .contexts()
        .flatMap((context) => context.pages());
      for (const tab of tabs) console.error(`--- ${tab.url()}\n${await tab.locator('body').innerText()}`);
      console.error(screen.faults);
      throw error;
    });
    assert.deepEqual(screen.faults, []);
    return result ?? null;
  }, given.browser);
}
