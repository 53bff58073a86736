// Who gets a backtrace with each of the records that tell of a request or a task.

import { hasRank, SILENT, WARN } from "../contracts/levels.ts";
import type { Delivery, Handler, Route, Tree } from "../core/state.ts";

/** A failure replays as any error does, and also the scopes that are still open inside the work. */
export const AS_FAILURE: Delivery = { coversUnit: true };

/** Nobody asked for an abort's replay, so it respects silence and each sink's own `level`. */
export const AS_ABORT: Delivery = { coversUnit: true, replaysTo: whereWarningsGo };

/** The user has asked for slow and stuck work, so every sink gets its replay. */
export const AS_SLOW: Delivery = { coversUnit: true, replaysTo: everySink };

/** What `dumpWhen` picks is replayed even if a throttle folds its access record. */
export const AS_PICKED: Delivery = { coversUnit: true, replaysTo: everySink, survivesDrop: true };

function everySink(tree: Tree): readonly Handler[] {
  return tree.handlers;
}

function whereWarningsGo(tree: Tree, { trigger, threshold }: Route): readonly Handler[] {
  if (trigger === SILENT || threshold === SILENT) return [];
  return tree.handlers.filter(({ ranks }) => ranks === undefined || hasRank(ranks, WARN));
}
