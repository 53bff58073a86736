// The way of a captured record: rings → subscribers → backtrace → sinks.

import { ERROR } from "../contracts/levels.ts";
import type { SinkLike } from "../contracts/sink.ts";
import type { Entry } from "../memory/entry.ts";
import { isEnding } from "../runtime/exit.ts";
import { withinBudget } from "./budget.ts";
import { commit, hold } from "./groups.ts";
import { isMuted, quietly } from "./mute.ts";
import { aroundScope, type Backtrace, dump, replay, wholeScope } from "./replay.ts";
import { keepingScope, lineage } from "./scope.ts";
import type { Delivery, Handler, Route, ScopeState, Tree } from "./state.ts";

/** Keeps `entry`, shows it to the subscribers, and writes it after any backtrace that it starts. */
export function deliver(
  tree: Tree,
  entry: Entry,
  route: Route,
  scope: ScopeState,
  delivery: Delivery,
): void {
  const { memory } = tree;
  const { rank } = entry;
  const { backlog } = keepingScope(scope);
  const isKept = rank >= tree.settings.ringRank;
  const handlers = delivery.skips
    ? withoutSkipped(tree, entry, route.handlers[rank], delivery.skips)
    : route.handlers[rank];
  const isWritten = (handlers.length > 0 || delivery.replays !== undefined) &&
    (delivery.ignoresMute || !isMuted(tree));
  // Before the budget is asked, which builds the entry's record.
  entry.seq = ++tree.logged;
  let backtrace: Backtrace | undefined;
  if (isWritten && delivery.replays) {
    backtrace = withinBudget(tree, entry, tree.handlers, wholeScope(tree, scope));
  } else if (isWritten && rank >= route.trigger) {
    backtrace = withinBudget(tree, entry, handlers, aroundScope(tree, scope));
  }
  if (isKept && backtrace) memory.keepInTree(entry);
  else if (isKept) memory.keep(entry, backlog);
  for (const subscriber of route.subscribers[rank]) subscriber.write(entry, scope, delivery);
  if (!isWritten) return;

  quietly(tree, () => {
    const takers = passing(handlers, entry);
    const { group } = keepingScope(scope);
    if (group && !backtrace && mayWait(group, rank, route)) return hold(tree, group, entry, takers);
    if (group || backtrace) commit(tree, backtrace?.scopes ?? lineage(keepingScope(scope)));
    if (backtrace && delivery.replays) {
      // The other sinks get the record as the last line of their backtrace.
      for (const handler of takers) handler.markSent(entry);
      replay(tree, tree.handlers, backtrace, entry.time, isKept ? entry : undefined);
    } else if (backtrace) replay(tree, takers, backtrace, entry.time);
    for (const handler of takers) {
      handler.write(entry);
      delivery.reached?.(handler.sink);
    }
  });
  // Only now, so that a large error cannot push out the records that explain it.
  if (isKept && backtrace) memory.keepInScope(entry, backlog);
}

/** Makes the replay that `entry` was to start, where nothing takes `entry` itself. */
export function replayAlone(tree: Tree, entry: Entry, scope: ScopeState): void {
  if (isMuted(tree)) return;
  const backtrace = withinBudget(tree, entry, tree.handlers, wholeScope(tree, scope));
  if (backtrace) dump(tree, backtrace);
}

/** `handlers` less the skipped ones, which are marked so that no later replay brings `entry`. */
function withoutSkipped(
  tree: Tree,
  entry: Entry,
  handlers: readonly Handler[],
  skips: (sink: SinkLike) => boolean,
): Handler[] {
  const skipped = tree.handlers.filter((handler) => skips(handler.sink));
  for (const handler of skipped) handler.markSent(entry);
  return handlers.filter((handler) => !skipped.includes(handler));
}

/** Those of `handlers` whose filters let `entry` pass. Most have none, and need no new list. */
function passing(handlers: readonly Handler[], entry: Entry): readonly Handler[] {
  return handlers.some(hasFilter) ? handlers.filter((handler) => handler.filter(entry)) : handlers;
}

function hasFilter({ sink }: Handler): boolean {
  return typeof sink === "object" && sink.filter !== undefined;
}

/** Whether `group` may hold back a line of this rank. */
function mayWait(group: ScopeState, rank: number, route: Route): boolean {
  return rank < ERROR && rank < route.trigger && !group.ended && !isEnding();
}
