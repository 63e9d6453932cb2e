// This module makes every request to a sentry.

import { isInSession, ROOT, setSessionToken, token } from './token.js';

/**
 * @import {Args, Call, RefusalReply, Reply, Route} from '../../openapi.js'
 * @typedef {{method: string, path: string, body?: string | Blob}} ApiRequest
 */

const USUAL_LIMIT_MS = 15_000;
const STORES_NOTHING = /^GET |\/drafts\/|\/(preview|explain)$/;
/** A request that gets one of these statuses, or none, may have been carried out all the same. */
const UNSURE_STATUSES = [0, 500, 502, 503, 504];

/** A `Refusal` is a failed request, with a message for the viewer. Its status is 0 if no whole answer came. */
export class Refusal extends Error {
  /** @param {Route} route @param {number} status @param {Partial<RefusalReply>} [reply] @param {unknown} [sent] */
  constructor(route, status, { message, reason, validation } = {}, sent) {
    const cause = message ?? (status === 0 ? 'The server does not answer' : `The server answered ${status}`);
    const mayBeDone = UNSURE_STATUSES.includes(status) && !STORES_NOTHING.test(route);
    super(mayBeDone ? `${cause}, so it is not known whether the change was made` : cause);
    this.status = status;
    this.reason = reason;
    this.mayBeDone = mayBeDone;
    /** This is the path of the body's field that was refused, such as `countries.1`. */
    this.field = validation?.keys[0] ?? '';
    const [, list, index] = this.field.match(/^(\w+)\.(\d+)$/) ?? [];
    /** This is the entry that was refused, if the field is one of a list. @type {string | undefined} */
    this.refusedEntry = Object(sent)[list]?.[index];
  }
}

/** Whether an error is a refusal with this status. @type {(error: unknown, status: number) => boolean} */
export const hasStatus = (error, status) => error instanceof Refusal && error.status === status;

/**
 * Fills a route's placeholders with the arguments of the same names, and appends the query string.
 * @type {<R extends Route>(route: R, args: Args<R>) => ApiRequest}
 */
export function requestFor(route, args) {
  const [method, template] = route.split(' ');
  const path = template.replace(/\{(\w+)\}/g, (_, name) => encodeURIComponent(Reflect.get(args, name)));
  const body = typeof args.body === 'string' || args.body instanceof Blob ? args.body : JSON.stringify(args.body);
  return { method, path: args.query ? `${path}?${new URLSearchParams(args.query)}` : path, body };
}

/**
 * Calls a route of the sentry at the URL `root`, and throws a `Refusal` unless it succeeds in time.
 * @type {<R extends Route>(root: string, bearer: string | null, route: R, args: Args<R>) => Promise<Reply<R>>}
 */
export async function send(root, bearer, route, args) {
  const { method, path, body } = requestFor(route, args);
  const headers = new Headers(typeof body === 'string' ? { 'content-type': 'application/json' } : {});
  if (bearer) headers.set('authorization', `Bearer ${bearer}`);
  const signal = AbortSignal.timeout(args.limitMs ?? USUAL_LIMIT_MS);
  const reply = await fetch(root + path, { method, body, headers, signal, cache: 'no-store' }).catch(() => null);
  const json = await reply?.json().catch(() => undefined);
  if (reply && !reply.ok) throw new Refusal(route, reply.status, json ?? {}, args.body);
  if (json === undefined) throw new Refusal(route, 0);
  return json;
}

/**
 * Calls a route of the sentry that served this page. If the token is refused, `signedout` also fires on the window.
 * @type {Call}
 */
export async function call(route, args) {
  const bearer = token();
  try {
    return await send(ROOT, bearer, route, args);
  } catch (error) {
    if (error instanceof Refusal && error.status === 401 && bearer !== null && bearer === token())
      window.dispatchEvent(new CustomEvent('signedout', { detail: error.message }));
    throw error;
  }
}

/** Uses up the secret of a sign-in link, and begins its session. @param {string} link */
export async function beginSession(link) {
  setSessionToken((await send(ROOT, null, 'POST /session', { body: { link } })).token);
}

/** Ends the session that a link has begun, if this tab uses one, so that a copy of its token is of no use. */
export async function endSessionOnSentry() {
  if (isInSession()) await send(ROOT, token(), 'DELETE /session', {});
}
