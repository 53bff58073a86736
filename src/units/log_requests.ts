// This runs for every request, so it parses no URL, makes no promise for a synchronous handler,
// and leaves `request.signal` and `request.body` alone: Deno and Bun build those on first use.

import type { Logger, Scope } from "../core/api.ts";
import { enterScope } from "../core/ambient.ts";
import { handleOf, stateOf } from "../core/logger.ts";
import { openScope } from "../core/scope.ts";
import type { LoggerState } from "../core/state.ts";
import { report } from "../core/tree.ts";
import { isBun, isDeno } from "../runtime/host.ts";
import { Check, type Duration } from "../util/options.ts";
import { isThenable } from "../util/promises.ts";
import { requestIds, withRequestId } from "./request_ids.ts";

/** The options of `logRequests`. `response` is `undefined` for a throw, and may be for an upgrade. */
export interface LogRequestsOptions<Req = Request, Rest extends unknown[] = unknown[]> {
  /** A request that takes longer is logged as a warning, after its backtrace. */
  slowMs?: Duration;
  /** Picks more requests whose backtrace is written. */
  dumpWhen?(request: Req, response: Response | undefined, ...rest: Rest): boolean;
  /** Paths, such as `"/health"`, that get no access record unless they are replayed. */
  skip?: readonly (string | RegExp)[];
  /** More fields for the access record. They win over its own, and `undefined` removes one. */
  fields?(request: Req, response: Response | undefined, ...rest: Rest): object | undefined;
}

/** One request on its way through the handler. */
interface Exchange {
  readonly self: unknown;
  readonly request: Request;
  readonly rest: unknown[];
  /** Read up front, because an upgrade to a WebSocket takes the request away. */
  readonly method: string;
  readonly url: string;
  readonly requestId: string;
  readonly scope: Scope;
  readonly start: number;
  /** What each option said before the handler ran, if it had to be asked then. */
  early?: Map<unknown, unknown>;
}

interface Waiter {
  waitUntil?(work: Promise<unknown>): void;
}

/** A property of the request, since a `WeakMap` entry for each would slow garbage collection. */
const SCOPE = /* @__PURE__ */ Symbol("treering.scope");
type Scoped = Request & { [SCOPE]?: Scope };

/** The status that proxies log for a client that left before the response. */
const CLIENT_CLOSED = 499;

/** Writes the access records of one wrapped handler. */
class AccessLog {
  readonly #tree: LoggerState["tree"];
  readonly #options: LogRequestsOptions;
  readonly #slowMs: number;
  readonly #skip: readonly (string | RegExp)[];

