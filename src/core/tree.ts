import type { ContextStorage } from "../runtime/host.ts";
import { Check } from "../util/options.ts";
import { isThenable } from "../util/promises.ts";
import { stderrReporter } from "../util/reporter.ts";
import { Ring } from "../util/ring.ts";
import { enterScope } from "./ambient.ts";
import type { Entry } from "./entry.ts";
import { type Fields, newFields } from "./fields.ts";
import type { Held } from "./groups.ts";
import type { Outlet } from "./outlet.ts";
import { newScope, type ScopeState } from "./scope.ts";
import type { Settings } from "./settings.ts";
import type { Sink, SinkLike } from "./sink.ts";

/** A live stream, as the tree sees it. */
export interface Subscriber {
  /** One bit for each rank that it takes from logger `name`. */
  ranks(name: string): number;
  write(entry: Entry, scope: ScopeState): void;
  close(): void;
}

/** Makes a console sink. It is passed in, because the core imports no sink. */
export type ConsoleFactory = (
  options?: { to: "stderr"; backtrace: boolean },
) => Sink;

/** The state that a root logger shares with all its children and scopes. */
export interface Tree {
  settings: Settings;
  outlets: readonly Outlet[];
  streams: readonly Subscriber[];
  /** Rises with each change to the three above, which tells routes that they are stale. */
  version: number;
  /** The last records of every scope, for `recent`, `history` and crashes. */
  readonly ring: Ring<Entry>;
  /** The scope of code that is in none. No other scope is nested in it. */
  readonly outside: ScopeState;
  readonly fields: Fields;
  readonly held: Held;
  readonly console: ConsoleFactory;
  logged: number;
  /** Above zero while a sink, a transform or `onError` runs: what they log is not written. */
  muted: number;
  /** How many log calls and reports are under way, one inside the other. */
  depth: number;
  /** The user's, or else unset until the first `run`: a program without scopes needs no lookup. */
  storage?: ContextStorage;
  /** Removes the hook that writes held records at exit. */
  unhook?: () => void;
  /** Sinks that are being closed, which a flush waits for too. */
  closing?: Promise<unknown>;
  /** The user's sinks, once `close` has put stderr in their place. */
  closed?: readonly Outlet[];
}

/** Getters, transforms, sinks and `onError` may log, and what they log may call them again. */
export const MAX_DEPTH = 4;

export function newTree(settings: Settings, console: ConsoleFactory): Tree {
  return {
    settings,
    outlets: [],
    streams: [],
    version: 0,
    ring: new Ring(settings.ring.size, settings.ring.maxBytes),
    outside: newScope(settings.ring),
    fields: newFields(),
    held: new Map(),
    console,
    logged: 0,
    muted: 0,
    depth: 0,
  };
}

/** Whether a `Date` can hold `time`, as every format needs. */
export function isTime(time: unknown): time is number {
  return typeof time === "number" && Math.abs(time) <= 8.64e15;
}

export function now(tree: Tree): number {
  const { clock } = tree.settings;
  if (!clock) return Date.now();
  return guarded(tree, () => {
    const time = clock();
    return isTime(time) ? time : new Check("log").fail("the clock's result", "milliseconds", time);
  }) ?? Date.now();
}

export function isAsync(fn: object): boolean {
  return fn.constructor.name === "AsyncFunction";
}

/** Runs `fn` with its logging kept but not written; if `async`, also that of the work it starts. */
export function quietly<Result>(
  tree: Tree,
  fn: () => Result,
  async?: boolean,
): Result {
  tree.muted++;
  try {
    return async ? enterScope(tree, undefined, fn) : fn();
  } finally {
    tree.muted--;
  }
}

/** Runs the user's code quietly. A throw or a rejection goes to `fail`, and gives `undefined`. */
export function guarded<Result>(
  tree: Tree,
  fn: () => Result,
  fail: (error: unknown) => void = (error) => report(tree, error),
  async?: boolean,
): Result | void {
  try {
    const result = quietly(tree, fn, async);
    return isThenable(result) ? result.then(undefined, fail) as Result : result;
  } catch (error) {
    fail(error);
  }
}

const lastResort = /* @__PURE__ */ stderrReporter();
let reporting = false;

/** Tells `onError`. Never throws. */
export function report(tree: Tree, error: unknown, sink?: SinkLike): void {
  if (reporting) return lastResort(error);
  const { onError } = tree.settings;
  reporting = true;
  try {
    guarded(
      tree,
      () => onError(error, { sink }),
      () => lastResort(error),
      isAsync(onError),
    );
  } finally {
    reporting = false;
  }
}
