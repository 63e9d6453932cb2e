// This module is the dashboard's entry point. It shows the page that the URL's fragment names.

import { endSessionOnSentry } from './lib/api.js';
import { dismissDialogs } from './lib/dialog.js';
import { button, div, element, faint, focusedKey, pageHeading, problem, redraw, untrusted } from './lib/dom.js';
import { loaded } from './lib/live.js';
import { goTo, dropNotice } from './lib/notice.js';
import { zone } from './lib/time.js';
import { setToken, token } from './lib/token.js';
import { forgetUnsaved, showUnsaved } from './lib/unsaved.js';
import { beginPage, current, href, pageWatch, secret } from './lib/view.js';
import { loadViewer, viewer } from './lib/viewer.js';
import { pageAt, sectionLinks } from './pages.js';
import { linkPage, signInPage } from './sign-in.js';
import { suspensionBanner } from './suspension.js';

/** @param {string} selector */
const find = (selector) => /** @type {HTMLElement} */ (document.querySelector(selector));
const [main, sections, viewersName, signOut] = ['main', '#sections', '#viewer', '#sign-out'].map(find);
/** This is the token of whoever the page is being shown to. */
let shownTo = token();

/** @param {string} [error] */
function endSession(error) {
  setToken(null);
  show(error);
}

/** @param {string} [signInError] @returns {Promise<import('./lib/dom.js').Child[]>} */
async function page(signInError) {
  const link = secret('link');
  if (link !== null) return [linkPage(link, () => location.replace('#/'))];
  if (token() === null) return [await signInPage(() => show(), signInError)];
  const caller = await loadViewer();
  const content = await pageAt(current().path);
  return [Boolean(caller?.account) && suspensionBanner(), ...content, faint(`Dates and times are those of ${zone()}.`)];
}

/** @param {unknown} error */
const errorPage = (error) => [
  pageHeading('This page cannot be shown'),
  problem(error),
  div(
    'row',
    button('Try again', () => goTo(location.hash || '#/'), 'plain'),
    element('a', { href: '#/' }, 'Back to the overview'),
  ),
];

/** Signs in with a token from the URL's fragment, and removes it so that the browser's history does not keep it. */
function takeToken() {
  const alone = secret('token');
  const given = alone ?? current().params.get('token');
  if (given === null) return;
  setToken(given);
  history.replaceState(null, '', alone === null ? href({ token: null }) : '#/');
}

function drawHeader() {
  const caller = token() === null || secret('link') !== null ? null : viewer();
  redraw(sections, caller ? sectionLinks(current().path) : []);
  redraw(viewersName, [caller && untrusted(caller.account?.name ?? (caller.admin ? 'Operator' : 'Validator'))]);
  signOut.hidden = token() === null;
}

/** @param {string} [signInError] */
async function show(signInError) {
  takeToken();
  if (token() !== shownTo) forgetUnsaved();
  shownTo = token();
  dismissDialogs();
  dropNotice();
  beginPage();
  const [isStillHere, key] = [pageWatch(), focusedKey(main)];
  // The last page stays in view until this one has loaded, and none of its buttons may be pressed again meanwhile.
  main.inert = true;
  const content = await page(signInError).catch(errorPage);
  await loaded();
  // The viewer may have moved to another page while this one was loading.
  if (!isStillHere()) return;
  main.inert = false;
  drawHeader();
  if (!redraw(main, content, key)) main.querySelector('h1')?.focus();
  document.title = `${main.querySelector('h1')?.textContent} – Tollgate`;
  showUnsaved();
}

signOut.onclick = () =>
  endSessionOnSentry().then(
    () => endSession(),
    (error) => endSession(`You are signed out here, but the server has not confirmed it. ${error.message}`),
  );
window.addEventListener('signedout', (event) => endSession(/** @type {CustomEvent<string>} */ (event).detail));
window.addEventListener('hashchange', () => show());
// Tabs share a session, so another tab may have signed in as someone else.
window.addEventListener('storage', () => token() !== shownTo && show());
show();
