import { LEVELS, ranksFrom, SILENT, thresholdFor } from "./levels.ts";
import type { Outlet } from "./outlet.ts";
import type { Tree } from "./tree.ts";

/** Where the records of one logger name go, worked out once and not on each call. */
export interface Route {
  readonly name: string;
  readonly threshold: number;
  /** The rank that starts a replay. */
  readonly trigger: number;
  /** One bit for each rank that a ring, sink or stream would take. */
  readonly ranks: number;
  /** The sinks that take each rank. */
  readonly outlets: readonly (readonly Outlet[])[];
  /** That of the tree when this was worked out. */
  readonly version: number;
}

/** A logger's name, which its scopes and unnamed children share, and its latest route. */
export interface Lane {
  /** The name below the root's, which `configure` may change. */
  readonly path: string;
  /** A threshold that wins over the one set for the name. */
  readonly threshold?: number;
  route: Route | undefined;
}

export function joinNames(parent: string, child: string): string {
  return [parent, child].filter(Boolean).join(".");
}

export function newRoute(tree: Tree, name: string, fixed?: number): Route {
  const { levels, backtrace, ringRank } = tree.settings;
  const threshold = fixed ?? thresholdFor(levels, name);
  const covering = tree.outlets.filter((outlet) => outlet.covers(name));
  const ranksOf = (outlet: Outlet): number => outlet.ranks ?? ranksFrom(threshold);
  let ranks = ranksFrom(ringRank);
  for (const outlet of covering) ranks |= ranksOf(outlet);
  for (const stream of tree.streams) ranks |= stream.ranks(name);
  return {
    name,
    threshold,
    trigger: thresholdFor(backtrace, name),
    ranks: threshold === SILENT ? 0 : ranks,
    outlets: LEVELS.map((_, rank) => covering.filter((outlet) => ranksOf(outlet) >> rank & 1)),
    version: tree.version,
  };
}

export function routeOf(tree: Tree, lane: Lane): Route {
  return lane.route?.version === tree.version ? lane.route : lane.route = newRoute(
    tree,
    joinNames(tree.settings.name, lane.path),
    lane.threshold,
  );
}

export function takes(route: Route, rank: number): boolean {
  return !!(route.ranks >> rank & 1);
}
