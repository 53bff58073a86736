import { newest } from "../util/ring.ts";
import { bySeq, type Entry, recordOf } from "./entry.ts";
import type { Outlet } from "./outlet.ts";
import { lineage, type ScopeState } from "./scope.ts";
import type { Tree } from "./tree.ts";

/** Writes those of `entries` that `outlet` has not had, as a backtrace, and counts them. */
export function replayEntries(
  { settings }: Tree,
  outlet: Outlet,
  entries: readonly Entry[],
  evicted: number,
  time: number,
): number {
  const owed = entries.filter((entry) =>
    outlet.isOwed(entry) && time - entry.time <= settings.maxAge &&
    outlet.filter(entry)
  );
  return newest(owed.sort(bySeq), settings.limit).map((entry, index) => {
    const record = { ...recordOf(entry), backtrace: true as const };
    outlet.write(
      entry,
      evicted && !index ? { ...record, evicted } : record,
    );
  }).length;
}

/** Replays `scope`, and the scopes around it, to each of `outlets` that takes replays. */
export function replayScope(
  tree: Tree,
  scope: ScopeState,
  outlets: readonly Outlet[],
  time: number,
): void {
  const scopes = lineage(scope);
  const evicted = scopes.reduce((sum, each) => sum + each.lost, 0);
  for (const outlet of outlets) {
    const entries = scopes.flatMap((each) => {
      const fresh = each.ring.count - (each.replayed?.get(outlet) ?? 0);
      (each.replayed ??= new WeakMap()).set(outlet, each.ring.count);
      return each.ring.last(fresh);
    });
    if (replayEntries(tree, outlet, entries, evicted, time)) {
      for (const each of scopes) each.lost = 0;
    }
  }
}
