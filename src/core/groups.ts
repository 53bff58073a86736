// The lines that scopes with `group: true` are holding back.

import { Ring } from "../util/ring.ts";
import { type Entry, markSent } from "./entry.ts";
import type { Outlet } from "./outlet.ts";
import type { ScopeState } from "./scope.ts";
import { quietly, type Tree } from "./tree.ts";

/** By group: each entry, and the sinks that would have had it at once. */
export type Held = Map<
  ScopeState,
  Ring<{ entry: Entry; outlets: readonly Outlet[]; size: number }>
>;

/** Groups that are abandoned would pile up, so with this many holding lines, all are written. */
const MAX_GROUPS = 10_000;

export function hold(
  tree: Tree,
  group: ScopeState,
  entry: Entry,
  outlets: readonly Outlet[],
): void {
  const { held } = tree;
  const { ring } = tree.settings;
  if (!held.get(group)?.fits(entry.size)) {
    commit(tree, held.size < MAX_GROUPS ? [group] : held.keys());
    held.set(group, new Ring(ring.size, ring.maxBytes));
  }
  // Marked now, so that no replay takes the line first and no ring counts it as lost.
  for (const outlet of outlets) markSent(entry, outlet.sink);
  held.get(group)?.push({ entry, outlets, size: entry.size });
}

/** Writes what each of `scopes` is holding. */
export function commit(tree: Tree, scopes: Iterable<ScopeState>): void {
  for (const scope of scopes) {
    const lines = tree.held.get(scope)?.take() ?? [];
    tree.held.delete(scope);
    for (const { entry, outlets } of lines) {
      for (const outlet of outlets) quietly(tree, () => outlet.write(entry));
    }
  }
}
