import type { Json } from "../capture/tape.ts";
import type { Check, Duration } from "../util/options.ts";
import type { Entry } from "./entry.ts";
import { isWithin, rankOf, type Threshold } from "./levels.ts";
import type { LogRecord } from "./record.ts";

/** Picks records, for `recent` and `stream`. A record must pass every part. */
export interface Query {
  /** This level and above. */
  level?: Threshold;
  /** This full logger name and those below it. */
  name?: string;
  /** From this time on: a `Date`, epoch milliseconds, or text such as `"5m"` for that long ago. */
  since?: Date | Duration;
  /** Text (in any case) or a RegExp to find in the message or a field, or a predicate. */
  match?: string | RegExp | ((record: LogRecord) => boolean);
  /** At most this many: the newest for `recent`, the first for `stream`, which then ends. */
  limit?: number;
}

export const QUERY_KEYS: readonly string[] = ["level", "name", "since", "match", "limit"];

/** A checked query. */
export interface Matcher {
  readonly rank: number;
  readonly limit: number;
  /** Whether records of the logger `name` can match. */
  covers(name: string): boolean;
  test(entry: Entry): boolean;
}

function contains(value: Json, found: (text: string) => boolean): boolean {
  if (typeof value !== "object" || value === null) return found(String(value));
  if (Array.isArray(value)) return value.some((item) => contains(item, found));
  return Object.keys(value).some((key) => found(key) || contains(value[key], found));
}

function predicate(match: Query["match"], check: Check): (record: LogRecord) => boolean {
  if (typeof match === "function") return match;
  let found: (text: string) => boolean;
  if (typeof match === "string") {
    const part = match.toLowerCase();
    found = (text) => text.toLowerCase().includes(part);
  } else if (match instanceof RegExp) found = (text) => text.search(match) >= 0;
  else check.fail("match", "text, a RegExp or a function", match);
  return (record) => found(record.message) || contains(record.fields, found);
}

function startTime(since: NonNullable<Query["since"]>, now: () => number, check: Check): number {
  if (typeof since === "string") return now() - check.duration("since", since);
  const time = since instanceof Date ? since.getTime() : since;
  return Number.isFinite(time) ? time : check.fail("since", "a time or a duration", since);
}

/** `within` is the name of the logger that asks, which sees only itself and below. */
export function matcher(query: Query, within: string, now: () => number, check: Check): Matcher {
  const rank = rankOf("level", query.level ?? "trace", check);
  const names = [within, check.optional("name", query.name, "string") ?? ""]
    .filter(Boolean).map((name) => name.toLowerCase());
  const since = query.since === undefined ? -Infinity : startTime(query.since, now, check);
  const match = query.match === undefined ? undefined : predicate(query.match, check);
  const covers = (name: string): boolean =>
    names.every((each) => isWithin(name.toLowerCase(), each));
  return {
    rank,
    limit: check.count("limit", query.limit ?? Infinity, 0),
    covers,
    test: (entry): boolean =>
      entry.rank >= rank && entry.time >= since && covers(entry.name) &&
      (match === undefined || match(entry.record)),
  };
}

/** The last `count` of `items`, also where `count` is 0. */
export function newest<Item>(items: Item[], count: number): Item[] {
  return items.slice(Math.max(0, items.length - count));
}
