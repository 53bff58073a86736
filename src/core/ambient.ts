// Carries a tree's current scope across awaits.

import { sharedStorage } from "../runtime/host.ts";
import type { ScopeState } from "./scope.ts";
import type { Tree } from "./tree.ts";

/** What is ambient for one tree. Trees share a storage, so it holds a list with one for each. */
export interface Frame {
  readonly tree: Tree;
  readonly scope: ScopeState | undefined;
  /** Set for the work of a sink, whose records are kept but not written. */
  readonly muted: boolean | undefined;
  readonly next: Frame | undefined;
}

function without(tree: Tree, frame: Frame | undefined): Frame | undefined {
  return frame &&
    (frame.tree === tree ? frame.next : { ...frame, next: without(tree, frame.next) });
}

export function currentFrame(tree: Tree): Frame | undefined {
  let frame = tree.storage?.getStore() as Frame | undefined;
  while (frame && frame.tree !== tree) frame = frame.next;
  return frame;
}

/**
 * Calls `fn` with `scope` ambient, or muted if there is none. Without a storage, only a scope's
 * handle leads to it.
 */
export function enterScope<Result>(
  tree: Tree,
  scope: ScopeState | undefined,
  fn: () => Result,
): Result {
  const storage = tree.storage ??= sharedStorage();
  if (!storage) return fn();
  const muted = !scope || currentFrame(tree)?.muted;
  const next = without(tree, storage.getStore() as Frame | undefined);
  return storage.run({ tree, scope, muted, next }, fn);
}
