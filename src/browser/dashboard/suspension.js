// This module tells an account, on every page, that the operator has suspended it.

import { call } from './lib/api.js';
import { div, problem } from './lib/dom.js';
import { live } from './lib/live.js';

const EFFECTS = {
  publisher: 'Your slots show no ads, and what you have earned is not paid until the operator resumes it.',
  advertiser: 'Your campaigns do not run, and you can make no new ones until the operator resumes it.',
};

/** Builds the banner, which is empty unless the viewer is suspended. */
export const suspensionBanner = () =>
  live(async () => {
    // The page's own figures say so if the server does not answer.
    const account = (await call('GET /session', {}).catch(() => null))?.account;
    return account?.suspended ? [div('card', problem(`Your account is suspended. ${EFFECTS[account.kind]}`))] : [];
  });
