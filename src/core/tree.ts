// What every part of the core asks of its tree: the time, and a safe way to run the user's code.

import type { SinkLike } from "../contracts/sink.ts";
import { Check } from "../util/options.ts";
import { isThenable, observe } from "../util/promises.ts";
import { stderrReporter } from "../util/reporter.ts";
import { enterScope, type Mute } from "./ambient.ts";
import type { Subscriber, Tree } from "./state.ts";

/** Whether a `Date` can hold `time`, as every format needs. */
export function isTime(time: unknown): time is number {
  return typeof time === "number" && Math.abs(time) <= 8.64e15;
}

export function now(tree: Tree): number {
  const { clock } = tree.settings;
  if (!clock) return Date.now();
  return guarded(tree, () => {
    const time = clock();
    return isTime(time) ? time : new Check("log").fail("the clock's result", "milliseconds", time);
  }) ?? Date.now();
}

/** Adds `subscriber` to the tree, and returns a function that removes it. */
export function subscribe(tree: Tree, subscriber: Subscriber): () => void {
  tree.subscribers = [...tree.subscribers, subscriber];
  tree.version++;
  return (): void => {
    tree.subscribers = tree.subscribers.filter((each) => each !== subscriber);
    tree.version++;
  };
}

export function isAsync(fn: object): boolean {
  return fn.constructor.name === "AsyncFunction";
}

/** Runs `fn` with its logging kept but not written. */
export function quietly<Result>(tree: Tree, fn: () => Result): Result {
  tree.muted++;
  try {
    return fn();
  } finally {
    tree.muted--;
  }
}

/**
 * As `quietly`, and across awaits. The mute ends when the promise of `fn` settles, because a
 * connection that `fn` opened may go on to call the app's own code.
 */
export function quietlyAsync<Result>(
  tree: Tree,
  fn: () => Result,
  mute: Mute = { active: true },
): Result {
  const result = quietly(tree, () => enterScope(tree, undefined, fn, mute));
  if (!isThenable(result)) return result;
  // Under the mute too, since a lazy thenable, such as a query builder, starts its work in `then`.
  const unmute = (): void => {
    mute.active = false;
  };
  const settled = (): unknown => observe(() => Promise.resolve(result), unmute);
  return enterScope(tree, undefined, settled, mute) as Result;
}

/** As `quietlyAsync`, but the mute also ends when `fn` throws or returns no promise. */
export function quietlyUntilDone<Result>(tree: Tree, fn: () => Result): Result {
  const mute = { active: true };
  let result: Result | undefined;
  try {
    return result = quietlyAsync(tree, fn, mute);
  } finally {
    if (!isThenable(result)) mute.active = false;
  }
}

/** Runs the user's code quietly. A throw or a rejection goes to `fail`, and gives `undefined`. */
export function guarded<Result>(
  tree: Tree,
  fn: () => Result,
  fail: (error: unknown) => void = (error) => report(tree, error),
  async?: boolean,
): Result | void {
  try {
    const result = async ? quietlyUntilDone(tree, fn) : quietly(tree, fn);
    return isThenable(result) ? result.then(undefined, fail) as Result : result;
  } catch (error) {
    fail(error);
  }
}

/** Runs `fn`, in which the library calls a logger's public method, with no `source` recorded. */
export function withoutSource(tree: Tree, fn: () => void): void {
  const before = tree.sourceless;
  tree.sourceless = true;
  try {
    fn();
  } finally {
    tree.sourceless = before;
  }
}

const lastResort = /* @__PURE__ */ stderrReporter();
let reporting = false;

/** Tells `onError`. Never throws. */
export function report(tree: Tree, error: unknown, sink?: SinkLike): void {
  if (reporting) return lastResort(error);
  const { onError } = tree.settings;
  reporting = true;
  try {
    guarded(tree, () => onError(error, { sink }), () => lastResort(error), isAsync(onError));
  } finally {
    reporting = false;
  }
}
