// What one logger sees of the rings: its own name and below, or its scope's records.

import type { Json } from "../capture/tape.ts";
import { Check, type Duration } from "../util/options.ts";
import { newest } from "../util/ring.ts";
import { bySeq, type Entry, recordOf } from "./entry.ts";
import { isWithin, rankOf, ranksFrom, type Threshold } from "./levels.ts";
import { type Place, scopeOf } from "./pipeline.ts";
import type { LogRecord } from "./record.ts";
import { routeOf } from "./route.ts";
import { now } from "./tree.ts";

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

/** A checked query, narrowed to what one logger sees. */
export interface View {
  readonly limit: number;
  /** One bit for each rank that it takes from logger `name`. */
  ranks(name: string): number;
  test(entry: Entry): boolean;
  /** The entries that it picks now, oldest first. */
  entries(): Entry[];
}

function predicate(
  match: Query["match"],
  check: Check,
): (record: LogRecord) => boolean {
  if (typeof match === "function") return match;
  const pattern = typeof match === "string"
    ? new RegExp(match.replace(/\W/g, "\\$&"), "i")
    : match instanceof RegExp
    ? match
    : check.fail("match", "a string, a RegExp or a function", match);
  const found = (value: Json): boolean =>
    typeof value !== "object" || value === null
      ? `${value}`.search(pattern) >= 0
      : (Array.isArray(value) ? value : Object.entries(value)).some(found);
  return (record) => found([record.message, record.fields]);
}

/** `more` lists the options that the caller takes beside those of a query. */
export function viewOf(
  place: Place,
  query: Query,
  check: Check,
  more: string[] = [],
): View {
  const { tree, lane, scope } = place;
  const { level = "trace", name = "", since, match, limit = Infinity } = check
    .keys("options", query, [
      "level",
      "name",
      "since",
      "match",
      "limit",
      ...more,
    ]);
  const wanted = ranksFrom(rankOf("level", level, check));
  // The root and a scope see all their records, whatever name a transform or `configure` gave them.
  const own = scope || !lane.path ? "" : routeOf(tree, lane).name;
  const names = [own, check.optional("name", name, "string")];
  const from = since === undefined
    ? -Infinity
    : typeof since === "string"
    ? now(tree) - check.duration("since", since)
    : check.duration("since", since?.valueOf());
  const matches = match && predicate(match, check);
  const ranks = (name: string): number => names.every((each) => isWithin(name, each)) ? wanted : 0;
  const test = (entry: Entry): boolean =>
    !!(ranks(entry.name) >> entry.rank & 1) && entry.time >= from &&
    (!matches || matches(recordOf(entry)));
  return {
    limit: check.count("limit", limit, 0),
    ranks,
    test,
    entries: () => (scope ?? tree).ring.last().filter(test).sort(bySeq),
  };
}

export function recent(place: Place, query: Query): LogRecord[] {
  const view = viewOf(place, query, new Check("query"));
  return newest(view.entries(), view.limit).map(recordOf);
}

export function clear(place: Place): void {
  const { tree } = place;
  const scope = scopeOf(place);
  const view = viewOf(place, {}, new Check("query"));
  const own = new Set(view.entries());
  for (const { ring } of [tree, tree.outside, scope]) {
    for (const entry of ring.take()) {
      if (!(place.scope ? own.has(entry) : view.test(entry))) ring.push(entry);
    }
  }
  scope.lost = 0;
}