  constructor(state: LoggerState, options: LogRequestsOptions, check: Check) {
    this.#tree = state.tree;
    this.#options = check.keys("options", options, ["slowMs", "dumpWhen", "skip", "fields"]);
    check.optional("dumpWhen", options.dumpWhen, "function");
    check.optional("fields", options.fields, "function");
    this.#slowMs = check.duration("slowMs", options.slowMs ?? Infinity);
    this.#skip = check.list(
      "skip",
      options.skip ?? [],
      `a path such as "/health" or a RegExp`,
      (path) => path instanceof RegExp || (typeof path === "string" && /^\/[^?]*$/.test(path)),
    );
  }

  /** Deno closes a request as it upgrades it, headers and address included. */
  arrived(exchange: Exchange): void {
    const { fields, dumpWhen } = this.#options;
    if (!(fields || dumpWhen) || !isDeno() || !exchange.request.headers.has("upgrade")) return;
    const early = [fields, dumpWhen].map((each) =>
      [each, this.#ask<unknown>(each, exchange)] as const
    );
    exchange.early = new Map(early);
  }

  answered(exchange: Exchange, response: Response | undefined): Response | undefined {
    // Bun's handlers return nothing once they have upgraded.
    const status = response?.status ??
      (isBun() && exchange.request.headers.has("upgrade") ? 101 : 500);
    this.#finish(exchange, response, status, undefined);
    // The runtime knows the response to an upgrade by its identity, and status 0 cannot be copied.
    return response && status >= 200 ? withRequestId(response, exchange.requestId) : response;
  }

  threw(exchange: Exchange, error: unknown): never {
    const aborted = (error as Error | undefined)?.name === "AbortError" &&
      exchange.request.signal.aborted;
    this.#finish(exchange, undefined, aborted ? CLIENT_CLOSED : 500, { error });
    throw error;
  }

  #finish(
    exchange: Exchange,
    response: Response | undefined,
    status: number,
    thrown: { error: unknown } | undefined,
  ): void {
    const { scope, method, url } = exchange;
    const durationMs = Math.round((performance.now() - exchange.start) * 1000) / 1000;
    const mark = url.indexOf("?");
    // Bun gives only the path for a request with no Host header, as health checks send.
    const start = url[0] === "/" ? 0 : url.indexOf("/", url.indexOf("//") + 2);
    const path = this.#mask(url.slice(start, mark < 0 ? undefined : mark));
    const failed = status >= 500 || status === 0;
    const odd = thrown ? "request aborted" : durationMs > this.#slowMs && "slow request";
    const dump = !failed && (odd || this.#ask(this.#options.dumpWhen, exchange, response));
    if (failed || dump || !this.#skips(path)) {
      const fields: Record<string, unknown> = { method, path, status, durationMs };
      if (mark >= 0) fields.query = this.#mask(url.slice(mark)).slice(1);
      if (thrown) fields.err = thrown.error;
      Object.assign(fields, this.#ask(this.#options.fields, exchange, response));
      if (failed) scope.error("request failed", fields);
      else if (!dump) scope.info("request", fields);
      else {
        scope.dump();
        if (odd) scope.warn(odd, fields);
        else scope.info("request", fields);
        // Below the logger's level the access record is only kept, and it explains the replay.
        scope.dump();
      }
    }
    scope.end();
    // A Worker is given `(request, env, ctx)`, and one written as a class has `this.ctx`.
    const waiter = (exchange.rest[1] ?? (exchange.self as { ctx?: unknown })?.ctx) as Waiter;
    if (typeof waiter?.waitUntil === "function") waiter.waitUntil(scope.flush());
  }

  #mask(text: string): string {
    return text.includes("=") ? this.#tree.settings.rules.maskQuery(text) : text;
  }

  #skips(path: string): boolean {
    for (const rule of this.#skip) {
      if (typeof rule === "string" ? rule === path : path.search(rule) >= 0) return true;
    }
    return false;
  }

  /** Calls an option. Its failure is reported, and costs neither the response nor the record. */
  #ask<Answer>(
    option: ((request: Request, response?: Response, ...rest: unknown[]) => Answer) | undefined,
    { request, rest, early }: Exchange,
    response?: Response,
  ): Answer | undefined {
    if (option === undefined) return undefined;
    if (early && response?.status === 101) return early.get(option) as Answer;
    try {
      const answer = option(request, response, ...rest);
      // Copying runs its getters here, where a throw is caught.
      if (!isThenable(answer)) return answer && typeof answer === "object" ? { ...answer } : answer;
      answer.then(undefined, (error) => report(this.#tree, error));
      throw new TypeError("Cannot log the request: fields and dumpWhen must not be async");
    } catch (error) {
      report(this.#tree, error);
    }
  }
}

/**
 * Wraps a fetch handler, for `Deno.serve`, `Bun.serve`, a Worker or Hono. Each request runs in a
 * scope of its own and gets one access record. A throw or a 5xx replays that request's records.
 *
 * ```ts
 * import { createLogger, logRequests } from "@treering/log";
 *
 * const log = createLogger();
 * const handler = logRequests(log, (_request) => {
 *   log.debug("asking the bank"); // printed only because this request fails
 *   return new Response("try later", { status: 503 });
 * });
 * handler(new Request("http://localhost/pay"));
 * ```
 */
export function logRequests<
  Result extends Response | void | Promise<Response | void>,
  Req extends Request = Request,
  Rest extends unknown[] = [],
  This = unknown,
>(
  log: Logger,
  handler: (this: This, request: Req, ...rest: Rest) => Result,
  options: LogRequestsOptions<Req, Rest> = {},
): (this: This, request: Req, ...rest: Rest) => Result {
  const check = new Check("log the requests");
  const state = stateOf(log, check);
  if (typeof handler !== "function") check.fail("handler", "a function", handler);
  const access = new AccessLog(state, options as LogRequestsOptions, check);

  function serve(exchange: Exchange): unknown {
    let result: unknown;
    access.arrived(exchange);
    try {
      result = handler.call(
        exchange.self as This,
        exchange.request as Req,
        ...exchange.rest as Rest,
      );
    } catch (error) {
      access.threw(exchange, error);
    }
    if (!isThenable(result)) return access.answered(exchange, result as Response);
    return result.then(
      (response) => access.answered(exchange, response as Response),
      (error) => access.threw(exchange, error),
    );
  }

  return function (request, ...rest): Result {
    const start = performance.now();
    const { method, url, headers } = request;
    const ids = requestIds(headers);
    const scope = (request as Scoped)[SCOPE] = handleOf(openScope(state, undefined, ids));
    const { requestId } = ids;
    const exchange = { self: this, request, rest, method, url, requestId, scope, start };
    const inner = stateOf(scope, check).scope as NonNullable<LoggerState["scope"]>;
    return enterScope(state.tree, inner, () => serve(exchange)) as Result;
  };
}

/**
 * The scope that `logRequests` opened for `request`. It needs no `AsyncLocalStorage`.
 *
 * ```ts
 * import { createLogger, logRequests, requestScope } from "@treering/log";
 *
 * const handler = logRequests(createLogger(), (request) => {
 *   requestScope(request).setFields({ user: "ada" }); // on the access record too
 *   return new Response("hello");
 * });
 * handler(new Request("http://localhost/"));
 * ```
 */
export function requestScope(request: Request): Scope {
  return (request as Scoped | undefined)?.[SCOPE] ??
    new Check("find the scope").fail("request", "the one that logRequests was given", request);
}
