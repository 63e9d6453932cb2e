// The token, and the calls that carry it.

/**
 * @import {Args, Call, RefusalReply, Reply, Route} from '../openapi.js'
 * @typedef {{method: string, path: string, body?: string}} ApiRequest
 */

// A proxy may serve the sentry under a path, and several sentries on one origin.
const ROOT = new URL('..', import.meta.url).href.replace(/\/$/, '');
const KEY = `tollgate-token ${ROOT}`;

export const token = () => sessionStorage.getItem(KEY);

/** It lasts as long as the tab. Other validators' tokens go with it. @param {string | null} value */
export function setToken(value) {
  for (const key of Object.keys(sessionStorage)) if (key.startsWith(`${KEY} `)) sessionStorage.removeItem(key);
  if (value === null) sessionStorage.removeItem(KEY);
  else sessionStorage.setItem(KEY, value);
}

/** Something that is kept until the viewer signs out. @param {string} name */
export const kept = (name) => sessionStorage.getItem(`${KEY} ${name}`);

/** @type {(name: string, value: string) => void} */
export const keep = (name, value) => sessionStorage.setItem(`${KEY} ${name}`, value);

/** A sentry's refusal, or its silence, in words that can be shown. */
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
 * Calls this sentry. A token that is refused also fires `signedout` on the window.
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
