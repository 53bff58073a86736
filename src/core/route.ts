import { LEVELS, SILENT } from "./levels.ts";
import type { Outlet } from "./outlet.ts";
import type { Settings } from "./settings.ts";
import { ranksFrom } from "./sink.ts";

/** What a route is worked out from. `version` changes whenever any of it does. */
export interface Routing {
  readonly version: number;
  readonly settings: Settings;
  readonly outlets: readonly Outlet[];
  /** The least rank that a live stream takes from logger `name`. */
  streamRank(name: string): number;
}

export function joinNames(parent: string, child: string): string {
  return parent && child ? `${parent}.${child}` : parent || child;
}

/** Where the records of one logger name go, worked out once and not on each call. */
export class Route {
  /** The name below the root's, which `configure` may change. */
  readonly path: string;
  readonly #tree: Routing;
  readonly #absolute: boolean;
  #version = -1;
  name = "";
  threshold = 0;
  /** The rank that starts a replay. */
  trigger = 0;
  /** One bit for each rank that a ring, sink or stream would take. */
  wanted = 0;
  /** The sinks that take each rank. */
  targets: readonly (readonly Outlet[])[] = [];

  /** An `absolute` path is a full name, as a transform's result has. */
  constructor(tree: Routing, path: string, kind: "relative" | "absolute") {
    this.#tree = tree;
    this.path = path;
    this.#absolute = kind === "absolute";
  }

  /** This route, up to date. */
  current(): this {
    if (this.#version !== this.#tree.version) this.#refresh();
    return this;
  }

  takes(rank: number): boolean {
    return (this.current().wanted >> rank & 1) === 1;
  }

  #refresh(): void {
    const tree = this.#tree;
    const { name, levels, triggers, ringRank } = tree.settings;
    this.#version = tree.version;
    this.name = (this.#absolute ? this.path : joinNames(name, this.path)).toWellFormed();
    const lower = this.name.toLowerCase();
    this.threshold = levels.get(lower);
    this.trigger = triggers.get(lower);
    const silent = this.threshold === SILENT;
    const outlets = silent ? [] : tree.outlets.filter((outlet) => outlet.covers(lower));
    const ranksOf = (outlet: Outlet): number => outlet.selection.ranks ?? ranksFrom(this.threshold);
    this.targets = LEVELS.map((_, rank) => outlets.filter((each) => ranksOf(each) >> rank & 1));
    const kept = silent ? 0 : ranksFrom(Math.min(ringRank, tree.streamRank(lower)));
    this.wanted = outlets.reduce((bits, outlet) => bits | ranksOf(outlet), kept);
  }
}
