/**
 * A structured logger that remembers: debug records are kept in a ring, and written when an error
 * needs explaining.
 *
 * ```ts
 * import { createLogger } from "@treering/log";
 *
 * const log = createLogger({ name: "shop" });
 * log.debug("cart loaded", { items: 3 }); // kept, not printed
 * log.info("charging card"); // printed
 * log.error("charge failed", new Error("card declined")); // prints "cart loaded", then the error
 * ```
 *
 * @module
 */

// Loggers and records
export { configure, createLogger, getLogger } from "./src/create.ts";
export { nopLogger } from "./src/core/api.ts";
export type {
  FlushOptions,
  FlushResult,
  Log,
  Logger,
  LogMethod,
  Scope,
  ScopeOptions,
  Stats,
} from "./src/core/api.ts";
export { type Level, parseLevel, type Threshold } from "./src/core/levels.ts";
export type { SinkStats } from "./src/core/outlet.ts";
export type { CallOptions } from "./src/core/pipeline.ts";
export type { Query } from "./src/core/query.ts";
export type { Format, LogRecord, Transform } from "./src/core/record.ts";
export type {
  BacktraceOptions,
  LevelSpec,
  LoggerOptions,
  RingOptions,
} from "./src/core/settings.ts";
export type { Source } from "./src/capture/call_site.ts";
export type { RedactOptions } from "./src/capture/redact.ts";
export type { Limits } from "./src/capture/rules.ts";
export type { Json } from "./src/capture/tape.ts";
export type { ContextStorage } from "./src/runtime/host.ts";
export type { ByteSize, Duration } from "./src/util/options.ts";

// Streams
export { encodeStream } from "./src/streams/encode.ts";
export type { StreamOptions } from "./src/streams/tail.ts";

// Sinks
export type {
  Deadline,
  Sink,
  SinkHost,
  SinkLike,
  SinkOptions,
  SinkStatus,
} from "./src/core/sink.ts";
export { consoleSink, type ConsoleSinkOptions } from "./src/sinks/console.ts";

export * from "./src/files/mod.ts";
export * from "./src/formats/mod.ts";
export * from "./src/config/mod.ts";
export * from "./src/server/mod.ts";
export * from "./src/adapters/mod.ts";
export * from "./src/shipping/mod.ts";
