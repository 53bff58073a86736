// The way of one record: call → capture → transform → ring → streams and sinks.

import { type Callee, callSite } from "../capture/call_site.ts";
import { Capture } from "../capture/capture.ts";
import { atExit, isEnding } from "../runtime/exit.ts";
import { readCall } from "./call.ts";
import { Entry } from "./entry.ts";
import type { Fields } from "./fields.ts";
import { ERROR } from "./levels.ts";
import type { LogRecord, Transform } from "./record.ts";
import { replayEntries, replayScope } from "./replay.ts";
import { Route } from "./route.ts";
import type { ScopeState } from "./scope.ts";
import { applyTransforms, checkRecord, isTime, recapture } from "./transforms.ts";
import type { Tree } from "./tree.ts";

/** A logger's place in its tree. */
export interface Origin {
  readonly tree: Tree;
  readonly route: Route;
  readonly fields: Fields;
  /** Set on a scope's handle and its children, where it beats the ambient scope. */
  readonly scope: ScopeState | undefined;
}

/** The options of one `log` call. */
export interface CallOptions {
  /** The record's time, in place of the clock's. */
  time?: number | Date;
  /** How many wrapper functions `source` passes over. */
  skip?: number;
}

/** Getters, transforms and sinks may log, and what they log may call them again. */
const MAX_DEPTH = 4;

/** The scope that a call through `origin` logs into now. */
export function scopeOf({ tree, scope }: Origin): ScopeState {
  return scope ?? tree.ambient.current()?.scope ?? tree.outside;
}

/** Makes a log call, for which `origin.route` is current. `callee` is the method called. */
export function emit(
  origin: Origin,
  rank: number,
  callee: Callee,
  first: unknown,
  second: unknown,
  rest: readonly unknown[],
  options?: CallOptions,
): void {
  const { tree, route } = origin;
  if (tree.depth >= MAX_DEPTH) {
    return tree.report(new Error("Cannot log from this deep inside other log calls"));
  }
  tree.depth++;
  try {
    const { rules, sourceRank, transforms } = tree.settings;
    const frame = tree.ambient.current();
    const scope = origin.scope ?? frame?.scope ?? tree.outside;
    const bound = origin.fields.resolve(rules);
    const scoped = scope.fields.resolve(rules);
    const capture = new Capture(rules, rules.recordSize - bound.maxSize - scoped.maxSize);
    const message = readCall(capture, first, second, rest);
    const time = options === undefined ? tree.now() : timeOf(options, tree);
    const entry = new Entry(time, rank, route.name, message, bound, scoped, capture);
    if (rank >= sourceRank) entry.source = callSite(callee, options?.skip ?? 0);
    if (scope !== tree.outside && (rank >= route.threshold || rank >= ERROR)) {
      noteErrors(scope, capture, rank >= ERROR ? second ?? first : undefined);
    }
    const muted = tree.muted > 0 || frame?.muted === true;
    if (transforms.length === 0) accept(tree, entry, route, scope, muted);
    else {
      entry.seq = tree.logged + 1;
      transform(tree, entry.record, transforms, route, scope, muted);
    }
  } catch (error) {
    tree.report(error);
  } finally {
    tree.depth--;
  }
}

function timeOf(options: CallOptions, tree: Tree): number {
  const time = options?.time instanceof Date ? options.time.getTime() : options?.time;
  return isTime(time) ? time : tree.now();
}

/** `data` is the call's argument as it is, since any value can be thrown. */
function noteErrors(scope: ScopeState, capture: Capture, data: unknown): void {
  if (capture.errors) { for (const error of capture.errors) scope.noteLogged(error); }
  if (data !== undefined) scope.noteLogged(data);
}

function transform(
  tree: Tree,
  record: LogRecord,
  transforms: readonly Transform[],
  route: Route | undefined,
  scope: ScopeState,
  muted: boolean,
): void {
  const report = (error: unknown): void => tree.report(error);
  const result = tree.quietly(() => applyTransforms(record, transforms, report));
  if (result === null) {
    // A transform may be holding the record, and the exit hook has already run.
    if (isEnding() && !muted && route) release(tree);
    return;
  }
  if (result.name !== route?.name) route = new Route(tree, result.name, "absolute");
  const entry = recapture(result, tree.settings.rules);
  if (route.takes(entry.rank)) accept(tree, entry, route, scope, muted);
}

function accept(tree: Tree, entry: Entry, route: Route, scope: ScopeState, muted: boolean): void {
  entry.seq = ++tree.logged;
  const kept = entry.rank >= tree.settings.ringRank;
  const home = scope.home();
  if (kept) tree.ring.push(entry);
  const written = !muted && route.targets[entry.rank].length > 0;
  if (written || tree.subscribers.length > 0) {
    tree.muted++;
    try {
      for (const subscriber of tree.subscribers) subscriber.offer(entry, scope);
      if (written) write(tree, entry, route, home);
    } finally {
      tree.muted--;
    }
  }
  // Only now, so that a large error cannot push out the records that explain it.
  if (kept) home.backlog.push(entry);
}

function write(tree: Tree, entry: Entry, route: Route, scope: ScopeState): void {
  const targets = route.targets[entry.rank];
  const replays = entry.rank >= route.trigger;
  if (!replays && scope.group === undefined) {
    for (const outlet of targets) if (outlet.passes(entry)) outlet.write(entry);
    return;
  }
  const takers = targets.filter((outlet) => outlet.passes(entry));
  if (!replays && entry.rank < ERROR && scope.group?.ended === false && !isEnding()) {
    return tree.groups.hold(scope.group, entry, takers, tree.settings.ring);
  }
  tree.groups.commitAround(scope);
  if (replays) replayScope(scope, takers, tree.settings, entry.time);
  for (const outlet of takers) outlet.write(entry);
}

/** Replays `scope` now, to every sink that takes replays. */
export function dump(tree: Tree, scope: ScopeState): void {
  if (tree.muted > 0) return;
  tree.quietly(() => {
    tree.groups.commitAround(scope.home());
    replayScope(scope.home(), tree.outlets, tree.settings, tree.now());
  });
}

/** Replays what is recent in any scope. Only a crash may, as it mixes requests. */
export function dumpEverything(tree: Tree, scope: ScopeState): void {
  release(tree);
  const own = scope.home().lineage().flatMap((each) => each.backlog.entries());
  const entries = [...new Set([...tree.ring.last(), ...tree.outside.backlog.entries(), ...own])];
  tree.quietly(() => {
    for (const outlet of tree.outlets) replayEntries(outlet, entries, 0, tree.settings, tree.now());
  });
}

/** Sends on whatever groups and transforms are holding back. */
export function release(tree: Tree): void {
  // A sink that calls `flush` must not be entered again.
  if (tree.muted > 0) return;
  tree.quietly(() => tree.groups.commitAll());
  const { transforms } = tree.settings;
  transforms.forEach((holder, index) => {
    try {
      for (const record of tree.quietly(() => holder.flush?.() ?? [])) {
        const later = transforms.slice(index + 1);
        transform(tree, checkRecord(record), later, undefined, tree.outside, false);
      }
    } catch (error) {
      tree.report(error);
    }
  });
}

/** Makes sure of a `release` at exit. Only a tree that holds records back needs the hook. */
export function releaseAtExit(tree: Tree): void {
  tree.unhook ??= atExit(() => {
    release(tree);
    for (const outlet of tree.outlets) outlet.flush(0);
  });
}
