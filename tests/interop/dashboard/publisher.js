// These cases do a publisher's work in a closed network.
import assert from 'node:assert/strict';
import { given } from '../browser.js';
import { api, run } from './screen.js';

const { operator, weekly, weeklyId } = given;

await run({
  async blocks(screen) {
    await screen.open('/slots', weekly);
    await screen.see('approved');
    await screen.press('button', 'Make the slot');
    await screen.look('slot-filled', 'It can show 1 ad now');
    const save = async (...texts) => {
      await screen.press('button', 'Save the blocks');
      await screen.see(...texts);
    };
    await screen.page.getByLabel('Acme').press('Space');
    await save('Saved.', '1 campaign is from an advertiser that the slot blocks');
    await screen.page.getByLabel('Acme').press('Space');
    await screen.fill({ 'Block these categories': 'Gambling, IAB7' });
    await save('Saved.', '1 campaign is in a category that the slot blocks');
    await screen.fill({ 'Block these categories': 'iab7', 'Floor (USD)': '7,01' });
    await save('“Floor (USD)” must be a number');
    await screen.fill({ 'Floor (USD)': '7.01' });
    await save('Saved.', "expected to pay less than the slot's floor");
    await screen.look('slot-empty', 'It has no paid ad now');
    await screen.fill({ 'Floor (USD)': '', 'Block another advertiser': 'Nobody' });
    await save('no advertiser');
    await screen.fill({ 'Block another advertiser': '' });
    await save('Saved.', 'It can show 1 ad now');
  },

  async money(screen) {
    await screen.open('/', weekly);
    const first = await screen.look('publisher-withheld', 'Earned in all', '3.112 USD');
    assert.match(
      first,
      /Earned in all\s+3.112 USD.*In statements\s+2.10 USD.*Still owed\s+1.012 USD.*Next payout\s+1.01 USD/s,
    );
    assert.match(first, /withheld a further 0.50 USD/);
    await api(operator, `PUT /accounts/${weeklyId}`, { suspended: true });
    assert.match(await screen.see('Your account is suspended', 'Nothing is paid while'), /Next payout\s+0.00 USD/);
    await screen.press('link', 'Statements');
    const { text } = await screen.download('Download as CSV');
    assert.match(text, /\r\n1,,[^,]+,2.107,0,0,2.10,0.007,USD,pay@weekly.example\r\n$/);
  },
});
