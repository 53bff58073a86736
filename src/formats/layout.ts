// Which keys a record has and what they are called, for every format that writes keys.

import type { Json } from "../capture/tape.ts";
import { LEVELS } from "../core/levels.ts";
import type { LogRecord } from "../core/record.ts";
import { hostName, processId } from "../runtime/identity.ts";
import type { Check } from "../util/options.ts";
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
  head(record: LogRecord): Bag;
  body(record: LogRecord): Bag;
}

type Reader = (record: LogRecord) => Json | undefined;

function readers(options: LayoutOptions, check: Check): Record<string, Reader | undefined> {
  const formatTime = timeFormatter(options, check);
  const style = check.oneOf("levels", options.levels ?? "name", ["name", "upper", "number"]);
  const constant = (key: "pid" | "hostname", read: () => Json | undefined): Reader | undefined => {
    const wanted = check.optional(key, options[key], "boolean") ?? Boolean(options.keys?.[key]);
    const value = wanted ? read() : undefined;
    return wanted ? () => value : undefined;
  };
  return {
    time: ({ time }) => formatTime(time),
    level: style === "number"
      ? ({ level }) => LEVELS.indexOf(level) * 10 + 10
      : ({ level }) => style === "upper" ? level.toUpperCase() : level,
    logger: ({ name }) => name,
    msg: ({ message }) => message,
    seq: ({ seq }) => seq,
    pid: constant("pid", processId),
    hostname: constant("hostname", hostName),
    backtrace: ({ backtrace }) => backtrace,
    evicted: ({ evicted }) => evicted,
    source: ({ source }) => source && { ...source },
  };
}

/** Checks `options`, which may also hold the keys in `own`, and compiles them. */
export function layout(options: LayoutOptions, check: Check, own: string[] = []): Layout {
  const known = ["time", "timeZone", "keys", "nest", "levels", "pid", "hostname", ...own];
  const { keys = {}, nest } = check.keys("options", options, known);
  const all = readers(options, check);
  const names: Record<string, unknown> = check.keys("keys", keys, Object.keys(all));
  const taken: string[] = [];
  const take = (option: string, name: unknown, allowed: string): string => {
    if (typeof name !== "string" || name === "" || name === "__proto__") {
      return check.fail(option, allowed, name);
    }
    if (taken.includes(name)) check.fail(option, "a name that no other key has", name);
    taken.push(name);
    return name;
  };
  const columns = Object.entries(all).flatMap(([key, read]): [string, Reader][] =>
    read && names[key] !== false
      ? [[take(`keys.${key}`, names[key] ?? key, "a name or false"), read]]
      : []
  );
  if (nest !== undefined) take("nest", nest, "a name");
  return {
    taken,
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
