import type { Format, LogRecord } from "../core/record.ts";
import type { Sink } from "../core/sink.ts";
import { toBytes } from "../formats/encode.ts";
import { jsonLine } from "../formats/json_line.ts";
import { Check } from "../util/options.ts";
import { messageOf } from "../util/text.ts";
import { Endpoint, parseUrl, REQUEST_KEYS, type RequestOptions } from "./endpoint.ts";
import { concat, line } from "./payload.ts";
import { bytesOf, type Parcel } from "./queue.ts";
import { queuedSink } from "./queued_sink.ts";
import { type Failure, readSettings } from "./transport.ts";

/** The options of `httpSink`. */
export interface HttpSinkOptions extends RequestOptions {
  /** Default: JSON. With a `body` function it only measures records for the byte limits. */
  format?: Format;
  /** A line per record (the default), a JSON array, or a function that makes a batch's body. */
  body?: "ndjson" | "array" | ((records: LogRecord[]) => string | Uint8Array);
}

function attemptsFor(status: number): number | undefined {
  if ([408, 429, 502, 503, 504].includes(status)) return undefined;
  // Some stores answer 500 to a batch that they cannot parse, which must not block the rest.
  return status >= 500 ? 8 : 1;
}

function bodyOf(batch: readonly Parcel[], body: Required<HttpSinkOptions>["body"]): Uint8Array {
  if (body === "ndjson") return bytesOf(batch);
  if (body !== "array") return toBytes(body(batch.map(({ record }) => record)), "");
  return concat([...batch.flatMap(({ payload }, index) => [index > 0 ? "," : "[", payload]), "]"]);
}

/**
 * Posts batches of records to `url`, each at least once. A user and password in the URL are sent
 * as basic authentication.
 *
 * ```ts ignore
 * import { createLogger, httpSink } from "@treering/log";
 *
 * const headers = { authorization: "Bearer …" };
 * const log = createLogger({ sinks: [httpSink("https://logs.example.com/in", { headers })] });
 * ```
 */
export function httpSink(url: string | URL, options: HttpSinkOptions = {}): Sink {
  const check = new Check("create the HTTP sink");
  const settings = readSettings(options, [...REQUEST_KEYS, "format", "body"], check, {
    batchAge: 1000,
  });
  const format = check.optional("format", options.format, "function") ?? jsonLine;
  const { body = "ndjson" } = options;
  if (typeof body !== "function" && body !== "ndjson" && body !== "array") {
    check.fail("body", `"ndjson", "array" or a function`, body);
  }
  const type = body === "ndjson" ? "application/x-ndjson" : "application/json";
  const endpoint = new Endpoint(parseUrl("url", url, check), type, options, check);
  return queuedSink({
    peer: endpoint.origin,
    runsUserCode: typeof body === "function" || options.fetch !== undefined,
    encode: (record) => line(format(record), body === "array" ? "" : "\n"),
    async send(batch: readonly Parcel[], signal: AbortSignal): Promise<Failure | void> {
      let bytes: Uint8Array;
      try {
        bytes = bodyOf(batch, body);
      } catch (error) {
        // Halving finds the record that the function fails on, and saves its neighbours.
        const reason = `the body function failed (${endpoint.quote(messageOf(error))})`;
        return { reason, attempts: 1, split: true };
      }
      const answer = await endpoint.post(bytes, signal, attemptsFor);
      if (typeof answer !== "string") return answer;
    },
  }, settings);
}
