// This case signs in to a closed network's dashboard with each role's link, and reports what it showed.
import { given } from '../browser.js';
import { run, Screen } from './screen.js';

await run({
  async eachRole(screen) {
    const { page } = screen;
    const seen = {};
    const signIn = async (link) => {
      await page.goto(link);
      await screen.press('button', 'Sign in');
    };
    for (const [role, link] of Object.entries(given.links)) {
      // A mail scanner runs the page's script too.
      await page.goto(link);
      await screen.look('link', 'This link works once');
      await page.goto('about:blank');
      await signIn(link);
      seen[role] = await screen.look(role, 'Quinces', role === 'operator' ? '30% of' : 'Quinces');

      const tab = new Screen(await page.context().newPage(), screen.faults);
      tab.page.on(
        'response',
        (reply) => reply.ok() || screen.faults.push(`${role}: ${reply.status()} for ${reply.url()}`),
      );
      await tab.page.goto(page.url());
      await tab.page.getByRole('link', { name: 'Quinces' }).first().press('Enter');
      seen[`${role}Campaign`] = await tab.look(`${role}-campaign`, 'Top sites');
      await tab.press('link', 'Outcomes');
      await tab.look(`${role}-outcomes`, 'Counted and paid');

      seen[`${role}Session`] = await page.evaluate(() => Object.values(localStorage)[0]);
      await screen.press('button', 'Sign out');
      for (const each of [screen, tab]) await each.page.getByLabel('Token').waitFor();
      await tab.page.close();
    }
    await signIn(given.links.publisher);
    await screen.look('link-used', 'ask for a new one');
    return seen;
  },
});
