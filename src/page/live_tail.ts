import type { Logger } from "../core/api.ts";
import type { Threshold } from "../core/levels.ts";
import { stateOf } from "../core/logger.ts";
import type { Tree } from "../core/state.ts";
import { report } from "../core/tree.ts";
import type { Query } from "../core/api.ts";
import { type LogRecord, lossRecord } from "../core/record.ts";
import { Check, type Duration } from "../util/options.ts";
import { messageOf } from "../util/text.ts";
import { tokenGuard } from "./authorize.ts";
import { Feed, NDJSON, serverSentEvents } from "./feed.ts";
import { pageHtml, pagePolicy } from "./client/html.ts";

/** The options of `liveTail`. */
export interface LiveTailOptions<Rest extends unknown[] = unknown[]> {
  /**
   * A token, to be sent as a bearer token or as the password that the browser asks for. Or a
   * function of the handler's arguments, which lets a request in only by returning `true`.
   */
  authorize: string | ((request: Request, ...rest: Rest) => boolean | Promise<boolean>);
  /** How many streams the logger's tree may have open. Default 10. */
  maxSubscribers?: number;
  /** How often a stream shows that it is alive. Default 5 seconds: Bun hangs up after 10. */
  heartbeat?: Duration;
}

/** Kept for each tree, so that it also holds where a handler is made for each request. */
interface Audience {
  readonly tree: Tree;
  readonly feeds: Set<Feed>;
  /** Tells this tree's event ids from those of another process, whose `seq` means nothing here. */
  readonly idPrefix: string;
}

const audiences = /* @__PURE__ */ new WeakMap<object, Audience>();

function respond(status: number, body: BodyInit | null, headers?: object): Response {
  return new Response(body, {
    status,
    headers: {
      "content-type": "text/plain; charset=utf-8",
      "content-security-policy": "default-src 'none'; frame-ancestors 'none'",
      // Compression and nginx's buffer would both hold records back.
      "cache-control": "no-store, no-transform",
      "x-accel-buffering": "no",
      "x-content-type-options": "nosniff",
      "cross-origin-resource-policy": "same-origin",
      "referrer-policy": "no-referrer",
      ...headers,
    },
  });
}

/** Every filter stays text: `match` is never compiled. The logger checks the values. */
function readQuery(parameters: URLSearchParams): Query & { history?: number } {
  const text = (name: string): string | undefined => parameters.get(name) || undefined;
  const count = (name: string): number | undefined => {
    const value = text(name);
    if (value === undefined || /^\d+$/.test(value)) return value === undefined ? value : +value;
    return new Check("open the stream").fail(name, "a whole number", value);
  };
  const since = text("since");
  return {
    level: text("level") as Threshold | undefined,
    name: text("name"),
    match: text("match"),
    since: since && /^\d{4}-/.test(since) ? new Date(since) : since,
    limit: count("limit"),
    history: count("history"),
  };
}

/** A warning of the records after `last` that the ring no longer has, or never kept. */
function lossSince({ memory, logged }: Tree, last: number): LogRecord | undefined {
  const kept = memory.ring.last().filter(({ seq }) => seq > last);
  const lost = logged - last - kept.length;
  return lost > 0 ? lossRecord(lost, Date.now(), kept[0] ? kept[0].seq - 1 : logged) : undefined;
}

/** Opens the stream that `request` asks for. Throws if its query is bad. */
function openFeed(log: Logger, request: Request, audience: Audience, heartbeat: number): Response {
  const { tree, feeds, idPrefix } = audience;
  const parameters = new URL(request.url).searchParams;
  let { history = Infinity, limit, ...filters } = readQuery(parameters);
  const events = request.headers.get("accept")?.includes("text/event-stream");
  let framing = events ? serverSentEvents(idPrefix) : NDJSON;
  // A new `EventSource` cannot set the header, so the page uses the parameter.
  const lastId = request.headers.get("last-event-id") ?? parameters.get("lastEventId");
  const last = lastId?.startsWith(idPrefix) ? Number(lastId.slice(idPrefix.length)) : NaN;
  if (last >= 0) {
    history = log.recent(filters).filter((record) => record.seq > last).length;
    const loss = lossSince(tree, last);
    if (loss) framing = { ...framing, opening: framing.opening + framing.frame(loss) };
  }
  const feed = new Feed(log.stream({ ...filters, history, limit }), framing, heartbeat, feeds);
  return respond(200, feed.body, { "content-type": framing.type });
}

/**
 * A fetch handler that shows the logger's ring and then its records as they come, debug records
 * included. By the `Accept` header it serves a web page, server-sent events or NDJSON.
 *
 * ```ts
 * import { createLogger, liveTail } from "@treering/log";
 *
 * const log = createLogger();
 * const tail = liveTail(log, { authorize: "a-long-random-token" });
 * log.debug("kept, not printed");
 *
 * const headers = { authorization: "Bearer a-long-random-token" };
 * const response = await tail(new Request("http://localhost/logs?limit=1", { headers }));
 * console.log(await response.text());
 * ```
 */
export function liveTail<Rest extends unknown[] = []>(
  log: Logger,
  options: LiveTailOptions<Rest>,
): (request: Request, ...rest: Rest) => Promise<Response> {
  const check = new Check("create the live tail");
  const { tree } = stateOf(log, check);
  const known = ["authorize", "maxSubscribers", "heartbeat"];
  const { authorize } = check.keys("options", options ?? {}, known);
  const guard = typeof authorize === "function" ? authorize : tokenGuard(authorize, check);
  const maxSubscribers = check.count("maxSubscribers", options.maxSubscribers ?? 10);
  const heartbeat = check.duration("heartbeat", options.heartbeat ?? 5000, 1);

  return async (request, ...rest) => {
    let allowed: unknown;
    try {
      allowed = await guard(request, ...rest);
    } catch (error) {
      report(tree, error);
    }
    if (allowed !== true) {
      if (guard === authorize) return respond(403, "Forbidden\n");
      const challenge = { "www-authenticate": `Basic realm="Live log"` };
      return respond(401, "Give the token as the password, or as a bearer token\n", challenge);
    }
    // The body of a response to HEAD is never read, so it must not take a subscriber's place.
    if (request.method === "HEAD") return respond(200, null);
    if (request.method !== "GET") return respond(405, "Use GET\n", { allow: "GET, HEAD" });
    if (request.headers.get("accept")?.includes("text/html")) {
      const nonce = crypto.randomUUID();
      return respond(200, pageHtml(nonce), {
        "content-type": "text/html; charset=utf-8",
        "content-security-policy": pagePolicy(nonce),
      });
    }
    const audience = audiences.get(tree) ??
      { tree, feeds: new Set<Feed>(), idPrefix: `${crypto.randomUUID().slice(0, 8)}-` };
    audiences.set(tree, audience);
    const { feeds } = audience;
    for (const feed of feeds) if (feeds.size >= maxSubscribers && feed.stale) feed.end();
    if (feeds.size >= maxSubscribers) {
      return respond(503, `All ${maxSubscribers} streams are in use\n`, { "retry-after": "5" });
    }
    try {
      return openFeed(log, request, audience, heartbeat);
    } catch (error) {
      return respond(400, `${messageOf(error)}\n`);
    }
  };
}
