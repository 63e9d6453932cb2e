// Chooses the page by the URL's fragment.

import { hasToken, setToken } from './api.js';
import { channelPage } from './channel.js';
import { element, problem } from './dom.js';
import { signInForm } from './forms.js';
import { overviewPage } from './overview.js';

const main = /** @type {HTMLElement} */ (document.querySelector('main'));
const signOut = /** @type {HTMLElement} */ (document.getElementById('sign-out'));
let visits = 0;

/** @type {(token: string | null, error?: string) => void} */
function signInWith(token, error) {
  setToken(token);
  show(error);
}

/** @param {string} [signInError] @returns {Promise<import('./dom.js').Child[]>} */
async function page(signInError) {
  if (!hasToken()) return [signInForm(signInWith, signInError)];
  const channel = location.hash.match(/^#\/channel\/(.+)$/);
  return channel ? channelPage(decodeURIComponent(channel[1])) : overviewPage();
}

/** @param {string} [signInError] */
async function show(signInError) {
  // A fragment never reaches a server, and this takes it out of the history too.
  const token = new URLSearchParams(location.hash.slice(1)).get('token');
  if (token !== null) {
    setToken(token);
    history.replaceState(null, '', '#/');
  }
  const visit = ++visits;
  const content = await page(signInError).catch((error) => [
    element('h1', { tabindex: '-1' }, 'This page cannot be shown'),
    problem(error),
    element('a', { href: '#/' }, 'Back to the overview'),
  ]);
  if (visit !== visits) return;
  main.replaceChildren(...element('div', {}, ...content).childNodes);
  signOut.hidden = !hasToken();
  main.querySelector('h1')?.focus();
}

signOut.onclick = () => signInWith(null);
window.addEventListener('signedout', (event) => signInWith(null, /** @type {CustomEvent<string>} */ (event).detail));
window.addEventListener('hashchange', () => show());
show();
