import type { Json } from "../capture/tape.ts";
import type { Sink } from "../core/sink.ts";
import { env } from "../runtime/host.ts";
import { Check } from "../util/options.ts";
import {
  Endpoint,
  headerEntries,
  parseUrl,
  REQUEST_KEYS,
  type RequestOptions,
  unescaped,
} from "./endpoint.ts";
import { keyValues, otlpRecord } from "./otlp_record.ts";
import { concat } from "./payload.ts";
import type { Parcel } from "./queue.ts";
import { queuedSink } from "./queued_sink.ts";
import { type Failure, HIDDEN, readSettings } from "./transport.ts";

/** The options of `otlpSink`. Each beats the `OTEL_*` variable for the same thing. */
export interface OtlpSinkOptions extends RequestOptions {
  /** The resource's `service.name`. Default: `OTEL_SERVICE_NAME`, else `"unknown_service"`. */
  serviceName?: string;
  /** More attributes of the resource, on top of `OTEL_RESOURCE_ATTRIBUTES`. */
  resource?: Readonly<Record<string, Json>>;
}

/** The name and value of an exporter variable: the one for logs, else the general one. */
function variable(setting: string): [name: string, value: string | undefined] {
  const forLogs = `OTEL_EXPORTER_OTLP_LOGS_${setting}`;
  const name = env(forLogs)?.trim() ? forLogs : `OTEL_EXPORTER_OTLP_${setting}`;
  return [name, env(name)?.trim() || undefined];
}

/** Reads `key=value,key=value`, with percent escapes. */
function pairs(name: string, text: string | undefined, check: Check): Record<string, string> {
  const items = (text ?? "").split(",").filter((item) => item.trim());
  return Object.fromEntries(items.map((item) => {
    const match = /^\s*([^=\s]+)\s*=(.*)$/s.exec(item) ?? check.fail(name, "key=value,…", HIDDEN);
    return [unescaped(match[1]), unescaped(match[2].trim())];
  }));
}

function urlOf(given: string | URL | undefined, check: Check): URL {
  if (given !== undefined) {
    const url = parseUrl("url", given, check);
    if (url.pathname === "/") url.pathname = "/v1/logs";
    return url;
  }
  // A port for protobuf over HTTP takes JSON too, but one for gRPC does not.
  const [protocolName, protocol = "http/json"] = variable("PROTOCOL");
  check.oneOf(protocolName, protocol.toLowerCase(), ["http/json", "http/protobuf"]);
  const [name, value] = variable("ENDPOINT");
  const url = parseUrl(name, value ?? "http://localhost:4318", check);
  if (!name.includes("_LOGS_")) url.pathname = url.pathname.replace(/\/?$/, "/v1/logs");
  return url;
}

function resourceOf(options: OtlpSinkOptions, check: Check): object {
  const serviceName = check.optional("serviceName", options.serviceName, "string");
  const fromEnv = pairs("OTEL_RESOURCE_ATTRIBUTES", env("OTEL_RESOURCE_ATTRIBUTES"), check);
  const given = check.optional("resource", options.resource, "object") ?? {};
  const attributes: Record<string, Json> = {
    ...fromEnv,
    "service.name": env("OTEL_SERVICE_NAME") || fromEnv["service.name"] || "unknown_service",
    ...JSON.parse(JSON.stringify(check.keys("resource", given, Object.keys(given)))),
  };
  if (serviceName) attributes["service.name"] = serviceName;
  return { attributes: keyValues(attributes) };
}

/** An export request. Each run of records from one logger is a scope, which keeps their order. */
function requestOf(batch: readonly Parcel[], resource: string): Uint8Array {
  const records = batch.flatMap(({ record: { name }, payload }, index) => {
    if (name === batch[index - 1]?.record.name) return [",", payload];
    const scope = `{"scope":${JSON.stringify({ name })},"logRecords":[`;
    return [index > 0 ? `]},${scope}` : scope, payload];
  });
  return concat([`{"resourceLogs":[{"resource":${resource},"scopeLogs":[`, ...records, "]}]}]}"]);
}

function partialSuccess(answer: string, endpoint: Endpoint): Failure | undefined {
  try {
    const { rejectedLogRecords, errorMessage } = JSON.parse(answer).partialSuccess;
    const rejected = Math.max(0, Math.floor(Number(rejectedLogRecords))) || 0;
    if (rejected === 0 && !errorMessage) return undefined;
    const detail = errorMessage ? ` (${endpoint.quote(String(errorMessage))})` : "";
    return { reason: `it rejected ${rejected} of a batch${detail}`, rejected };
  } catch {
    return undefined; // A full success has no such member, and may have no body.
  }
}

/**
 * Sends records to an OpenTelemetry collector as OTLP/HTTP JSON, each at least once. A `url`
 * with no path gets `/v1/logs`; without one, the `OTEL_EXPORTER_OTLP_*` variables decide.
 *
 * ```ts ignore
 * import { createLogger, otlpSink } from "@treering/log";
 *
 * const log = createLogger({ sinks: [otlpSink("http://collector:4318", { serviceName: "shop" })] });
 * ```
 */
export function otlpSink(url?: string | URL, options: OtlpSinkOptions = {}): Sink {
  const check = new Check("create the OTLP sink");
  const [timeoutName, timeout = 10_000] = variable("TIMEOUT");
  const settings = readSettings(options, [...REQUEST_KEYS, "serviceName", "resource"], check, {
    batchAge: 1000,
    // The specification reads 0 as no limit.
    timeout: check.duration(timeoutName, timeout) || Infinity,
  });
  const [compressionName, compression = "none"] = variable("COMPRESSION");
  const endpoint = new Endpoint(urlOf(url, check), "application/json", {
    fetch: options.fetch,
    gzip: options.gzip ??
      check.oneOf(compressionName, compression.toLowerCase(), ["gzip", "none"]) === "gzip",
    headers: Object.fromEntries([
      ...headerEntries(pairs(...variable("HEADERS"), check), check),
      ...headerEntries(options.headers, check),
    ]),
  }, check);
  const resource = JSON.stringify(resourceOf(options, check));
  const attemptsFor = (status: number): number | undefined =>
    [429, 502, 503, 504].includes(status) ? undefined : 1;
  return queuedSink({
    peer: endpoint.origin,
    runsUserCode: options.fetch !== undefined,
    encode: (record) => JSON.stringify(otlpRecord(record)),
    async send(batch: readonly Parcel[], signal: AbortSignal): Promise<Failure | void> {
      const answer = await endpoint.post(requestOf(batch, resource), signal, attemptsFor);
      return typeof answer === "string" ? partialSuccess(answer, endpoint) : answer;
    },
  }, settings);
}
