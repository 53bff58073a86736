// The four log stores' formats, each as the shape of its line.

import type { Level } from "../contracts/levels.ts";
import type { LogRecord } from "../contracts/record.ts";
import * as column from "./store_columns.ts";

/** The keys of a line, or of an object inside it. An object with no value is left out. */
export interface Columns {
  readonly [key: string]: column.Column | Columns;
}

export interface Store {
  readonly columns: Columns;
  /** More keys that the store gives a meaning, so that no field may have them. */
  readonly reserved?: readonly string[];
  /** The key that the other fields go under. Without it they stand beside the columns. */
  readonly nest?: string;
}

export type StoreName = "google" | "datadog" | "ecs" | "lambda";

const GOOGLE_SEVERITIES: Readonly<Record<Level, string>> = {
  trace: "DEBUG",
  debug: "DEBUG",
  info: "INFO",
  warn: "WARNING",
  error: "ERROR",
  fatal: "CRITICAL",
};

/**
 * Google orders the entries of one time by this text, and takes two with the same text for one.
 * Another process has the same `seq`, so the rest is random.
 */
function insertId({ seq }: LogRecord): string {
  return `${String(seq).padStart(16, "0")}-${Math.random().toString(36).slice(2)}`;
}

/** The columns that no store has a name of its own for. */
function marks(): Columns {
  return { backtrace: column.backtrace(), evicted: column.evicted() };
}

function lambda(): Store {
  return {
    columns: {
      timestamp: column.time(),
      level: column.level((record) => column.raisedLevel(record).toUpperCase()),
      logger: column.logger(),
      message: column.message(),
      seq: column.seq(),
      ...marks(),
      originalLevel: column.level(({ level, backtrace }) => backtrace && level.toUpperCase()),
      source: {
        file: column.source("file"),
        line: column.source("line"),
        function: column.source("function"),
      },
      errorType: column.errorType(),
      errorMessage: column.errorMessage(),
      stackTrace: column.errorStackLines(),
    },
    // CloudWatch makes metrics from a line with this key.
    reserved: ["_aws"],
  };
}

function google(): Store {
  return {
    columns: {
      time: column.time(),
      severity: column.level(({ level }) => GOOGLE_SEVERITIES[level]),
      logger: column.logger(),
      message: column.message(),
      seq: column.seq(),
      ...marks(),
      originalLevel: column.level(({ level }) => level === "trace" ? "TRACE" : undefined),
      "logging.googleapis.com/insertId": column.derived(insertId),
      "logging.googleapis.com/trace": column.traceId(),
      "logging.googleapis.com/spanId": column.spanId("hexadecimal"),
      "logging.googleapis.com/sourceLocation": {
        file: column.source("file"),
        line: column.source("line", String),
        function: column.source("function"),
      },
      httpRequest: {
        requestMethod: column.httpText("method"),
        requestUrl: column.httpText("path"),
        status: column.httpStatus(),
        latency: column.httpLatency(),
      },
      stack_trace: column.errorStack(),
    },
    reserved: [
      ...["logging.googleapis.com", "timestamp", "timestampSeconds", "timestampNanos"],
      ...["log", "stream", "@type", "exception", "serviceContext"],
    ],
  };
}

function datadog(): Store {
  return {
    columns: {
      timestamp: column.time(),
      status: column.level(({ level }) => level),
      message: column.message(),
      logger: {
        name: column.logger(),
        file_name: column.source("file"),
        line: column.source("line"),
        method_name: column.source("function"),
      },
      seq: column.seq(),
      ...marks(),
      dd: { trace_id: column.traceId(), span_id: column.spanId("decimal") },
      http: {
        request_id: column.requestId(),
        method: column.httpText("method"),
        url_details: { path: column.httpText("path") },
        status_code: column.httpStatus(),
      },
      duration: column.duration(),
      error: {
        kind: column.errorType(),
        message: column.errorMessage(),
        stack: column.errorStack(),
      },
    },
    reserved: [
      ...["@timestamp", "_timestamp", "Timestamp", "eventTime", "date", "published_date"],
      ...["host", "hostname", "service", "ddsource", "ddtags", "severity", "log", "syslog"],
      ...["trace_id", "span_id", "contextMap"],
    ],
  };
}

function ecs(): Store {
  return {
    columns: {
      "@timestamp": column.time(),
      log: {
        level: column.level(({ level }) => level),
        logger: column.logger(),
        origin: {
          file: { name: column.source("file"), line: column.source("line") },
          function: column.source("function"),
        },
      },
      message: column.message(),
      ecs: { version: column.derived(() => "9.0.0") },
      event: { sequence: column.seq(), duration: column.duration() },
      treering: marks(),
      trace: { id: column.traceId() },
      span: { id: column.spanId("hexadecimal") },
      http: {
        request: { id: column.requestId(), method: column.httpText("method") },
        response: { status_code: column.httpStatus() },
      },
      url: { path: column.httpText("path"), query: column.httpText("query") },
      error: {
        type: column.errorType(),
        message: column.errorMessage(),
        code: column.errorCode(),
        stack_trace: column.errorStack(),
      },
    },
    nest: "fields",
  };
}

let table: Readonly<Record<StoreName, Store>> | undefined;

/**
 * The stores, in the order that a reader tries them. No line can pass for an earlier store's,
 * whatever its fields: Lambda's needs `level` and Google's `time`, which every store reserves.
 */
export function stores(): Readonly<Record<StoreName, Store>> {
  return table ??= { lambda: lambda(), google: google(), datadog: datadog(), ecs: ecs() };
}
