// This module keeps the viewer's bearer token.

/** This is the URL of the sentry that has served the page. */
export const ROOT = new URL('../..', import.meta.url).href.replace(/\/$/, '');
// A proxy may serve several sentries under paths of one origin, so the storage key includes this sentry's URL.
const KEY = `tollgate-token ${ROOT}`;

/** Returns the viewer's token for this sentry, or null if nobody is signed in. */
export const token = () => sessionStorage.getItem(KEY) ?? localStorage.getItem(KEY);

/**
 * Stores the token until the tab closes, or removes it if it is null. Either way, all session values are forgotten.
 * @param {string | null} value
 */
export function setToken(value) {
  for (const key of Object.keys(sessionStorage)) if (key.startsWith(`${KEY} `)) sessionStorage.removeItem(key);
  localStorage.removeItem(KEY);
  if (value === null) sessionStorage.removeItem(KEY);
  else sessionStorage.setItem(KEY, value);
}

/**
 * Returns a value that is stored until the viewer signs out, such as another validator's token.
 * @param {string} name
 */
export const sessionValue = (name) => sessionStorage.getItem(`${KEY} ${name}`);

/** Stores a value until the viewer signs out. @type {(name: string, value: string) => void} */
export const setSessionValue = (name, value) => sessionStorage.setItem(`${KEY} ${name}`, value);

/** Stores the token of a session, which outlasts the tab. @param {string} value */
export function setSessionToken(value) {
  setToken(null);
  localStorage.setItem(KEY, value);
}

/** Whether this tab's token is that of a session which a link has begun. */
export const isInSession = () => sessionStorage.getItem(KEY) === null && token() !== null;
