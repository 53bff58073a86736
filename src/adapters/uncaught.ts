import type { Logger } from "../core/api.ts";
import { stateOf } from "../core/logger.ts";
import { logCrash } from "../core/pipeline.ts";
import { onUncaught } from "../runtime/uncaught.ts";
import { Check } from "../util/options.ts";

/**
 * Logs an uncaught error or an unhandled rejection as fatal, after every recent record that was
 * not yet written, from any scope. The crash and its exit status stay as they were. Returns a
 * function that undoes it.
 *
 * ```ts
 * import { captureUncaught, createLogger } from "@treering/log";
 *
 * const undo = captureUncaught(createLogger());
 * undo();
 * ```
 */
export function captureUncaught(log: Logger): () => void {
  const state = stateOf(log, new Check("capture uncaught errors"));
  return onUncaught((error, kind) => {
    logCrash(state, kind === "error" ? "uncaught error" : "unhandled rejection", error, () => true);
  });
}
