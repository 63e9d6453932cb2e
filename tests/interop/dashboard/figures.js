// These cases check the figures of an open network's channel.
import assert from 'node:assert/strict';
import { given } from '../browser.js';
import { api, PHONE, run } from './screen.js';

const { id, publisher } = given;

await run({
  async focusedChart(screen) {
    const { page } = screen;
    // The last hour moves on with each minute, which would give the picked point another number.
    await page.clock.setFixedTime(Date.now());
    await screen.open(`/channel/${id}`, 'creator');
    await page.getByRole('slider').press('Home');
    await page.keyboard.press('ArrowRight');
    await api('creator', `POST /channel/${id}/events`, { events: Array(776).fill({ type: 'IMPRESSION', publisher }) });
    await page.getByRole('link', { name: 'Impressions 777' }).waitFor();
    await page.keyboard.press('ArrowRight');
    assert.equal(await page.getByRole('slider').getAttribute('aria-valuenow'), '2');
  },

  async changeOfClocks(first) {
    // Santiago's clocks skip midnight, and Lord Howe's move by half an hour.
    for (const [timezoneId, now, period, start, points] of [
      ['Europe/Berlin', '2027-03-30T00:30+02:00', 'week', '2027-03-24T00:00+01:00', 7],
      ['Europe/Berlin', '2027-11-02T23:30+01:00', 'week', '2027-10-27T00:00+02:00', 7],
      ['Europe/Berlin', '2027-10-31T23:30+01:00', 'today', '2027-10-31T00:00+02:00', 25],
      ['America/Santiago', '2027-09-05T12:10-03:00', 'today', '2027-09-05T01:00-03:00', 12],
      ['Australia/Lord_Howe', '2027-10-05T00:10+11:00', 'week', '2027-09-29T00:00+10:30', 7],
    ]) {
      const screen = await first.another({ timezoneId });
      await screen.page.clock.setFixedTime(now);
      const asked = new Set();
      await screen.page.route('**/earnings?*', (route) => {
        asked.add(Number(new URL(route.request().url()).searchParams.get('start')));
        const row = { name: new Date(start), impressions: 1, clicks: 0, conversions: 0, events: 1, earned: '3' };
        return route.fulfill({ json: { rows: [row] } });
      });
      await screen.open(`/channel/${id}?period=${period}`, 'creator');
      const last = await screen.page.getByRole('slider').getAttribute('aria-valuemax');
      assert.deepEqual([[...asked], Number(last) + 1], [[Date.parse(start)], points], now);
    }
  },

  async search(screen) {
    await screen.open('/', 'creator');
    for (const [search, titles] of [
      ['ZURICH cafe', ['Café Zürich']],
      ['strasse lodz', ['Łódź Straße']],
      ['straße', ['Łódź Straße', 'Strasse']],
      ['zürich strasse', []],
    ]) {
      await screen.fill({ 'Search campaigns': search });
      assert.deepEqual(await screen.page.locator('tbody a').allInnerTexts(), titles, search);
    }
  },

  async earnings(screen) {
    await screen.page.setViewportSize(PHONE);
    await screen.open('/', 'publisher');
    const own = await screen.look('open-publisher-phone', 'Earned in all');
    assert.match(own, /Earned in all\s+12,222,222.111 DAI/);
    await screen.open('/', 'creator');
    await screen.look('open-creator-phone', '1,000,000,000,000,000,000,000,000 DAI');
    await screen.open(`/channel/${id}`, 'creator');
    const spend = await screen.look('open-campaign-phone', 'Signed');
    assert.match(spend, /Spent\s+12,345,678.9 DAI/);
    assert.doesNotMatch(spend, /Earned/);
  },

  async narrowed(first) {
    const screen = await first.another({ timezoneId: 'Asia/Kolkata' });
    await screen.open(`/channel/${id}?period=day`, 'creator');
    assert.doesNotMatch(await screen.see('site-29.example'), /site-0.example/);
    await screen.press('link', 'All sites');
    await screen.look('open-all-sites', '1 to 25 of 31');
    await screen.press('button', 'Next');
    await screen.press('link', 'site-0.example');
    await screen.see('Site is site-0.example');
    const { name, text } = await screen.download('Export traffic as CSV');
    assert.match(name, /-by-hour-site-0.example.csv$/);
    const hour = String.raw`[-\d]{10}T\d\d:00:00\+05:30`;
    assert.match(
      text,
      RegExp(`,narrowedTo\r\n${hour},1,0,1,0.000000000000000003,DAI,0,0,${hour},.*,Site is site-0.example\r\n$`),
    );

    await screen.open(`/channel/${id}?tab=outcomes&publisher=${publisher}&country=DE`, 'creator');
    const own = await screen.look('open-outcomes', 'Publisher is', 'every site and every country');
    assert.match(own, /Counted and paid\s+466\s/);
    assert.doesNotMatch(own, /Country is|traffic filter/);
    await screen.open(`/channel/${id}?tab=outcomes`, 'creator');
    assert.doesNotMatch(await screen.see('Clicks with no impression before them'), /clicksNeed|filter:|filtered/);
  },

  async hangingSentry(screen) {
    await screen.open('/', 'creator');
    await screen.see('active');
    await screen.page.route('**/overview', () => {});
    assert.doesNotMatch(await screen.see('The server does not answer'), /active/);
  },
});
