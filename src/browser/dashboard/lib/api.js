// This module keeps the viewer's bearer token, and makes every request to a sentry.

/**
 * @import {Args, Call, RefusalReply, Reply, Route} from '../../openapi.js'
 * @typedef {{method: string, path: string, body?: string}} ApiRequest
 */

// A proxy may serve several sentries under paths of one origin, so the storage key includes this sentry's URL.
const ROOT = new URL('../..', import.meta.url).href.replace(/\/$/, '');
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

/** A `Refusal` is a failed request, with a message for the viewer. Its status is 0 if the sentry did not answer. */
export class Refusal extends Error {
  /** @param {string} message @param {number} status */
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

/**
 * Fills a route's placeholders with the arguments of the same names, and appends the query string.
 * @type {<R extends Route>(route: R, args: Args<R>) => ApiRequest}
 */
export function requestFor(route, args) {
  const [method, template] = route.split(' ');
  const path = template.replace(/\{(\w+)\}/g, (_, name) => encodeURIComponent(Reflect.get(args, name)));
  return { method, path: args.query ? `${path}?${args.query}` : path, body: args.body };
}

/**
 * Calls a route of the sentry at the URL `root`, and throws a `Refusal` unless it succeeds.
 * @type {<R extends Route>(root: string, bearer: string | null, route: R, args: Args<R>) => Promise<Reply<R>>}
 */
export async function send(root, bearer, route, args) {
  const { method, path, body } = requestFor(route, args);
  const headers = new Headers(body === undefined ? {} : { 'content-type': 'application/json' });
  if (bearer) headers.set('authorization', `Bearer ${bearer}`);
  const reply = await fetch(root + path, { method, body, headers }).catch(() => {
    throw new Refusal('The sentry does not answer.', 0);
  });
  const json = await reply.json().catch(() => ({}));
  if (reply.ok) return json;
  const { message } = /** @type {Partial<RefusalReply>} */ (json);
  throw new Refusal(message ?? `The sentry answered ${reply.status}.`, reply.status);
}

/**
 * Calls a route of the sentry that served this page. If the token is refused, `signedout` also fires on the window.
 * @type {Call}
 */
export async function call(route, args) {
  try {
    return await send(ROOT, token(), route, args);
  } catch (error) {
    if (error instanceof Refusal && error.status === 401)
      window.dispatchEvent(new CustomEvent('signedout', { detail: error.message }));
    throw error;
  }
}

/** Uses up the secret of a sign-in link. The session that it begins outlasts the tab. @param {string} link */
export async function beginSession(link) {
  const session = await send(ROOT, null, 'POST /session', { body: JSON.stringify({ link }) });
  setToken(null);
  localStorage.setItem(KEY, session.token);
}

/** Ends the session that a link has begun, if this tab uses one, so that a copy of its token is of no use. */
export async function endSessionOnSentry() {
  if (sessionStorage.getItem(KEY) === null && token() !== null) await send(ROOT, token(), 'DELETE /session', {});
}
