// Carries a tree's current scope across awaits.

import { sharedStorage, warnOfNoStorage } from "../runtime/host.ts";
import type { LoggerState, ScopeState, Tree } from "./state.ts";

/** Marks the work of a sink: while it is active, that work's records are kept but not written. */
export interface Mute {
  active: boolean;
}

/** What is ambient for one tree. Trees share a storage, so it holds a list with one for each. */
interface Frame {
  readonly tree: Tree;
  readonly scope: ScopeState | undefined;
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
 * Calls `fn` with `scope` ambient, under `mute` or else the one that is ambient already. Without a
 * storage, only a scope's handle leads to it.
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
