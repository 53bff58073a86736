import type { Check } from "../util/options.ts";
import { isThenable } from "../util/promises.ts";
import { stderrReporter } from "../util/reporter.ts";
import { Ring } from "../util/ring.ts";
import { Ambient } from "./ambient.ts";
import type { Entry } from "./entry.ts";
import { Fields } from "./fields.ts";
import { Groups } from "./groups.ts";
import { SILENT } from "./levels.ts";
import { Outlet, type OutletHost } from "./outlet.ts";
import type { Routing } from "./route.ts";
import { ScopeState } from "./scope.ts";
import type { Settings } from "./settings.ts";
import type { SinkLike } from "./sink.ts";
import { isTime } from "./transforms.ts";

/** A live stream, as the tree sees it. */
export interface Subscriber {
  /** The least rank that it takes from logger `name`. */
  rankFor(name: string): number;
  offer(entry: Entry, scope: ScopeState): void;
  end(): void;
}

/** The state that a root logger shares with all its children and scopes. */
export class Tree implements Routing, OutletHost {
  version = 0;
  settings: Settings;
  outlets: readonly Outlet[] = [];
  subscribers: readonly Subscriber[] = [];
  /** The last records of every scope, for `recent`, `history` and crashes. */
  ring: Ring<Entry>;
  /** The scope of code that is in none. No other scope is nested in it. */
  readonly outside: ScopeState;
  readonly fields: Fields = new Fields(undefined);
  readonly ambient: Ambient = new Ambient();
  readonly groups: Groups = new Groups();
  logged = 0;
  evicted = 0;
  /** Above zero while a sink, a transform or `onError` runs: what they log is not written. */
  muted = 0;
  /** How many log calls are under way, one inside the other. */
  depth = 0;
  /** Removes the hook that writes held records at exit, if there is one. */
  unhook: (() => void) | undefined;
  /** A sink that is removed and added again must still get each record only once. */
  readonly #known = new WeakMap<SinkLike, Outlet>();
  readonly #lastResort = stderrReporter();
  #reporting = false;

  constructor(settings: Settings) {
    this.settings = settings;
    this.ring = this.#newRing();
    this.outside = new ScopeState(undefined, settings.ring, false);
  }

  /** Takes on new settings, and keeps as much of the rings as they allow. */
  resettle(settings: Settings): void {
    const kept = this.ring.take();
    this.settings = settings;
    this.ring = this.#newRing();
    for (const entry of kept) this.ring.push(entry);
    this.outside.backlog.resize(settings.ring);
    this.version++;
  }

  outletFor(sink: SinkLike, check: Check): Outlet {
    const outlet = this.#known.get(sink) ?? new Outlet(sink, this, check);
    this.#known.set(sink, outlet);
    return outlet;
  }

  setOutlets(outlets: readonly Outlet[]): void {
    for (const outlet of outlets) if (!this.outlets.includes(outlet)) outlet.attach();
    this.outlets = outlets;
    this.version++;
  }

  /** Adds a live stream, and returns a function that removes it. */
  subscribe(subscriber: Subscriber): () => void {
    this.subscribers = [...this.subscribers, subscriber];
    this.version++;
    return (): void => {
      this.subscribers = this.subscribers.filter((each) => each !== subscriber);
      this.version++;
    };
  }

  streamRank(name: string): number {
    return this.subscribers.reduce((least, each) => Math.min(least, each.rankFor(name)), SILENT);
  }

  now(): number {
    const { clock } = this.settings;
    if (clock === undefined) return Date.now();
    try {
      const time = clock();
      if (isTime(time)) return time;
      throw new TypeError("Cannot use the clock: it must return epoch milliseconds");
    } catch (error) {
      this.report(error);
      return Date.now();
    }
  }

  quietly<Result>(fn: () => Result, async: boolean = false): Result {
    this.muted++;
    try {
      return async ? this.ambient.run(undefined, true, fn) : fn();
    } finally {
      this.muted--;
    }
  }

  /** Tells `onError`. Never throws. */
  report(error: unknown, sink?: SinkLike): void {
    if (this.#reporting) return this.#lastResort(error);
    this.#reporting = true;
    try {
      const { onError } = this.settings;
      const async = onError.constructor.name === "AsyncFunction";
      const result: unknown = this.quietly(() => onError(error, { sink }), async);
      if (isThenable(result)) result.then(undefined, this.#lastResort);
    } catch (failure) {
      this.#lastResort(error);
      this.#lastResort(failure);
    } finally {
      this.#reporting = false;
    }
  }

  #newRing(): Ring<Entry> {
    const { size, maxBytes } = this.settings.ring;
    return new Ring(size, maxBytes, () => this.evicted++);
  }
}
