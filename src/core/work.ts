// What the core knows of requests and tasks: when each begins and ends, and which are open.

import { endScope } from "./scope.ts";
import type { Tree, Work } from "./state.ts";

/** When this many are open, the oldest half stay listed: they are the ones that may be stuck. */
const MAX_OPEN_WORK = 10_000;

export function beginWork(work: Work): void {
  const { scope } = work;
  scope.work = work;
  scope.unit = scope;
  for (const subscriber of scope.logger.tree.subscribers) subscriber.began?.(work);
}

/** Lists `work` as open. Only work that outlives its synchronous part needs to be. */
export function listWork(work: Work): void {
  if (work.scope.ended) return;
  const { openWork } = work.scope.logger.tree;
  if (openWork.size === MAX_OPEN_WORK) {
    // Work that never ends must not keep all later work off the list.
    for (const each of [...openWork].slice(MAX_OPEN_WORK / 2)) openWork.delete(each);
  }
  openWork.add(work);
}

export function endWork(work: Work): void {
  const { scope } = work;
  if (scope.work !== work) return;
  const { openWork, subscribers } = scope.logger.tree;
  if (openWork.size > 0) openWork.delete(work);
  for (const subscriber of subscribers) subscriber.ended?.(work);
  endScope(scope);
  // On Deno, all that an ambient scope reaches outlives the request by a few collections.
  scope.work = undefined;
}

/** The requests and tasks that are waiting for something, oldest first. */
export function openWork(tree: Tree): Work[] {
  return [...tree.openWork].sort((a, b) => a.start - b.start);
}
