// Which keys a record has and what they are called, for every format that writes keys.

import type { Json } from "../capture/tape.ts";
import { type Level, LEVELS } from "../contracts/levels.ts";
import type { LogRecord } from "../contracts/record.ts";
import { hostName, processId } from "../runtime/identity.ts";
import type { Check } from "../util/options.ts";
import type { LineLayout } from "./json_bytes.ts";
import { avoidKeys } from "./json_line.ts";
import { timeFormatter, type TimeOptions } from "./time.ts";

/** The options of `jsonFormat` and `logfmtFormat`. */
export interface LayoutOptions extends TimeOptions {
  /** Another name for a standard key, or `false` to leave it out. */
  keys?: {
    time?: string | false;
    level?: string | false;
    logger?: string | false;
    msg?: string | false;
    seq?: string | false;
    pid?: string | false;
    hostname?: string | false;
    backtrace?: string | false;
    evicted?: string | false;
    source?: string | false;
  };
  /** Puts the fields under this key, and not beside the standard ones. */
  nest?: string;
  /** `"name"` (default) is `info`, `"upper"` is `INFO`, and `"number"` is pino's 30. */
  levels?: "name" | "upper" | "number";
  /** Adds the process id, where there is a process. */
  pid?: boolean;
  /** Adds the host name, where it may be read. */
  hostname?: boolean;
}

export type Bag = Readonly<Record<string, Json>>;

/** A record in two parts that share no key. */
export interface Layout {
  /** The keys that no field may have, whether a record sets them or not. */
  readonly taken: readonly string[];
  /** The same layout, for the direct encoder of JSON. */
  readonly line: LineLayout;
  head(record: LogRecord): Bag;
  body(record: LogRecord): Bag;
}

type Reader = (record: LogRecord) => Json | undefined;

const LEVEL_FORMATS: Record<string, (level: Level) => string | number> = {
  name: (level) => level,
  upper: (level) => level.toUpperCase(),
  number: (level) => LEVELS.indexOf(level) * 10 + 10,
};

/** Checks `options`, which may also hold the keys in `own`, and compiles them. */
export function layout(options: LayoutOptions, check: Check, own: string[] = []): Layout {
  const known = ["time", "timeZone", "keys", "nest", "levels", "pid", "hostname", ...own];
  const { keys = {}, nest } = check.keys("options", options, known);
  const formatTime = timeFormatter(options, check);
  const style = check.oneOf("levels", options.levels ?? "name", Object.keys(LEVEL_FORMATS));
  const formatLevel = LEVEL_FORMATS[style];
  const wants = (key: "pid" | "hostname"): boolean =>
    check.optional(key, options[key], "boolean") ?? Boolean(options.keys?.[key]);
  const pid = wants("pid") ? processId() : undefined;
  const hostname = wants("hostname") ? hostName() : undefined;
  const readers: Record<string, Reader | undefined> = {
    time: (record) => formatTime(record.time),
    level: (record) => formatLevel(record.level),
    logger: (record) => record.name,
    msg: (record) => record.message,
    seq: (record) => record.seq,
    pid: wants("pid") ? () => pid : undefined,
    hostname: wants("hostname") ? () => hostname : undefined,
    backtrace: (record) => record.backtrace,
    evicted: (record) => record.evicted,
    source: (record) => record.source && { ...record.source },
  };
  const given: Record<string, unknown> = check.keys("keys", keys, Object.keys(readers));

  const taken: string[] = [];
  const take = (option: string, name: unknown, allowed: string): string => {
    if (typeof name !== "string" || name === "" || name === "__proto__") {
      return check.fail(option, allowed, name);
    }
    if (taken.includes(name)) check.fail(option, "a name that no other key has", name);
    taken.push(name);
    return name;
  };
  const names: Record<string, string> = {};
  const columns: [string, Reader][] = [];
  for (const [key, read] of Object.entries(readers)) {
    if (!read || given[key] === false) continue;
    names[key] = take(`keys.${key}`, given[key] ?? key, "a name or false");
    columns.push([names[key], read]);
  }
  if (nest !== undefined) take("nest", nest, "a name");
  return {
    taken,
    line: { keys: names, taken, nest, pid, hostname, formatTime, formatLevel },
    head(record: LogRecord): Bag {
      const head: Record<string, Json> = {};
      for (const [key, read] of columns) {
        const value = read(record);
        if (value !== undefined) head[key] = value;
      }
      return head;
    },
    body({ fields }: LogRecord): Bag {
      if (nest === undefined) return avoidKeys(fields, taken);
      return Object.keys(fields).length > 0 ? { [nest]: fields } : {};
    },
  };
}
