// A line of JSON back to its record, for the flight recorder and the command.
//
// `jsonLine` writes both a field `source` and a field `fields.source` as "fields.source". To tell
// them apart, `reversibleLine` spells the second "fields\u002esource", which is the same key to any
// other reader of JSON.

import type { Source } from "../capture/call_site.ts";
import type { Json, JsonObject } from "../capture/tape.ts";
import { findRank, type Level, LEVELS } from "../contracts/levels.ts";
import { isTime, type LogRecord } from "../contracts/record.ts";
import { FIELD_PREFIX, jsonLine, STANDARD_KEYS } from "./json_line.ts";

/** `2026-07-14`, `2026-07-14 09:30` or `2026-07-14T09:30:00.123+02:00`, but not `14/07/2026`. */
const ISO_TIME = /^([+-]\d\d)?\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:?\d\d)?)?$/;

/** Seconds, milliseconds, microseconds or nanoseconds: whichever falls between 1973 and 5138. */
function fromEpoch(count: number): number {
  const size = Math.abs(count);
  if (size < 1e11) return Math.round(count * 1e6) / 1000;
  if (size < 1e14) return count;
  return size < 1e17 ? count / 1000 : Math.round(count / 1000) / 1000;
}

function fromText(text: string): number {
  if (!ISO_TIME.test(text)) return /^\d+(\.\d+)?$/.test(text) ? fromEpoch(Number(text)) : NaN;
  if (text[10] === "T") return Date.parse(text);
  // `Date.parse` takes a bare date as UTC, but a date with a clock as local.
  return Date.parse(text.includes(":") ? text.replace(" ", "T") : `${text}T00:00`);
}

/** Epoch milliseconds from an epoch count or ISO 8601. A time with no zone is local. */
export function readTime(value: unknown): number | undefined {
  let time = NaN;
  if (typeof value === "string") time = fromText(value);
  else if (typeof value === "number") time = fromEpoch(value);
  return isTime(time) ? time : undefined;
}

/** A level's name, or pino's number from 10 to 60. A number between two levels is the lower. */
function readLevel(value: unknown): Level | undefined {
  return LEVELS[typeof value === "number" ? Math.floor(value / 10) - 1 : findRank(value)];
}

function isSource(value: unknown): value is Source {
  const source = value as Source | null | undefined;
  return typeof source?.file === "string" && typeof source.line === "number";
}

/** `key` as it stands in a line, with its first dot escaped. */
function escapedKey(key: string): string {
  return `"${key.replace(".", "\\u002e")}":`;
}

/** The keys in `fields` that `standard` may be written as: `fields.time`, `fields.fields.time`… */
function prefixedKeys(fields: JsonObject, standard: string): string[] {
  const keys: string[] = [];
  for (let key = FIELD_PREFIX + standard; key in fields; key = FIELD_PREFIX + key) keys.push(key);
  return keys;
}

/** As `jsonLine`, but `parseRecord` gets back the exact name of every field. */
export function reversibleLine(record: LogRecord): string {
  return Object.keys(record.fields)
    .filter((key) => STANDARD_KEYS.includes(key.replace(/^(fields\.)+/, "")))
    .reduce((line, key) => line.replaceAll(`"${key}":`, escapedKey(key)), jsonLine(record));
}

/** Gives back their names to the fields that `line` has under a prefix. */
function restoreKeys(fields: JsonObject, line: string): JsonObject {
  const restored = new Map<string, string>();
  for (const standard of STANDARD_KEYS.filter((key) => !(key in fields))) {
    // The writer took the first free name, so shorter ones are the user's own.
    const key = prefixedKeys(fields, standard).findLast((key) => !line.includes(escapedKey(key)));
    if (key) restored.set(key, standard);
  }
  return Object.fromEntries(
    Object.entries(fields).map(([key, value]) => [restored.get(key) ?? key, value]),
  );
}

function parseObject(line: string): Record<string, Json> | undefined {
  // A failed parse is slow, and most text can be ruled out at a glance.
  if (!/^\s*\{/.test(line)) return undefined;
  try {
    return JSON.parse(line);
  } catch {
    return undefined;
  }
}

/** The record on `line`, if that is a JSON object with a `time`, a `level` and a `msg`. */
export function parseRecord(line: string): LogRecord | undefined {
  const object = parseObject(line);
  if (!object) return undefined;
  const { time, level, logger, msg, seq, backtrace, evicted, source, ...fields } = object;
  const knownTime = readTime(time);
  const knownLevel = readLevel(level);
  if (knownTime === undefined || !knownLevel || typeof msg !== "string") return undefined;

  /** Another logger may use a standard key for something else, which is then a field. */
  function standard<Value>(key: string, value: Json | undefined, fits: boolean): Value | undefined {
    if (fits) return value as Value;
    if (value !== undefined) fields[key] = value;
  }

  return {
    time: knownTime,
    level: knownLevel,
    message: msg,
    name: standard<string>("logger", logger, typeof logger === "string") ?? "",
    seq: standard<number>("seq", seq, typeof seq === "number") ?? 0,
    backtrace: standard<true>("backtrace", backtrace, backtrace === true),
    evicted: standard<number>("evicted", evicted, typeof evicted === "number"),
    source: standard<Source>("source", source, isSource(source)),
    fields: line.includes(`"${FIELD_PREFIX}`) ? restoreKeys(fields, line) : fields,
  };
}
