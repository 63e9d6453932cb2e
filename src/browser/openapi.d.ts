// This file gives the type of each reply of the sentry and the market by its route, such as 'GET /overview'.
// `.ci/javascript` generates the two imported files from the services' OpenAPI documents.

import type { paths as MarketPaths } from '../../target/openapi/market.js';
import type { paths as SentryPaths } from '../../target/openapi/sentry.js';

type Method = 'get' | 'post' | 'put' | 'delete';
type Json<Body> = { content: { 'application/json': Body } };

/** This union has one member for each of a document's routes that answers with JSON. */
type Operations<Paths> = {
  [Path in keyof Paths & string]: {
    [M in Method]: Paths[Path] extends Record<M, { responses: { 200: Json<infer Body>; '4XX': Json<infer Refusal> } }>
      ? { route: `${Uppercase<M>} ${Path}`; reply: Body; refusal: Refusal }
      : never;
  }[Method];
}[keyof Paths & string];

type Sentry = { [Operation in Operations<SentryPaths> as Operation['route']]: Operation };
type Market = { [Operation in Operations<MarketPaths> as Operation['route']]: Operation };

/** The dashboard's own files are not in the sentry's document. */
type DashboardFiles = { 'GET /ui/levels.json': { reply: Record<string, Filters> } };

/** A closed network's sentry serves its market under a path. */
type MountedMarket = {
  [R in keyof Market as R extends `${infer M} ${infer Path}` ? `${M} /market${Path}` : never]: Market[R];
};
type Served = Sentry & MountedMarket & DashboardFiles;

/** A route is a method and a path that the sentry serves. */
export type Route = keyof Served;
/** A reply is the body with which the sentry answers a successful request. */
export type Reply<R extends Route> = Served[R]['reply'];
/** The sentry refuses a request with this body. */
export type RefusalReply = Sentry[keyof Sentry]['refusal'];
/** The market answers with this body, which has a refusal's fields if the request failed. */
export type MarketReply<R extends keyof Market> = Market[R]['reply'] & Partial<Market[R]['refusal']>;

type Placeholders<R> = R extends `${string}{${infer Name}}${infer Rest}` ? Name | Placeholders<Rest> : never;

/** A call's arguments are a value for each placeholder in the path, and optionally a query, a body and a time limit. */
export type Args<R extends Route> = Record<Placeholders<R>, string> & {
  query?: Record<string, string>;
  /** A string is sent as the JSON that it is, a `Blob` as a file, and any other object as JSON. */
  body?: string | object;
  limitMs?: number;
};

/** A `Call` sends a request to one sentry. The route decides its arguments and the type of its reply. */
export type Call = <R extends Route>(route: R, args: Args<R>) => Promise<Reply<R>>;

export type Caller = Reply<'GET /session'>;
export type Account = Reply<'GET /accounts'>['accounts'][number];
export type Summary = Reply<'GET /channel/{id}/summary'>['channel'];
export type Delivery = Reply<'GET /market/deliveries'>[number];
export type Plan = Reply<'GET /market/campaigns/{id}/plan'>['plan'];
export type AdContent = Plan['ads'][number]['content']['latest'];
export type Standing = Reply<'GET /channel/{id}/standing'>;
export type EarningsRow = Reply<'GET /channel/{id}/earnings'>['rows'][number];
export type Filters = Reply<'GET /channel/{id}/filters'>;

/** The terms are a channel as its creator sent it. The sentry's document omits the fields that are added here. */
export type Terms = Reply<'GET /channel/{id}/status'>['channel'] & {
  spec: { created?: number; activeFrom?: number; renewsFrom?: number };
};

/** This is the submission rule that an explained event matched. The sentry's document gives it no type. */
export type MatchedRule = { index: number; limits: { type: string }[] } | null;
