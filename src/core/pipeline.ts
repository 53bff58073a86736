// A log call. A record that is only kept gets a snapshot and goes in the rings. Any other is
// captured at once, and `deliver.ts` takes it from there.

import { type Callee, callSite } from "../capture/call_site.ts";
import type { CallOptions } from "../contracts/api.ts";
import { ERROR, FATAL, hasRank } from "../contracts/levels.ts";
import { recordOf } from "../contracts/record.ts";
import type { SinkLike } from "../contracts/sink.ts";
import { read } from "../memory/backlog.ts";
import { Entry } from "../memory/entry.ts";
import type { Copies } from "../memory/snapshot.ts";
import { isEnding } from "../runtime/exit.ts";
import { isMuted, scopeOf } from "./ambient.ts";
import { kindFrom, spendReplay } from "./budget.ts";
import { captureCall, evaluate, mixinFields, snapshotCall } from "./call.ts";
import { deliver, FLUSH_TIMEOUT, release, startFlush, transform } from "./deliver.ts";
import { resolveFields } from "./fields.ts";
import { countOwed, dump, replay, wholeScope } from "./replay.ts";
import { routeOf } from "./route.ts";
import { homeOf, lineage, noteLogged } from "./scope.ts";
import type { LoggerState, Route, ScopeState, Tree } from "./state.ts";
import { guarded, isTime, now, quietly, report } from "./tree.ts";

/** Getters, transforms, sinks and `onError` may log, and what they log may call them again. */
const MAX_DEPTH = 4;

/**
 * Makes a log call, and says whether anything takes its level. `callee` is the method that the user
 * called, which `source` looks for on the stack.
 */
export function emit(
  state: LoggerState,
  rank: number,
  callee: Callee | undefined,
  options: CallOptions | undefined,
  first: unknown,
  second?: unknown,
  ...rest: unknown[]
): boolean {
  const { tree } = state;
  const route = routeOf(tree, state.name);
  if (!hasRank(route.ranks, rank)) return false;
  try {
    if (tree.depth++ >= MAX_DEPTH) throw new Error("Cannot log: nested too deep");
    const { memory, settings } = tree;
    // A call inside another is captured, since the outer one may be in the middle of its snapshot.
    const onlyKept = hasRank(route.onlyKept, rank) && rest.length === 0 && tree.depth === 1;
    const scope = scopeOf(state);
    const entry = onlyKept ? memory.blankEntry() : new Entry();
    entry.rank = rank;
    entry.name = route.name;
    entry.bound = resolveFields(state.fields, settings.rules);
    entry.scoped = resolveFields(scope.fields, settings.rules);
    first = evaluate(first);
    second = evaluate(second);
    const mixed = mixinFields(tree);
    const snapshot = onlyKept ? snapshotCall(tree, entry, mixed, first, second) : undefined;
    if (snapshot === true) {
      stamp(tree, entry, options);
      entry.seq = ++tree.logged;
      memory.keep(entry, homeOf(scope).backlog);
    } else {
      capture(tree, entry, scope, mixed, first, second, rest, snapshot);
      stamp(tree, entry, options);
      if (rank >= settings.sourceRank && callee && !tree.sourceless) {
        entry.source = callSite(callee, options?.skip);
      }
      dispatch(tree, entry, route, scope);
    }
  } catch (error) {
    report(tree, error);
  } finally {
    // Also when the caller's stack is so deep that the report overflows it.
    tree.depth--;
  }
  return true;
}

function stamp(tree: Tree, entry: Entry, options: CallOptions | undefined): void {
  const wall = Date.now();
  tree.memory.tick(wall);
  const given = options?.time?.valueOf();
  if (isTime(given)) entry.time = given;
  else entry.time = tree.settings.clock ? now(tree) : wall;
}

function capture(
  tree: Tree,
  entry: Entry,
  scope: ScopeState,
  mixed: object | undefined,
  first: unknown,
  second: unknown,
  rest: unknown[],
  copies: Copies | undefined,
): void {
  const { errors } = captureCall(tree, entry, mixed, first, second, rest, copies);
  // Any value can be thrown, so an error call's argument counts as it is.
  if (entry.rank >= ERROR && scope !== tree.outside) noteLogged(scope, errors ?? [second ?? first]);
}

function dispatch(tree: Tree, entry: Entry, route: Route, scope: ScopeState): void {
  const { transforms } = tree.settings;
  const muted = isMuted(tree);
  if (transforms.length === 0) deliver(tree, entry, route, scope, muted);
  else {
    entry.seq = tree.logged + 1;
    transform(tree, recordOf(entry), transforms, scope, muted, route);
    // A transform may be holding the record, and the exit hook has already run.
    if (isEnding() && !muted) release(tree);
  }
  if (entry.rank === FATAL && !muted) startFlush(tree, FLUSH_TIMEOUT);
}

/** Logs a record of the library's own. */
export function logAt(state: LoggerState, rank: number, message: string, fields?: object): void {
  emit(state, rank, undefined, undefined, message, fields);
}

/** Logs a record below the level that starts a replay, and gives it a backtrace all the same. */
export function logWithBacktrace(
  state: LoggerState,
  rank: number,
  message: string,
  fields: object = {},
): void {
  const { tree } = state;
  const scope = scopeOf(state);
  if (tree.settings.budget) {
    const owed = countOwed(tree, tree.handlers, wholeScope(tree, scope), now(tree));
    const kind = guarded(tree, () => kindFrom(routeOf(tree, state.name).name, message, fields));
    if (owed > 0 && !spendReplay(tree, kind ?? message)) {
      return logAt(state, rank, message, { ...fields, backtraceSkipped: owed });
    }
  }
  dump(tree, wholeScope(tree, scope));
  logAt(state, rank, message, fields);
  // Below the logger's level the record is only kept, and it explains the replay.
  dump(tree, wholeScope(tree, scope));
}

/** Replays what is recent in any scope. Only a crash may, as it mixes requests. */
export function replayEverything(state: LoggerState): void {
  const { tree } = state;
  release(tree);
  const scopes = [...new Set([tree.outside, ...lineage(scopeOf(state))])];
  const more = read(tree.memory.ring);
  quietly(tree, () => replay(tree, tree.handlers, { scopes, more }, now(tree)));
}

/** Logs a crash to the sinks that `takes` picks. */
export function logCrash(
  state: LoggerState,
  message: string,
  err: unknown,
  takes: (sink: SinkLike) => boolean,
): void {
  const { tree } = state;
  const all = tree.handlers;
  const chosen = tree.handlers = all.filter((handler) => takes(handler.sink));
  tree.version++;
  logAt(state, FATAL, message, { err });
  if (tree.handlers === chosen) tree.handlers = all;
  tree.version++;
  for (const subscriber of tree.subscribers) subscriber.crashed?.();
}
