import { bySeq, type Entry } from "./entry.ts";
import type { Outlet } from "./outlet.ts";
import type { ScopeState } from "./scope.ts";
import type { Settings } from "./settings.ts";

/** Writes those of `entries` that `outlet` has not had, as a backtrace. Says if there were any. */
export function replayEntries(
  outlet: Outlet,
  entries: readonly Entry[],
  evicted: number,
  settings: Settings,
  now: number,
): boolean {
  const due = entries
    .filter((entry) =>
      outlet.isOwed(entry) && now - entry.time <= settings.replayAge && outlet.passes(entry)
    )
    .sort(bySeq);
  const first = Math.max(0, due.length - settings.replayLimit);
  for (let i = first; i < due.length; i++) {
    const record = { ...due[i].record, backtrace: true as const };
    outlet.write(due[i], i === first && evicted > 0 ? { ...record, evicted } : record);
  }
  return first < due.length;
}

/** Replays `scope`, and the scopes around it, to each of `outlets` that takes replays. */
export function replayScope(
  scope: ScopeState,
  outlets: readonly Outlet[],
  settings: Settings,
  now: number,
): void {
  const backlogs = scope.lineage().map((each) => each.backlog);
  const evicted = backlogs.reduce((sum, backlog) => sum + backlog.lost, 0);
  let told = false;
  for (const outlet of outlets) {
    if (!outlet.selection.replays) continue;
    const entries = backlogs.flatMap((backlog) => backlog.newFor(outlet));
    told = replayEntries(outlet, entries, evicted, settings, now) || told;
  }
  if (told) { for (const backlog of backlogs) backlog.lost = 0; }
}
