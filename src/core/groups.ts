import { Ring } from "../util/ring.ts";
import type { RingLimits } from "./backlog.ts";
import type { Entry } from "./entry.ts";
import type { Outlet } from "./outlet.ts";
import type { ScopeState } from "./scope.ts";

/** An entry, and the sinks that would have had it at once. */
interface Line {
  readonly entry: Entry;
  readonly outlets: readonly Outlet[];
  readonly size: number;
}

/** The lines that scopes with `group: true` are holding back. Callers have muted the tree. */
export class Groups {
  readonly #held = new Map<ScopeState, Ring<Line>>();

  hold(group: ScopeState, entry: Entry, outlets: readonly Outlet[], limits: RingLimits): void {
    if (this.#held.get(group)?.fits(entry.size) === false) this.commit(group);
    const lines = this.#held.get(group) ?? new Ring<Line>(limits.size, limits.maxBytes);
    this.#held.set(group, lines);
    // Marked now, so that no replay takes the line first and no ring counts it as lost.
    for (const outlet of outlets) entry.markSent(outlet);
    lines.push({ entry, outlets, size: entry.size });
    if (!lines.fits(0)) this.commit(group);
  }

  commit(group: ScopeState): void {
    const lines = this.#held.get(group);
    if (!lines) return;
    this.#held.delete(group);
    for (const { entry, outlets } of lines.take()) {
      for (const outlet of outlets) outlet.write(entry);
    }
  }

  /** Commits every group that `scope` is in, outermost first. */
  commitAround(scope: ScopeState): void {
    if (scope.group) { for (const each of scope.lineage().reverse()) this.commit(each); }
  }

  commitAll(): void {
    for (const group of [...this.#held.keys()]) this.commit(group);
  }
}
