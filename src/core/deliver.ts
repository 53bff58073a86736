// The way of a captured record: transforms → rings → subscribers → backtrace → sinks.

import { captureFields, startCapture } from "../capture/capture.ts";
import { ERROR, hasRank } from "../contracts/levels.ts";
import type { LogRecord, Transform } from "../contracts/record.ts";
import type { Entry } from "../memory/entry.ts";
import { atExit, isEnding } from "../runtime/exit.ts";
import { kindOf, spendReplay } from "./budget.ts";
import { commit, hold } from "./groups.ts";
import { aroundScope, countOwed, replay } from "./replay.ts";
import { newRoute } from "./route.ts";
import { homeOf, lineage, newScope } from "./scope.ts";
import type { Handler, Route, ScopeState, Tree } from "./state.ts";
import { applyTransforms, checkRecord } from "./transforms.ts";
import { guarded } from "./tree.ts";

export const FLUSH_TIMEOUT = 5000;

/** Delivers what `transforms` make of `record`. `route` is that of its name, if known. */
export function transform(
  tree: Tree,
  record: LogRecord,
  transforms: readonly Transform[],
  scope: ScopeState,
  muted: boolean,
  route?: Route,
): void {
  const entry = applyTransforms(tree, record, transforms);
  if (!entry) return;
  if (entry.name !== route?.name) route = newRoute(tree, entry.name);
  if (hasRank(route.ranks, entry.rank)) deliver(tree, entry, route, scope, muted);
}

export function deliver(
  tree: Tree,
  entry: Entry,
  route: Route,
  scope: ScopeState,
  muted: boolean,
): void {
  const { memory, settings } = tree;
  const { rank } = entry;
  const { backlog } = homeOf(scope);
  const kept = rank >= settings.ringRank;
  const written = !muted && route.handlers[rank].length > 0;
  // Before the budget is asked, which builds the entry's record.
  entry.seq = ++tree.logged;
  const replays = written && rank >= route.trigger && affordsReplay(tree, entry, route, scope);
  if (kept && replays) memory.keepInTree(entry);
  else if (kept) memory.keep(entry, backlog);
  for (const subscriber of route.subscribers[rank]) subscriber.write(entry, scope);
  if (!written) return;
  // As `quietly` does, without a closure for each record.
  tree.muted++;
  try {
    write(tree, entry, route, scope, replays);
  } finally {
    tree.muted--;
  }
  // Only now, so that a large error cannot push out the records that explain it.
  if (kept && replays) memory.keepInScope(entry, backlog);
}

/** Whether the budget allows the replay that `entry` starts. If not, `entry` says what it missed. */
function affordsReplay(tree: Tree, entry: Entry, route: Route, scope: ScopeState): boolean {
  if (!tree.settings.budget) return true;
  const owed = countOwed(tree, route.handlers[entry.rank], aroundScope(tree, scope), entry.time);
  if (owed === 0 || spendReplay(tree, kindOf(entry))) return true;
  const pass = startCapture(tree.settings.rules, Infinity);
  captureFields(pass, { backtraceSkipped: owed });
  entry.tape.push(...pass.tape);
  entry.size += pass.size;
  entry.record = undefined;
  return false;
}

/** Those of `handlers` whose filters let `entry` pass. Most have none, and need no new list. */
function passing(handlers: readonly Handler[], entry: Entry): readonly Handler[] {
  return handlers.some(hasFilter) ? handlers.filter((handler) => handler.filter(entry)) : handlers;
}

function hasFilter({ sink }: Handler): boolean {
  return typeof sink === "object" && sink.filter !== undefined;
}

function write(tree: Tree, entry: Entry, route: Route, scope: ScopeState, replays: boolean): void {
  const { rank } = entry;
  const handlers = passing(route.handlers[rank], entry);
  const home = homeOf(scope);
  if (home.group) {
    const urgent = rank >= ERROR || rank >= route.trigger || home.group.ended || isEnding();
    if (!urgent) return hold(tree, home.group, entry, handlers);
    commit(tree, lineage(home));
  }
  if (replays) replay(tree, handlers, aroundScope(tree, scope), entry.time);
  for (const handler of handlers) handler.write(entry);
}

/** Sends on whatever groups and transforms are holding back. */
export function release(tree: Tree): void {
  commit(tree, tree.held.keys());
  const { transforms } = tree.settings;
  for (const [index, holder] of transforms.entries()) {
    const records = guarded(tree, () => holder.flush?.().map(checkRecord)) ?? [];
    for (const record of records) {
      // Its scope is not known, so it goes in none that an error could replay.
      const scope = newScope(tree.memory.newBacklog());
      transform(tree, record, transforms.slice(index + 1), scope, false);
      tree.memory.release(scope.backlog);
    }
  }
}

/** Does at once all of a flush that is synchronous, and returns the work that is left. */
export function startFlush(tree: Tree, timeout: number): unknown[] {
  // A sink that calls `flush` must not be written to from inside itself.
  if (tree.muted === 0) release(tree);
  return tree.handlers.map((handler) => handler.flush(timeout));
}

/** Makes sure of a flush at exit. Only a tree that holds records back needs the hook. */
export function flushAtExit(tree: Tree): void {
  tree.unhook ??= atExit(() => startFlush(tree, 0));
}
