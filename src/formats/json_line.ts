// The default JSON layout. It stands apart from `jsonFormat`'s options so that a program which
// uses none of them does not carry them.

import type { LogRecord } from "../core/record.ts";
import { escapeControls } from "../util/text.ts";
import { isoTime } from "./iso_time.ts";

/** Taken on every line, set or not, so that no field can pass for one of them. */
export const STANDARD_KEYS: readonly string[] = [
  "time",
  "level",
  "logger",
  "msg",
  "seq",
  "backtrace",
  "evicted",
  "source",
];

/** `fields`, with each key that is `taken` written as `fields.<key>`. */
export function avoidKeys<Value>(
  fields: Readonly<Record<string, Value>>,
  taken: readonly string[],
): Readonly<Record<string, Value>> {
  if (!taken.some((key) => Object.hasOwn(fields, key))) return fields;
  const used = new Set([...taken, ...Object.keys(fields)]);
  return Object.fromEntries(
    Object.entries(fields).map(([key, value]) => {
      if (!taken.includes(key)) return [key, value];
      while (used.has(key)) key = `fields.${key}`;
      used.add(key);
      return [key, value];
    }),
  );
}

/** A record as one line of JSON. */
export function jsonLine(record: LogRecord): string {
  const { time, level, name, message, seq, backtrace, evicted, source } = record;
  const own = { time: isoTime(time), level, logger: name, msg: message, seq };
  const head = JSON.stringify({ ...own, backtrace, evicted, source });
  const fields = JSON.stringify(avoidKeys(record.fields, STANDARD_KEYS));
  return escapeControls(fields === "{}" ? head : `${head.slice(0, -1)},${fields.slice(1)}`);
}
