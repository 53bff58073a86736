// While a tree is muted, what is logged is kept but not written, and starts no replay. Sinks,
// transforms and `onError` run muted, so that their own logging cannot call them again for ever.

import { isThenable, observe } from "../util/promises.ts";
import { currentFrame, enterScope } from "./ambient.ts";
import type { ScopeState, Tree } from "./state.ts";

/** Whether the caller is muted code, or work that muted code is still waiting for. */
export function isMuted(tree: Tree): boolean {
  return isInMutedCall(tree) || currentFrame(tree)?.mute?.active === true;
}

/** Whether muted code is on the call stack, so that a write now could enter a sink twice. */
export function isInMutedCall(tree: Tree): boolean {
  return tree.mutedCalls > 0;
}

/** Begins or ends a muted call, on a path too hot for the closure that `quietly` takes. */
export function countMutedCall(tree: Tree, change: 1 | -1): void {
  tree.mutedCalls += change;
}

/** Mutes the tree until `fn` returns. */
export function quietly<Result>(tree: Tree, fn: () => Result): Result {
  tree.mutedCalls++;
  try {
    return fn();
  } finally {
    tree.mutedCalls--;
  }
}

/**
 * Mutes `fn` and all that it starts, with `scope` ambient until `fn` is done. If `fn` returns a
 * promise, the mute ends when that settles, because a connection that `fn` opened may go on to call
 * the app's own code.
 */
export function quietlyAsync<Result>(tree: Tree, fn: () => Result, scope?: ScopeState): Result {
  const mute = { active: true };
  return enterScope(tree, scope, () => {
    const frame = currentFrame(tree);
    let isAsync = false;
    const call = (): Result => {
      const result = quietly(tree, fn);
      isAsync = isThenable(result);
      // Still under the mute, since a lazy thenable, such as a query builder, starts in `then`.
      return isAsync ? Promise.resolve(result) as Result : result;
    };
    return observe(call, () => {
      if (frame) frame.scope = undefined;
      if (isAsync) mute.active = false;
    });
  }, mute);
}
