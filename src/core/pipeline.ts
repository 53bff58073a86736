// The way of one record: call → capture → transform → ring → streams and sinks.

import { type Callee, callSite } from "../capture/call_site.ts";
import { startCapture, WORST_CASE } from "../capture/capture.ts";
import { atExit, isEnding } from "../runtime/exit.ts";
import { currentFrame } from "./ambient.ts";
import { readCall } from "./call.ts";
import { Entry, recordOf } from "./entry.ts";
import { type Fields, resolveFields } from "./fields.ts";
import { commit, hold } from "./groups.ts";
import { ERROR, FATAL } from "./levels.ts";
import type { LogRecord, Transform } from "./record.ts";
import { replayEntries, replayScope } from "./replay.ts";
import { type Lane, newRoute, type Route, routeOf, takes } from "./route.ts";
import { homeOf, lineage, newScope, noteLogged, type ScopeState } from "./scope.ts";
import { applyTransforms, checkRecord } from "./transforms.ts";
import { guarded, isTime, MAX_DEPTH, now, quietly, report, type Tree } from "./tree.ts";

/** A logger's place in its tree. */
export interface Place {
  readonly tree: Tree;
  readonly lane: Lane;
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

export const FLUSH_TIMEOUT = 5000;

/** The scope that a call through `place` logs into now. */
export function scopeOf({ tree, scope }: Place): ScopeState {
  return scope ?? currentFrame(tree)?.scope ?? tree.outside;
}

/** Makes a log call, and says whether anything takes its level. `callee` is the method called. */
export function emit(
  place: Place,
  rank: number,
  callee: Callee,
  options: CallOptions | undefined,
  first: unknown,
  second?: unknown,
  ...rest: unknown[]
): boolean {
  const { tree } = place;
  const route = routeOf(tree, place.lane);
  if (!takes(route, rank)) return false;
  try {
    if (tree.depth++ >= MAX_DEPTH) {
      throw new Error("Cannot log: nested too deep");
    }
    const { rules, sourceRank, transforms } = tree.settings;
    const frame = currentFrame(tree);
    const scope = place.scope ?? frame?.scope ?? tree.outside;
    const bound = resolveFields(place.fields, rules);
    const scoped = resolveFields(scope.fields, rules);
    const taken = Math.min(
      rules.recordSize >>> 1,
      WORST_CASE * (bound.size + scoped.size),
    );
    const pass = startCapture(rules, rules.recordSize - taken);
    const message = readCall(pass, first, second, rest);
    const given = options?.time?.valueOf();
    const time = isTime(given) ? given : now(tree);
    const source = rank >= sourceRank ? callSite(callee, options?.skip) : undefined;
    const entry = new Entry(
      time,
      rank,
      route.name,
      message,
      bound,
      scoped,
      pass,
      source,
    );
    // Any value can be thrown, so an error call's argument counts as it is.
    if (rank >= ERROR && scope.logger) {
      noteLogged(scope, pass.errors ?? [second ?? first]);
    }
    const muted = tree.muted > 0 || frame?.muted;
    entry.seq = tree.logged + 1;
    if (transforms.length === 0) accept(tree, entry, route, scope, muted);
    else {
      transform(tree, recordOf(entry), transforms, scope, muted, route);
      // A transform may be holding the record, and the exit hook has already run.
      if (isEnding() && !muted) release(tree);
    }
    if (rank === FATAL && !muted) startFlush(tree, FLUSH_TIMEOUT);
  } catch (error) {
    report(tree, error);
  } finally {
    // Also when the caller's stack is so deep that the report overflows it.
    tree.depth--;
  }
  return true;
}

function transform(
  tree: Tree,
  record: LogRecord,
  transforms: readonly Transform[],
  scope: ScopeState,
  muted?: boolean,
  route?: Route,
): void {
  const entry = applyTransforms(tree, record, transforms);
  if (!entry) return;
  if (entry.name !== route?.name) route = newRoute(tree, entry.name);
  if (takes(route, entry.rank)) accept(tree, entry, route, scope, muted);
}

function accept(
  tree: Tree,
  entry: Entry,
  route: Route,
  scope: ScopeState,
  muted?: boolean,
): void {
  entry.seq = ++tree.logged;
  const kept = entry.rank >= tree.settings.ringRank;
  const home = homeOf(scope);
  if (kept) tree.ring.push(entry);
  for (const stream of tree.streams) stream.write(entry, scope);
  if (!muted && route.outlets[entry.rank].length > 0) {
    // As `quietly` does, without a closure for each record.
    tree.muted++;
    try {
      write(tree, entry, route, home);
    } finally {
      tree.muted--;
    }
  }
  // Only now, so that a large error cannot push out the records that explain it.
  if (kept) home.ring.push(entry);
}

function write(
  tree: Tree,
  entry: Entry,
  route: Route,
  scope: ScopeState,
): void {
  const { rank } = entry;
  const { group } = scope;
  const outlets = route.outlets[rank].filter((outlet) => outlet.filter(entry));
  if (group) {
    const urgent = rank >= ERROR || rank >= route.trigger || group.ended ||
      isEnding();
    if (!urgent) return hold(tree, group, entry, outlets);
    commit(tree, lineage(scope));
  }
  if (rank >= route.trigger) replayScope(tree, scope, outlets, entry.time);
  for (const outlet of outlets) outlet.write(entry);
}

/** Replays `scope` now, to every sink that takes replays. */
export function dump(tree: Tree, scope: ScopeState): void {
  if (tree.muted) return;
  commit(tree, lineage(scope));
  quietly(
    tree,
    () => replayScope(tree, homeOf(scope), tree.outlets, now(tree)),
  );
}

/** Replays what is recent in any scope. Only a crash may, as it mixes requests. */
export function dumpEverything(tree: Tree, scope: ScopeState): void {
  release(tree);
  const rings = [tree, tree.outside, ...lineage(scope)].map((each) => each.ring);
  const entries = [...new Set(rings.flatMap((ring) => ring.last()))];
  quietly(tree, () => {
    for (const outlet of tree.outlets) {
      replayEntries(tree, outlet, entries, 0, now(tree));
    }
  });
}

/** Sends on whatever groups and transforms are holding back. */
export function release(tree: Tree): void {
  commit(tree, tree.held.keys());
  const { transforms } = tree.settings;
  transforms.forEach((holder, index) => {
    for (
      const record of guarded(tree, () => holder.flush?.().map(checkRecord)) ||
        []
    ) {
      // Its scope is not known, so it goes in none that an error could replay.
      transform(
        tree,
        record,
        transforms.slice(index + 1),
        newScope(tree.settings.ring),
      );
    }
  });
}

/** Does at once all of a flush that is synchronous, and returns the work that is left. */
export function startFlush(tree: Tree, timeout: number): unknown[] {
  // A sink that calls `flush` must not be written to from inside itself.
  if (!tree.muted) release(tree);
  return tree.outlets.map((outlet) => outlet.flush(timeout));
}

/** Makes sure of a flush at exit. Only a tree that holds records back needs the hook. */
export function flushAtExit(tree: Tree): void {
  tree.unhook ??= atExit(() => startFlush(tree, 0));
}
