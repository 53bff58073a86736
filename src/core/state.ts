// The state behind the public API. These types refer to one another, so they stand together; the
// code that works on each is in the file of its name.

import type { Rules } from "../capture/rules.ts";
import type { Scope, SinkStats, StreamOptions } from "../contracts/api.ts";
import type { LogRecord } from "../contracts/record.ts";
import type { Sink, SinkLike } from "../contracts/sink.ts";
import type { Backlog } from "../memory/backlog.ts";
import type { Bound, Entry } from "../memory/entry.ts";
import type { Memory } from "../memory/memory.ts";
import type { Snapshotter } from "../memory/snapshot.ts";
import type { ContextStorage } from "../runtime/host.ts";
import type { Ring } from "../util/ring.ts";
import type { Settings } from "./settings.ts";

/** What a root logger shares with all its children and scopes. */
export interface Tree {
  settings: Settings;
  handlers: readonly Handler[];
  subscribers: readonly Subscriber[];
  /** Rises with each change to the three above, which tells routes that they are stale. */
  version: number;
  readonly memory: Memory;
  readonly snapshotter: Snapshotter;
  /** The scope of code that is in none. No other scope is nested in it. */
  readonly outside: ScopeState;
  readonly fields: Fields;
  /** The lines that each group is holding back, and their size in all. */
  readonly held: Map<ScopeState, Ring<HeldLine>>;
  heldBytes: number;
  /** The requests and tasks that are waiting for something, in no order. */
  openWork: Work[];
  readonly plugins: Plugins;
  logged: number;
  /** How many muted calls are on the stack. Only `mute.ts` reads or changes it. */
  mutedCalls: number;
  /** How many log calls are under way, one inside the other. */
  depth: number;
  /** True while the mixin runs, which is not asked again about what it logs. */
  mixing: boolean;
  /** True while the library calls a public method, where `source` would point into the library. */
  sourceless: boolean;
  /** The replays that each kind of failure has had in the budget's window. */
  spent?: { readonly since: number; readonly replays: Map<string, number> };
  /** The user's, or else unset until the first `run`: a program without scopes needs no lookup. */
  storage?: ContextStorage;
  /** Removes the hook that writes held records at exit. */
  removeExitHook?: () => void;
  /** Sinks that are being closed, which a flush waits for too. */
  closing?: Promise<unknown>;
  /** The user's sinks, once `close` has put stderr in their place. */
  closed?: readonly Handler[];
}

/** What the core needs from the layers above it, which it may not import. */
export interface Plugins {
  consoleSink(options?: { to: "stderr"; backtrace: boolean }): Sink;
  openTail(state: LoggerState, options: StreamOptions): ReadableStream<LogRecord>;
  lineWriter(emit: (line: string) => void, maxLength: number): WritableStream<string | Uint8Array>;
}

/** One logger of a tree. */
export interface LoggerState {
  readonly tree: Tree;
  readonly name: LoggerName;
  readonly fields: Fields;
  /** Set on a scope's handle and its children, where it beats the ambient scope. */
  readonly scope: ScopeState | undefined;
}

/** A logger's name, which its scopes and unnamed children share, and its latest route. */
export interface LoggerName {
  /** The name below the root's, which `configure` may change. */
  readonly path: string;
  /** A threshold that wins over the one set for the name. */
  readonly threshold?: number;
  route: Route | undefined;
}

/** Where the records of one logger name go, worked out once and not on each call. */
export interface Route {
  readonly name: string;
  readonly threshold: number;
  /** The rank that starts a replay. */
  readonly trigger: number;
  /** One bit for each rank that a ring, sink or subscriber would take. */
  readonly ranks: number;
  /** One bit for each rank that nothing reads at the call, so that a snapshot will do. */
  readonly onlyKept: number;
  /** By rank. */
  readonly handlers: readonly (readonly Handler[])[];
  readonly subscribers: readonly (readonly Subscriber[])[];
  /** That of the tree when this was worked out. */
  readonly version: number;
}

/** Fields that follow later changes to those that they inherit. */
export interface Fields {
  parent: Fields | undefined;
  own: Bound;
  /** What has been set since `own` was last worked out, and its size. */
  changes: Bound[] | undefined;
  changedBytes: number;
  /** `own` on top of `inherited`. It holds for as long as the parent gives that, under `rules`. */
  bound: Bound;
  inherited: Bound;
  rules: Rules | undefined;
}

