// A line of JSON back to the record that it was written from.

import type { Source } from "../capture/call_site.ts";
import type { Json } from "../capture/tape.ts";
import { findRank, type Level, LEVELS } from "../contracts/levels.ts";
import type { LogRecord } from "../contracts/record.ts";
import { isTime } from "../core/clock.ts";
import { STANDARD_KEYS } from "../formats/json_line.ts";

type Fields = Record<string, Json>;

const ISO_TIME = /^([+-]\d\d)?\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:?\d\d)?)?$/;
const RENAMED = "fields.";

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

/** Numbers are pino's, from 10 to 60. One between two levels counts as the lower. */
function readLevel(value: unknown): Level | undefined {
  return LEVELS[typeof value === "number" ? Math.floor(value / 10) - 1 : findRank(value)];
}

function isSource(value: unknown): value is Source {
  const source = value as Source | null | undefined;
  return typeof source?.file === "string" && typeof source.line === "number";
}

/** Gives back their names to fields that were written as `fields.time` and the like. */
function restoreKeys(fields: Fields): Fields {
  return Object.fromEntries(
    Object.entries(fields).map(([key, value]) => {
      const own = key.slice(RENAMED.length);
      const renamed = key.startsWith(RENAMED) && STANDARD_KEYS.includes(own) && !(own in fields);
      return [renamed ? own : key, value];
    }),
  );
}

function parseObject(line: string): Fields | undefined {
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
    fields: line.includes(`"${RENAMED}`) ? restoreKeys(fields) : fields,
  };
}
