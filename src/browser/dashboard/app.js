// This module is the dashboard's entry point. It shows the page that the URL's fragment names.

import { endSessionOnSentry } from './lib/api.js';
import { setToken, token } from './lib/token.js';
import { campaignPage } from './campaign/page.js';
import { dismissDialogs } from './lib/dialog.js';
import { element, problem, redraw } from './lib/dom.js';
import { loaded } from './lib/live.js';
import { overviewPage } from './overview.js';
import { linkPage, signInPage } from './sign-in.js';
import { renewNotice } from './lib/notice.js';
import { forgetUnsaved, showUnsaved } from './lib/unsaved.js';
import { loadViewer } from './lib/viewer.js';
import { current, href, secret } from './lib/view.js';

const main = /** @type {HTMLElement} */ (document.querySelector('main'));
const signOut = /** @type {HTMLElement} */ (document.getElementById('sign-out'));
let visits = 0;

/** @param {string} [error] */
function endSession(error) {
  setToken(null);
  forgetUnsaved();
  show(error);
}

/** @param {string} [signInError] @returns {Promise<import('./lib/dom.js').Child[]>} */
async function page(signInError) {
  const link = secret('link');
  if (link !== null) return [linkPage(link, () => location.replace('#/'))];
  if (token() === null) return [signInPage(() => show(), signInError)];
  await loadViewer();
  const channel = current().path.match(/^\/channel\/(.+)$/);
  return channel ? campaignPage(decodeURIComponent(channel[1])) : overviewPage();
}

/** Signs in with a token from the URL's fragment, and removes it so that the browser's history does not keep it. */
function takeToken() {
  const alone = secret('token');
  const given = alone ?? current().params.get('token');
  if (given === null) return;
  if (given !== token()) forgetUnsaved();
  setToken(given);
  history.replaceState(null, '', alone === null ? href({ token: null }) : '#/');
}

/** @param {string} [signInError] */
async function show(signInError) {
  takeToken();
  dismissDialogs();
  renewNotice();
  const visit = ++visits;
  main.setAttribute('aria-busy', 'true');
  const content = await page(signInError).catch((error) => [
    element('h1', { tabindex: '-1' }, 'This page cannot be shown'),
    problem(error),
    element('a', { href: '#/' }, 'Back to the overview'),
  ]);
  await loaded();
  // The viewer may have moved to another page while this one was loading.
  if (visit !== visits) return;
  dismissDialogs();
  main.removeAttribute('aria-busy');
  signOut.hidden = token() === null;
  if (!redraw(main, content)) main.querySelector('h1')?.focus();
  showUnsaved();
}

signOut.onclick = () =>
  endSessionOnSentry().then(
    () => endSession(),
    (error) =>
      endSession(`You are signed out here, but the session could not be ended on the server. ${error.message}`),
  );
window.addEventListener('signedout', (event) => endSession(/** @type {CustomEvent<string>} */ (event).detail));
window.addEventListener('hashchange', () => show());
show();
