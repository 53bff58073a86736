import { Check } from "../util/options.ts";
import { guarded } from "./report.ts";
import type { Tree } from "./state.ts";

/** Whether a `Date` can hold `time`, as every format needs. */
export function isTime(time: unknown): time is number {
  return typeof time === "number" && Math.abs(time) <= 8.64e15;
}

/** The time by the tree's `clock`. If that fails, it is reported and the real time serves. */
export function now(tree: Tree): number {
  const { clock } = tree.settings;
  if (!clock) return Date.now();
  return guarded(tree, () => {
    const time = clock();
    return isTime(time) ? time : new Check("log").fail("the clock's result", "milliseconds", time);
  }) ?? Date.now();
}