/** One scope. Nothing lists those that users open, so one that is dropped is collected. */
export interface ScopeState {
  readonly fields: Fields;
  readonly backlog: Backlog;
  /** Logs into this scope. */
  logger: LoggerState;
  /** The public face of `logger`, made on first use. */
  handle: Scope | undefined;
  parent: ScopeState | undefined;
  /** The scope whose lines this one's are held with: itself, one around it, or none. */
  group: ScopeState | undefined;
  /** The scope of the request or task that it works for: itself, one around it, or none. */
  unit: ScopeState | undefined;
  /** On a unit's scope, until it ends: its work, and the scopes that are open inside it. */
  work: Work | undefined;
  inner: Set<ScopeState> | undefined;
  /** Where its work is in the tree's `openWork`, if it is still there. */
  listedAt: number;
  ended: boolean;
  /** The errors logged here or inside, which need not be logged again when they are thrown. */
  errors: WeakSet<object> | undefined;
  /** The last such value that is no object, and so cannot be in `errors`. */
  primitiveError: { readonly value: unknown } | undefined;
}

/** A request or a task, from its start to its end. */
export interface Work {
  readonly kind: "request" | "task";
  readonly scope: ScopeState;
  /** When it began, by `performance.now`. */
  readonly start: number;
  /** Its ids, with `method` and `path` or with `task`. Secrets are masked. */
  describe(): Record<string, string>;
}

/** The tree's side of one sink: it contains the sink's failures, and keeps its counts. */
export interface Handler {
  /** The sink as the user gave it. */
  readonly sink: SinkLike;
  /** One bit for each rank that it takes, or `undefined` to follow the logger. */
  readonly ranks: number | undefined;
  /** The tree's version when `configure` added it, and when `configure` took it away. */
  configuredAt: number;
  replacedAt: number;
  attach(): void;
  /** Whether the sink's `names` cover logger `name`. */
  covers(name: string): boolean;
  /** Whether a replay would bring `entry` here, its filter aside. */
  isOwed(entry: Entry): boolean;
  /** Whether `entry` passes the sink's filter. One that throws lets it pass, so nothing is lost. */
  filter(entry: Entry): boolean;
  markSent(entry: Entry): void;
  /** Hands `entry` to the sink, as `replayed` if that is given. The caller has muted the tree. */
  write(entry: Entry, replayed?: LogRecord): void;
  /** Flushes once the writes so far are done. A promise that it returns never rejects. */
  flush(timeout: number): unknown;
  close(timeout: number): unknown;
  stats(): SinkStats;
  /** Records that are still queued, or were dropped since the last call. */
  undelivered(): number;
}

/** How the delivery of one of the library's own records differs from that of a user's call. */
export interface Delivery {
  /**
   * Replays the record's whole scope to every sink, whatever the levels say. A transform that drops
   * the record cancels the replay too, unless this is `"always"`.
   */
  readonly replays?: "unless dropped" | "always";
  /** Writes the record even if the tree is muted. Only for a record that cannot start a loop. */
  readonly ignoresMute?: boolean;
  /** Picks the sinks that have had this record from elsewhere, and must never get it. */
  readonly skips?: (sink: SinkLike) => boolean;
  /** Hears of each sink that the record is written to. */
  readonly reached?: (sink: SinkLike) => void;
  /** Takes the step that forwards the record to another copy of the module, to run it later. */
  readonly postpone?: (forward: () => void) => void;
}

/** A line of a group, and the sinks that would have had it at once. */
export interface HeldLine {
  readonly entry: Entry;
  readonly handlers: readonly Handler[];
  readonly size: number;
}

/** Something that watches a tree, such as a live stream. No method may throw. */
export interface Subscriber {
  /** One bit for each rank that it takes from logger `name`. */
  ranks(name: string): number;
  /** Gets a captured entry, which it may keep, before any sink does. */
  write(entry: Entry, scope: ScopeState, delivery: Delivery): void;
  /** The tree is closing. */
  close(): void;
  began?(work: Work): void;
  ended?(work: Work): void;
  /** The user wants the entries that `test` picks forgotten. */
  cleared?(test: (entry: Entry) => boolean): void;
  /** An uncaught error has been logged. */
  crashed?(): void;
}
