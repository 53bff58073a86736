// What one logger sees of the rings: its own name and below, or its scope's records.

import { Check } from "../util/options.ts";
import { bySeq, type Entry } from "./entry.ts";
import { type Origin, scopeOf } from "./pipeline.ts";
import { type Matcher, matcher, newest, type Query, QUERY_KEYS } from "./query.ts";
import type { LogRecord } from "./record.ts";

/** Checks `query`, and narrows it to the names that `origin` sees. */
export function viewMatcher(origin: Origin, query: Query, check: Check): Matcher {
  const { tree, route, scope } = origin;
  // The root and a scope see all their records, whatever name a transform or `configure` gave them.
  const seesAll = route.path === "" || route.path === scope?.path;
  return matcher(query, seesAll ? "" : route.current().name, () => tree.now(), check);
}

/** The entries that `origin` sees and `match` picks, oldest first. */
export function viewEntries({ tree, scope }: Origin, match: Matcher): Entry[] {
  const entries = scope ? scope.backlog.entries().sort(bySeq) : tree.ring.last();
  return entries.filter(match.test);
}

export function recent(origin: Origin, query: Query): LogRecord[] {
  const check = new Check("list recent records");
  const match = viewMatcher(origin, check.keys("the query", query, QUERY_KEYS), check);
  return newest(viewEntries(origin, match), match.limit).map((entry) => entry.record);
}

export function clearView(origin: Origin): void {
  const { tree, scope } = origin;
  const match = viewMatcher(origin, {}, new Check("clear"));
  const own = scope && new Set(viewEntries(origin, match));
  const doomed = (entry: Entry): boolean => own?.has(entry) ?? match.test(entry);
  for (const entry of tree.ring.take()) if (!doomed(entry)) tree.ring.push(entry);
  scopeOf(origin).backlog.remove(doomed);
  tree.outside.backlog.remove(doomed);
}
