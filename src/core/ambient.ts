// Carries a tree's current scope across awaits.

import { sharedStorage, warnOfNoStorage } from "../runtime/host.ts";
import type { LoggerState, ScopeState, Tree } from "./state.ts";

/** Marks the async work of muted code, for as long as `active` is true. See `mute.ts`. */
export interface Mute {
  active: boolean;
}

/** What is ambient for one tree. Trees share a storage, which holds a linked list of frames. */
interface Frame {
  readonly tree: Tree;
  scope: ScopeState | undefined;
  readonly mute: Mute | undefined;
  readonly next: Frame | undefined;
}

function without(tree: Tree, frame: Frame | undefined): Frame | undefined {
  if (!frame) return undefined;
  return frame.tree === tree ? frame.next : { ...frame, next: without(tree, frame.next) };
}

function find(tree: Tree, frame: Frame | undefined): Frame | undefined {
  while (frame && frame.tree !== tree) frame = frame.next;
  return frame;
}

export function currentFrame(tree: Tree): Frame | undefined {
  return find(tree, tree.storage?.getStore() as Frame | undefined);
}

/** The scope that a call through a logger logs into now. */
export function scopeOf({ tree, scope }: LoggerState): ScopeState {
  return scope ?? currentFrame(tree)?.scope ?? tree.outside;
}

/** The ambient scope of each tree that has no storage of its own, the last one entered first. */
export function ambientScopes(): ScopeState[] {
  const scopes: ScopeState[] = [];
  for (let frame = sharedStorage()?.getStore() as Frame | undefined; frame; frame = frame.next) {
    if (frame.scope) scopes.push(frame.scope);
  }
  return scopes;
}

/**
 * Calls `fn` with `scope` ambient, under `mute` or else under the mute that is ambient already.
 * Where there is no storage nothing is ambient, and only a scope's handle logs into the scope.
 */
export function enterScope<Result>(
  tree: Tree,
  scope: ScopeState | undefined,
  fn: () => Result,
  mute?: Mute,
): Result {
  const storage = tree.storage ??= sharedStorage();
  if (!storage) {
    if (scope) warnOfNoStorage();
    return fn();
  }
  const outer = storage.getStore() as Frame | undefined;
  const frame = { tree, scope, mute: mute ?? find(tree, outer)?.mute, next: without(tree, outer) };
  return storage.run(frame, fn);
}
