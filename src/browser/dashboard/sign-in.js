// The sign-in page takes a pasted token, or has a browser wallet sign one. A sign-in link has a page of its own.

import { beginSession } from './lib/api.js';
import { setToken, token } from './lib/token.js';
import { element, faint, problem } from './lib/dom.js';
import { form } from './lib/form.js';
import { isClosedNetwork } from './lib/viewer.js';
import { hasWallet, signInWithWallet } from './lib/wallet.js';

/**
 * Builds the sign-in page. `error` says why the last token was refused.
 * @type {(onSignedIn: () => void, error?: string) => Promise<HTMLElement>}
 */
export async function signInPage(onSignedIn, error) {
  const field = element('input', { type: 'password', required: '', autocomplete: 'off', pattern: '\\s*[!-~]+\\s*' });
  const byToken = async () => {
    setToken(field.value.trim());
    onSignedIn();
    return [];
  };
  const byWallet = async () => {
    await signInWithWallet();
    onSignedIn();
    return [];
  };
  const isClosed = await isClosedNetwork();
  const tokenHint = faint(
    isClosed
      ? 'Open the sign-in link that the operator has sent you. A link works once, so ask for another if you have used yours. Or paste a bearer token here.'
      : 'Paste a bearer token.',
  );
  const walletHint =
    'Or let your browser’s wallet sign a token that lasts 12 hours. It costs nothing, and moves no money.';
  return element(
    'section',
    { class: 'card narrow stack' },
    element('h1', { tabindex: '-1' }, 'Sign in'),
    error !== undefined && problem(error),
    form('Sign in', byToken, tokenHint, element('label', {}, 'Token', field)),
    (!isClosed || hasWallet()) && form('Use a wallet', byWallet, faint(walletHint)),
  );
}

/**
 * Builds the page of a sign-in link. Only its button uses the link up, because a mail scanner may open the page first.
 * @type {(link: string, onSignedIn: () => void) => HTMLElement}
 */
export function linkPage(link, onSignedIn) {
  const signIn = async () => {
    await beginSession(link);
    onSignedIn();
    return [];
  };
  return element(
    'section',
    { class: 'card narrow stack' },
    element('h1', { tabindex: '-1' }, 'Sign in'),
    token() !== null &&
      problem(
        'This browser is signed in already, and the link would sign that account out. If the link is for someone else, send it to them unused.',
      ),
    form('Sign in', signIn, faint('This link works once, and keeps you signed in on this browser for 30 days.')),
  );
}
